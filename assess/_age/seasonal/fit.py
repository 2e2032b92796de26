"""Fitting the seasonal model by penalized maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax
import numpy as np

from assess._age.indices import index_fit_table, index_grid
from assess._age.optimize import Optimum, Parameter, minimize, restart
from assess._age.outcome import FEWEST_YEARS
from assess._age.recruitment import Steepness
from assess._age.results import AgeFit, History, reference_warnings
from assess._age.seasonal.biology import by_age, double_normal, make_schedule, per_recruit
from assess._age.seasonal.likelihood import LEADING, Arrays, Run, run_of, value_and_gradient
from assess._age.seasonal.spec import SeasonalData, SeasonalModel
from assess._age.seasonal.stock import SeasonalStock, fishing_pattern
from assess._age.stock import reference_points
from cpue._common.errors import InputError, suggest
from cpue._common.wording import listed

CURVE_PARAMETERS = ("peak", "top", "ascending", "descending")
INITIAL_YEARS = 5
CATCH_TOLERANCE = 1e-3
NUDGE = 1e-6


@dataclass(frozen=True)
class SeasonalFit(AgeFit):
    arrays: Arrays
    run: Run


def check(data: SeasonalData, model: SeasonalModel) -> None:
    if len(data.years) < FEWEST_YEARS:
        raise InputError(
            f"The seasonal model needs at least {FEWEST_YEARS} years of catch, and there "
            f"are {len(data.years)}."
        )
    for index in data.indices:
        if index.name not in model.indices:
            raise InputError(
                f"The model does not describe the index '{index.name}'. {suggest(index.name, model.indices)} "
                "Give its season, selectivity and sd under [indices] in the model file."
            )
    if not data.catch[-model.recent_years :].any():
        raise InputError(
            f"Nothing was caught in the last {model.recent_years} years, which set the pattern of fishing "
            "for MSY. Raise `recent_years` in the model file."
        )
    if model.initial_catch and not data.catch[:INITIAL_YEARS].any():
        raise InputError(
            f"Nothing was caught in the first {INITIAL_YEARS} years, so `initial_catch` has "
            "no fleet. Remove it."
        )
    sampled = set(_sample_curves(data, model))
    used = {model.curve_of(index.name, model.indices[index.name]) for index in data.indices} | {
        model.curve_of(*fleet)
        for column, fleet in enumerate(model.fleets.items())
        if data.catch[..., column].any()
    }
    for number, (name, curve) in enumerate(model.curves.items()):
        if number in used - sampled and not curve.fixed:
            raise InputError(
                f"No length sample tells the selectivity of '{name}'. Add some with "
                "--lengths, or in the model "
                "file mirror another fleet or set `fixed = true`."
            )


def _sample_curves(data: SeasonalData, model: SeasonalModel) -> np.ndarray:
    gears = {**model.indices, **model.fleets}
    return np.array([model.curve_of(name, gears[name]) for name in data.lengths.fleet], dtype=int)


def arrange(data: SeasonalData, model: SeasonalModel, steepness: Steepness) -> Arrays:
    log_index, se, observed = index_grid(data.indices, data.years)
    surveys = [(index.name, model.indices[index.name]) for index in data.indices]
    early = data.catch[:INITIAL_YEARS].mean(axis=0)
    initial_catch = early.sum() if model.initial_catch is None else model.initial_catch
    centres = np.array(
        [[getattr(curve, name) for name in CURVE_PARAMETERS] for curve in model.curves.values()]
    )
    return Arrays(
        schedule=make_schedule(model.biology),
        catch=data.catch,
        fleet_curve=np.array([model.curve_of(*fleet) for fleet in model.fleets.items()]),
        initial_pattern=early / early.sum() if initial_catch > 0 else np.zeros_like(early),
        initial_catch=np.float64(initial_catch),
        initial_catch_sd=np.float64(model.initial_catch_sd),
        log_index=log_index,
        index_weight=observed / np.maximum(se, [[survey.sd] for _, survey in surveys]) ** 2,
        index_curve=np.array([model.curve_of(*survey) for survey in surveys]),
        index_season=np.array([survey.season - 1 for _, survey in surveys]),
        length_year=data.lengths.year - data.years[0],
        length_season=data.lengths.season - 1,
        length_curve=_sample_curves(data, model),
        length_size=data.lengths.size,
        proportions=data.lengths.proportions,
        recruitment_sd=np.float64(model.recruitment_sd),
        bias=np.zeros(len(data.years) + model.biology.oldest_age),
        curve_centre=centres,
        curve_sd=np.array([np.ptp(model.biology.edges) / 4, 2.0, 2.0, 2.0]),
        steepness_powers=np.array(steepness.powers),
    )


def first_guess(
    data: SeasonalData, model: SeasonalModel, steepness: Steepness, arrays: Arrays
) -> list[Parameter]:
    """A stock so large that no catch is out of reach, from which the search comes down."""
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
    """1 − SE²/σ² for each deviation: the penalty shrinks a poorly seen one, which then needs less."""
    if optimum.covariance is None:
        return np.zeros_like(arrays.bias)
    centre, nudged = _nudged(optimum, arrays)
    slopes = (nudged.deviations - centre.deviations) / NUDGE
    early = optimum.se[-len(arrays.bias) : -len(arrays.catch)] ** 2
    variances = np.append(early, (slopes * (optimum.covariance @ slopes)).sum(axis=0))
    return np.clip(1 - variances / arrays.recruitment_sd**2, 0.0, 1.0)


def _nudged(optimum: Optimum, arrays: Arrays) -> tuple[Run, Run]:
    """The run at the optimum, and those with each parameter nudged in turn."""
    rows = optimum.values + NUDGE * np.eye(len(optimum.values))
    return run_of(optimum.values, arrays), stack([run_of(row, arrays) for row in rows])


def fit_seasonal(
    data: SeasonalData,
    model: SeasonalModel,
    steepness: Steepness | None = None,
    *,
    draws: int = 1000,
    seed: int = 0,
) -> SeasonalFit:
    """Fit once to learn how well each deviation is seen, and again with the bias adjustment that follows."""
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
    sd = np.maximum(arrays.index_weight, 1e-100) ** -0.5
    return SeasonalFit(
        optimum=optimum,
        best=best,
        draws=drawn,
        index_fit=index_fit_table(data.indices, data.years[0], run.log_biomass + run.log_q[:, None], sd),
        failures=(*optimum.failures(), *catch_failures(arrays, run, data.years)),
        warnings=tuple(reference_warnings(best, drawn)),
        arrays=arrays,
        run=run,
    )


def catch_failures(arrays: Arrays, run: Run, years: np.ndarray) -> list[str]:
    missed = (np.abs(run.catch - arrays.catch) > CATCH_TOLERANCE * arrays.catch).any(axis=(1, 2))
    if not missed.any():
        return []
    return [
        f"The fitted stock cannot supply the catch of {listed(years[missed])}. Check those "
        "catches and the selectivity."
    ]


def stack(runs: Sequence[Run]) -> Run:
    return jax.tree.map(lambda *parts: np.stack(parts), *runs)


def _linearized(thetas: np.ndarray, optimum: Optimum, arrays: Arrays) -> Run:
    """The parts of a run that `history` needs, for each row, by the delta method on the log scale.

    Running the draws themselves would not do, since some would have too few fish for the known catches.
    """
    centre, nudged = _nudged(optimum, arrays)
    moves = (thetas - optimum.values) / NUDGE
    drawn = {"deviations": centre.deviations + moves @ (nudged.deviations - centre.deviations)}
    for name in ("spawners", "recruits", "apical_f", "state"):
        base = getattr(centre, name)
        change = np.log((getattr(nudged, name) + 1e-300) / (base + 1e-300))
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
    selected = by_age(runs.selectivity, arrays.schedule)[0][..., model.f_age]
    f = np.einsum("dysg,dsg->dy", runs.apical_f, selected)
    return History(
        years, runs.spawners, f, runs.recruits, runs.deviations, stock, runs.state, reference_points(stock)
    )
