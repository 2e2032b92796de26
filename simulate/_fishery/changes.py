"""Changes to the distribution of a population, and to its encounter rate. None of them alters its true index.

Add zeros last, since they follow the density as it then is.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.special import logsumexp, softmax

from cpue._common.errors import InputError
from simulate._fishery.population import Population


def with_range_shift(population: Population, *, east_km: float = 0.0, north_km: float = 0.0) -> Population:
    """Move the centre of gravity by exactly this many km a year, about the middle year.

    Density is tilted, exp(θ·position), so that no fish leave the region and none move onto land.
    """
    xy = population.cells[["x", "y"]].to_numpy(float)
    unit = max(float(np.ptp(xy, axis=0).max()), 1.0)
    elapsed = population.years - population.years.mean()
    targets = population.centre_of_gravity + np.outer(elapsed, [east_km, north_km])
    log_density = _log(population.density)
    for year, target, row in zip(population.years, targets, log_density, strict=True):
        offsets = (xy - target) / unit
        tilt = _centring_tilt(row + np.log(population.cells["area"].to_numpy()), offsets)
        if tilt is None:
            raise InputError(
                f"A shift of {east_km} km east and {north_km} km north a year takes the stock's centre "
                f"out of the region in {year}. Use a slower shift."
            )
        row += offsets @ tilt
    return _with_shape(population, log_density)


def with_contraction(population: Population, strength: float) -> Population:
    """Contract the stock into its densest cells as it declines, so that density there falls less than the total.

    Each year's density is raised to the power (largest total / that year's total) ** strength.
    """
    if not 0 <= strength <= 3:
        raise InputError(f"The strength of contraction must be from 0 (none) to 3, not {strength}.")
    total = population.total.to_numpy()
    return _with_shape(population, _log(population.density) * (total.max() / total)[:, None] ** strength)


def with_zeros(population: Population, share: float) -> Population:
    """Make this share of records zero under random sampling, most of them where fish are scarce.

    Schools are encountered as a Poisson process: the encounter probability is 1 − exp(−c × density).
    """
    if not 0 <= share < 1:
        raise InputError(f"The share of zeros must be at least 0 and under 1, not {share}.")
    if share == 0:
        return replace(population, encounter=None)
    relative = population.density / population.density.mean()

    def excess(log_rate: float) -> float:
        return float(np.exp(-np.exp(log_rate) * relative).mean()) - share

    if excess(600.0) >= 0:
        raise InputError(
            f"Empty cells alone give {np.mean(relative == 0):.0%} zeros. Ask for more than that."
        )
    return replace(population, encounter=-np.expm1(-np.exp(brentq(excess, -50.0, 600.0)) * relative))


def _centring_tilt(log_weight: np.ndarray, offsets: np.ndarray) -> np.ndarray | None:
    """The θ at which the weights × exp(θ·offset) have mean offset zero, if there is one."""

    def cumulant(tilt: np.ndarray) -> tuple[float, np.ndarray]:
        tilted = log_weight + offsets @ tilt
        return logsumexp(tilted), softmax(tilted) @ offsets

    options = {"gtol": 1e-9, "ftol": 0.0}
    found = minimize(cumulant, np.zeros(2), jac=True, bounds=[(-300, 300)] * 2, options=options)
    return found.x if np.abs(found.jac).max() < 1e-6 else None


def _with_shape(population: Population, log_density: np.ndarray) -> Population:
    shape = np.exp(log_density - log_density.max(axis=1, keepdims=True))
    scale = population.total.to_numpy() / (shape @ population.cells["area"].to_numpy())
    return replace(population, density=shape * scale[:, None])


def _log(density: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(density)
