"""Randomized quantile residuals, their spatial correlation, and catches simulated from a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import kolmogorov, ndtr, ndtri

from cpue._engine.design import Design
from cpue._model.fit import Fit

NEIGHBOURS = 8
MOST_CORRELATED = 30_000  # records; Moran's I of a larger logbook is that of a sample


@dataclass(frozen=True)
class Moran:
    """Moran's I among nearest neighbours of the same year, with its one-sided p-value."""

    statistic: float
    z: float
    p_value: float


@dataclass(frozen=True)
class Normality:
    """How far residuals are from the standard normal. `p_value` is that of the Kolmogorov `distance`."""

    mean: float
    sd: float
    beyond_three: float  # the share outside ±3
    distance: float
    p_value: float
    skew_p_value: float


def drawn_eta(
    fit: Fit, designs: Sequence[Design], rng: np.random.Generator, count: int, with_parameters: bool
) -> np.ndarray:
    """(draws, parts, records), from the fit's Gaussian approximation to the effects."""
    draws = {id(solution): solution.draw(rng, count, with_parameters) for solution in fit.solutions}
    pairs = zip(designs, fit.parts, strict=True)
    return np.stack(
        [design.times(draws[id(part.solution)]).T + design.offset for design, part in pairs], axis=1
    )


def quantile_residuals(fit: Fit, seed: int) -> np.ndarray:
    """Standard normal if the model is right (Dunn and Smyth 1996).

    They are taken at one draw of the random effects: at the estimates, which are fitted to the noise too, they would
    be too narrow (Waagepetersen 2006).
    """
    rng = np.random.default_rng(seed)
    eta = drawn_eta(fit, fit.designs(fit.setup.records), rng, 1, with_parameters=False)[0]
    return ndtri(probabilities(fit, eta, rng))


def probabilities(fit: Fit, eta: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each catch's place in its distribution, drawn at random where the distribution function jumps."""
    lower, upper = fit.family.cdf_interval(fit.setup.records["catch"].to_numpy(float), eta, fit.dispersion)
    return (lower + rng.random(len(lower)) * (upper - lower)).clip(1e-15, 1 - 1e-15)


def normality(residuals: np.ndarray) -> Normality:
    count, mean, sd = len(residuals), float(residuals.mean()), float(residuals.std())
    distance = np.abs(ndtr(np.sort(residuals)) - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    centred = (residuals - mean) / (sd or 1)
    skew = np.mean(centred * centred * centred)
    return Normality(
        mean,
        sd,
        float(np.mean(np.abs(residuals) > 3)),
        float(distance),
        float(kolmogorov(distance * np.sqrt(count))),
        float(2 * ndtr(-abs(skew) * np.sqrt(count / 6))),
    )


def simulate_catches(fit: Fit, count: int, seed: int) -> np.ndarray:
    """(records, count) new catches for the same fishing, each from its own draw of the effects."""
    rng = np.random.default_rng(seed)
    draws = drawn_eta(fit, fit.designs(fit.setup.records), rng, count, with_parameters=True)
    return np.column_stack([fit.family.draw(rng, eta, fit.dispersion) for eta in draws])


def spatial_correlation(records: pd.DataFrame, residuals: np.ndarray) -> Moran:
    """Records at one position in one year are pooled first, so that each point has unit variance."""
    from scipy.spatial import KDTree

    if "x" not in records:
        return Moran(np.nan, np.nan, np.nan)
    sample = slice(None, None, 1 + len(records) // MOST_CORRELATED)
    keys = np.array([records[name].to_numpy(float)[sample] for name in ("year", "x", "y")])
    order = np.lexsort(keys[::-1])
    starts = np.flatnonzero(np.diff(keys[:, order], prepend=np.nan).any(axis=0))
    values = np.add.reduceat(residuals[sample][order], starts) / np.sqrt(np.diff(starts, append=len(order)))
    values -= values.mean()
    points, links = keys.T[order[starts]], []
    for numbers in np.split(np.arange(len(points)), np.flatnonzero(np.diff(points[:, 0])) + 1):
        if count := min(NEIGHBOURS, len(numbers) - 1):
            positions = points[numbers, 1:]
            nearest = KDTree(positions).query(positions, count + 1)[1][:, 1:]
            links.append([np.repeat(numbers, count), numbers[nearest].ravel()])
    if not links or not values.any():
        return Moran(np.nan, np.nan, np.nan)
    rows, columns = np.hstack(links)
    weights, size = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(points),) * 2), len(points)
    both = weights + weights.T
    s0, s1, s2 = len(rows), both.data @ both.data / 2, np.square(both @ np.ones(size)).sum()
    statistic, expected = size / s0 * (values @ weights @ values) / (values @ values), -1 / (size - 1)
    variance = (size**2 * s1 - size * s2 + 3 * s0**2) / ((size**2 - 1) * s0**2) - expected**2
    z = (statistic - expected) / np.sqrt(variance) if variance > 0 else np.nan
    return Moran(float(statistic), float(z), float(ndtr(-z)))
