"""Fitting the seasonal model by penalized maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax
import numpy as np
import pandas as pd

from assess._age.fit import OLDER_BIOMASS, AgeFit, History, prior_doubts, reference_warnings
from assess._age.indices import AnyIndex, index_fit_table
from assess._age.optimize import Optimum, Parameter, minimize, restart
from assess._age.recruitment import Steepness
from assess._age.seasonal.arrangement import CURVE_PARAMETERS, arrange, check
from assess._age.seasonal.biology import by_age, double_normal, per_recruit
from assess._age.seasonal.likelihood import LEADING, Arrays, Run, run_of, value_and_gradient
from assess._age.seasonal.observations import by_series
from assess._age.seasonal.spec import SeasonalData, SeasonalModel
from assess._age.seasonal.stock import SeasonalStock, fishing_pattern, reported_f
from assess._age.stock import reference_points
from cpue._common.errors import InputError
from cpue._common.wording import listed

CATCH_TOLERANCE = 1e-3
DIFFERENCE = 1e-6


@dataclass(frozen=True)
class SeasonalFit(AgeFit):
    arrays: Arrays
    run: Run


def first_guess(
    data: SeasonalData, model: SeasonalModel, steepness: Steepness, arrays: Arrays
) -> list[Parameter]:
    """Starting values for a stock that is large enough to supply every catch."""
    life, edges = arrays.schedule, model.biology.edges
    numbers, _ = per_recruit(np.zeros(life.key.shape[:2]), life)
    biomass = (numbers * (life.key @ life.weight)).sum(axis=1).mean()
    log_r0 = np.log(
        6 * data.catch.sum(axis=(1, 2)).max() / biomass / min(model.biology.natural_mortality, 1.0)
    )
    log_f = np.log(max(arrays.initial_catch, 1e-100) / np.exp(log_r0) / biomass) + 1
    fished = bool(arrays.initial_catch > 0)
    parameters = [
        Parameter("log_R0", log_r0, log_r0 - 8, log_r0 + 8),
        steepness.parameter(),
        Parameter("log_initial_F", log_f, log_f - 12, 3.0, free=fished),
    ]
    bounds = [(edges[0], edges[-1]), (-10.0, 10.0), (-6.0, 14.0), (-6.0, 14.0)]
    for number, (gear, curve) in enumerate(model.curves.items()):
        free = not curve.fixed and number in arrays.length_curve
        for name, limits in zip(CURVE_PARAMETERS, bounds, strict=True):
            parameters.append(Parameter(f"{name}[{gear}]", getattr(curve, name), *limits, free=free))
    early = range(data.years[0] - model.biology.oldest_age, data.years[0])
    parameters += [Parameter(f"deviation[{year}]", 0.0) for year in early]
    return parameters + [Parameter(f"log_recruits[{year}]", log_r0) for year in data.years]


def optimize(
    arrays: Arrays, parameters: Sequence[Parameter], near: Optimum | None = None, *, covariance: bool = True
) -> Optimum:
    def objective(theta: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = value_and_gradient(theta, arrays)
        return float(value), gradient

    return minimize(objective, parameters, curvature=near.hessian if near else None, covariance=covariance)


def bias_adjustment(optimum: Optimum, arrays: Arrays) -> np.ndarray:
    """1 − SE²/σ² for each deviation: the penalty shrinks an uncertain one, which then needs less adjustment."""
    if optimum.covariance is None:
        return np.zeros_like(arrays.bias)
    centre, perturbed = _perturbed_runs(optimum, arrays)
    slopes = (perturbed.deviations - centre.deviations) / DIFFERENCE
    early = optimum.se[-len(arrays.bias) : -len(arrays.catch)] ** 2
    variances = np.append(early, (slopes * (optimum.covariance @ slopes)).sum(axis=0))
    return np.clip(1 - variances / arrays.recruitment_sd**2, 0.0, 1.0)


def _perturbed_runs(optimum: Optimum, arrays: Arrays) -> tuple[Run, Run]:
    """The run at the optimum, and those with a small change of each parameter in turn."""
    rows = optimum.values + DIFFERENCE * np.eye(len(optimum.values))
    return run_of(optimum.values, arrays), stack([run_of(row, arrays) for row in rows])


def fit_seasonal(
    data: SeasonalData,
    model: SeasonalModel,
    steepness: Steepness | None = None,
    *,
    draws: int = 1000,
    seed: int = 0,
) -> SeasonalFit:
    """Fit once for the standard error of each deviation, and again with the bias adjustment that those give."""
    check(data, model)
    steepness = steepness or Steepness.of(model.steepness)
    arrays = arrange(data, model, steepness)
    first = optimize(arrays, first_guess(data, model, steepness, arrays))
    if not np.isfinite(first.objective):
        raise InputError(
            "The model cannot be evaluated at its starting values. Check that growth, the length bins and "
            "selectivity share one unit, and that each curve selects some fish."
        )
    arrays = arrays._replace(bias=bias_adjustment(first, arrays))
    optimum = optimize(arrays, restart(first), first)
    run = run_of(optimum.values, arrays)
    best = history(optimum.values[None], stack([run]), arrays, model, data.years)
    drawn = None
    if draws and optimum.covariance is not None:
        thetas = optimum.draw(draws, np.random.default_rng(seed), ["steepness"])
        drawn = history(thetas, _linearized(thetas, optimum, arrays), arrays, model, data.years)
    return SeasonalFit(
        optimum=optimum,
        best=best,
        draws=drawn,
        index_fit=index_fit(data.indices, arrays, run),
        failures=(*optimum.failures(), *catch_failures(arrays, run, data.years)),
        warnings=tuple(reference_warnings(best, drawn)),
        doubts=prior_doubts(steepness, drawn) if drawn else (),
        arrays=arrays,
        run=run,
    )


def index_fit(indices: Sequence[AnyIndex], arrays: Arrays, run: Run) -> pd.DataFrame:
    fitted, sd = (by_series(part, indices) for part in (run.log_biomass + run.log_q, arrays.indices.sd))
    return index_fit_table(indices, fitted, sd)


def catch_failures(arrays: Arrays, run: Run, years: np.ndarray) -> list[str]:
    missed = (np.abs(run.catch - arrays.catch) > CATCH_TOLERANCE * arrays.catch).any(axis=(1, 2))
    if not missed.any():
        return []
    return [
        f"The fitted stock cannot supply the catch of {listed(years[missed])}. "
        "Check those catches and the selectivity."
    ]


def stack(runs: Sequence[Run]) -> Run:
    return jax.tree.map(lambda *parts: np.stack(parts), *runs)


def _linearized(thetas: np.ndarray, optimum: Optimum, arrays: Arrays) -> Run:
    """The parts of a run that `history` needs, for each row, by the delta method on the log scale.

    The model cannot be run at each draw, since some draws have too few fish for the known catches.
    """
    centre, perturbed = _perturbed_runs(optimum, arrays)
    moves = (thetas - optimum.values) / DIFFERENCE
    drawn = {"deviations": centre.deviations + moves @ (perturbed.deviations - centre.deviations)}
    for name in ("spawners", "older_biomass", "recruits", "apical_f", "state"):
        base = getattr(centre, name)
        change = np.log((getattr(perturbed, name) + 1e-300) / (base + 1e-300))
        drawn[name] = base * np.exp(np.tensordot(moves, change, axes=1).clip(-30, 30))
    curves = thetas[:, LEADING : LEADING + arrays.curve_centre.size].reshape(len(thetas), -1, 4)
    drawn["selectivity"] = double_normal(curves[:, arrays.fleet_curve], arrays.schedule.midpoints)
    return centre._replace(**drawn)


def history(
    thetas: np.ndarray, runs: Run, arrays: Arrays, model: SeasonalModel, years: np.ndarray
) -> History:
    """The stock under each row of parameters, whose runs are stacked on a first axis."""
    recent = runs.apical_f[:, -model.recent_years :].mean(axis=1)
    stock = SeasonalStock(
        np.exp(thetas[:, 0]),
        thetas[:, 1],
        model.recruitment_sd,
        *fishing_pattern(recent, runs.selectivity, arrays.schedule, model.f_age),
        arrays.schedule,
    )
    selected = by_age(runs.selectivity, arrays.schedule)[0]
    f = reported_f(np.einsum("dysg,dsga->dya", runs.apical_f, selected), model.f_age)
    points, others = reference_points(stock), {OLDER_BIOMASS: runs.older_biomass}
    return History(years, runs.spawners, f, runs.recruits, runs.deviations, stock, runs.state, points, others)
