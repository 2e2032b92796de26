"""The change of biomass from year to year, given the parameters. `xp` is NumPy or jax.numpy."""

from typing import Any, NamedTuple

import numpy as np

from assess._production import dynamics
from assess._production.arrays import SHAPE, Arrays, K, R, split_noise
from assess._production.priors import log_density


class Process(NamedTuple):
    """`r` and `catch` run over years along the last axis, where `k` and `shape` have one value."""

    r: Any
    k: Any
    shape: Any
    catch: Any


def curve(values: Any, a: Arrays, xp: Any = np) -> tuple[Any, Any]:
    """r and the shape, whichever parameters replace them. Both are negative if BMSY/K is under 1/e."""
    r, shape = values[..., R], values[..., SHAPE]
    if a.by_peak is not None:
        shape = dynamics.shape_of_peak(shape, xp)
    if a.by_fmsy is not None:
        r = xp.where(a.instantaneous, -xp.expm1(-r), r) / dynamics.msy_harvest_rate(1.0, shape, a.fox, xp)
    return r, shape


def drift_of_productivity(values: Any, noise: Any, a: Arrays, xp: Any = np) -> Any:
    """The random part of log productivity: a stationary autoregression, or a walk that starts at zero."""
    if a.productivity is None or a.productivity.pick_drift is None:
        return xp.zeros((*values.shape[:-1], a.catch.size))
    steps = (values @ a.productivity.pick_drift)[..., None] * split_noise(noise, a)[2]
    kept, first = 1.0, 0.0
    if a.productivity.pick_persistence is not None:
        kept = (values @ a.productivity.pick_persistence)[..., None]
        first = 1 / xp.sqrt(1 - kept**2)
    drift = xp.concatenate([first * steps[..., :1], steps[..., 1:]], axis=-1)
    # Each pass doubles the number of past steps that are summed.
    for power in range((a.catch.size - 1).bit_length()):
        lag = 2**power
        drift = drift + kept * xp.concatenate([xp.zeros_like(drift[..., :lag]), drift[..., :-lag]], axis=-1)
        kept = kept**2
    return drift


def process_of(values: Any, noise: Any, a: Arrays, xp: Any = np) -> Process:
    r, shape = (part[..., None] for part in curve(values, a, xp))
    r, catch = r * xp.ones(a.catch.size), a.catch
    if a.productivity is not None:
        explained = xp.log(values @ a.productivity.pick_effects.T) @ a.productivity.design
        r = r * xp.exp(explained + drift_of_productivity(values, noise, a, xp))
    if a.catch_error is not None:
        catch = catch * xp.exp(a.catch_error * split_noise(noise, a)[1])
    return Process(r, values[..., K, None], shape, catch)


def expected_change(log_biomass: Any, process: Process, a: Arrays, xp: Any = np) -> Any:
    """The change of log biomass that production and catch make."""
    log_depletion = log_biomass - xp.log(process.k)
    growth = dynamics.growth_rate(log_depletion, process.r, process.shape, a.fox, xp, a.plim)
    return dynamics.log_survival(growth, process.catch * xp.exp(-log_biomass), xp)


def process_deviations(log_biomass: Any, process: Process, a: Arrays, xp: Any = np) -> Any:
    now = log_biomass[..., :-1]
    return log_biomass[..., 1:] - now - expected_change(now, process, a, xp)


def log_status_prior(log_biomass: Any, process: Process, a: Arrays, xp: Any = np) -> Any:
    """The priors on B/K, B/BMSY and F/FMSY in single years, each as a density of the log."""
    if (priors := a.status_priors) is None:
        return 0.0
    log_depletion = priors.years @ log_biomass - xp.log(process.k)
    log_b_ratio = log_depletion - xp.log(dynamics.msy_depletion(process.shape, a.fox, xp))
    of_fishing, fished = priors.kinds[2], priors.years[:, :-1]
    rates = (
        process.catch * xp.exp(-log_biomass[:-1]),
        dynamics.msy_harvest_rate(process.r, process.shape, a.fox, xp),
    )
    # The other priors may be for a year without a catch.
    picked = (xp.where(of_fishing, fished @ rate, 0.5) for rate in rates)
    f, fmsy = (xp.where(a.instantaneous, dynamics.instantaneous(rate, xp), rate) for rate in picked)
    logs = (priors.kinds * xp.stack([log_depletion, log_b_ratio, xp.log(f / fmsy)])).sum(axis=0)
    return log_density(xp.where(priors.active, logs, 0.0), priors.coefficients, xp).sum()
