"""Refits of the seasonal model: the R0 profile, retrospective peels and the parametric bootstrap."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from assess._age.fit import History
from assess._age.indices import steps_of, until
from assess._age.optimize import GRADIENT_TOLERANCE, restart
from assess._age.retrospective import Predictions
from assess._age.seasonal.fit import (
    SeasonalFit,
    bias_adjustment,
    catch_failures,
    history,
    index_fit,
    optimize,
    stack,
)
from assess._age.seasonal.likelihood import Arrays, run_of
from assess._age.seasonal.observations import by_series, observe
from assess._age.seasonal.spec import SeasonalData, SeasonalModel

PROFILE_STEPS = 5
PROJECTIONS_PER_REFIT = 10


def r0_profile(data: SeasonalData, fit: SeasonalFit) -> pd.DataFrame:
    """`log_R0, component, change, converged`: each negative log-likelihood above its lowest."""
    step = min(fit.optimum.se[0], 1.0) / 2
    optima = [fit.optimum]
    for direction in (-1, 1):
        last = fit.optimum
        for _ in range(PROFILE_STEPS):
            held = restart(last, {"log_R0": last["log_R0"] + direction * step})
            last = optimize(fit.arrays, held, fit.optimum, covariance=False)
            optima.append(last)
    rows = []
    for optimum in sorted(optima, key=lambda optimum: optimum["log_R0"]):
        parts = dict(run_of(optimum.values, fit.arrays).parts)
        by_index, by_sample = parts.pop("indices"), parts.pop("lengths")
        components = {
            "total": optimum.objective,
            "indices": by_index.sum(),
            "lengths": by_sample.sum(),
            **parts,
            **{f"index {index.name}": value for index, value in zip(data.indices, by_index, strict=True)},
            **{
                f"lengths {name}": by_sample[data.lengths.fleet == name].sum()
                for name in np.unique(data.lengths.fleet)
            },
        }
        converged = optimum.max_gradient < GRADIENT_TOLERANCE
        rows += [(optimum["log_R0"], name, float(value), converged) for name, value in components.items()]
    table = pd.DataFrame(rows, columns=["log_R0", "component", "change", "converged"])
    table["change"] -= table.groupby("component")["change"].transform("min")
    return table


def peel(
    data: SeasonalData, model: SeasonalModel, full: SeasonalFit, dropped: int
) -> tuple[SeasonalFit, Predictions]:
    """Refit without the last years' data. The next year's indices are predicted given its catch alone."""
    kept = len(data.years) - dropped
    seen = np.arange(len(data.years)) < kept
    observed = observe(data.indices, model, data.years[0], data.years[kept - 1])
    arrays = full.arrays._replace(
        catch=full.arrays.catch * seen[:, None, None],
        indices=observed._replace(log_index=full.arrays.indices.log_index),
        length_size=full.arrays.length_size * seen[full.arrays.length_year],
    )
    first = optimize(arrays, restart(full.optimum), full.optimum)
    arrays = arrays._replace(bias=bias_adjustment(first, arrays))
    optimum = optimize(arrays, restart(first), first)
    run = run_of(optimum.values, arrays)
    yearly = ("spawners", "older_biomass", "recruits", "deviations", "apical_f")
    shortened = run._replace(**{name: getattr(run, name)[:kept] for name in yearly})
    indices = [until(index, data.years[kept - 1]) for index in data.indices]
    fit = replace(
        full,
        optimum=optimum,
        best=history(optimum.values[None], stack([shortened]), arrays, model, data.years[:kept]),
        draws=None,
        index_fit=index_fit(indices, arrays, run),
        failures=(*optimum.failures(), *catch_failures(arrays, run, data.years)),
        arrays=arrays,
        run=run,
    )
    ahead = run_of(optimum.values, arrays._replace(catch=full.arrays.catch)).log_biomass + run.log_q
    return fit, {
        (index.name, year, step): value
        for index, values in zip(data.indices, by_series(np.exp(ahead), data.indices), strict=True)
        for year, step, value in zip(index.years, steps_of(index), values, strict=True)
        if year == data.years[kept]
    }


def resample(fit: SeasonalFit, rng: np.random.Generator) -> Arrays:
    """New indices and length samples around the fitted values. The catches stay as they are."""
    arrays, run = fit.arrays, fit.run
    errors = np.einsum("imn,in->im", arrays.indices.root, rng.standard_normal(run.log_q.shape))
    fish = np.maximum(np.round(arrays.length_size), 1).astype(int)
    return arrays._replace(
        indices=arrays.indices._replace(log_index=run.log_biomass + run.log_q + errors),
        proportions=rng.multinomial(fish, run.proportions) / fish[:, None],
    )


def bootstrap(
    model: SeasonalModel, fit: SeasonalFit, count: int, rng: np.random.Generator
) -> tuple[History | None, int]:
    """The refits that converged, each repeated for several projections, and how many did not."""
    thetas, runs = [], []
    for number in range(count):
        if number % 20 == 0:
            logging.getLogger("cpuekit").info(f"Bootstrap {number + 1} of {count}")
        arrays = resample(fit, rng)
        optimum = optimize(arrays, restart(fit.optimum), fit.optimum, covariance=False)
        run = run_of(optimum.values, arrays)
        if optimum.max_gradient < GRADIENT_TOLERANCE and not catch_failures(arrays, run, fit.best.years):
            thetas += [optimum.values] * PROJECTIONS_PER_REFIT
            runs += [run] * PROJECTIONS_PER_REFIT
    failed = count - len(runs) // PROJECTIONS_PER_REFIT
    return history(np.array(thetas), stack(runs), fit.arrays, model, fit.best.years) if runs else None, failed
