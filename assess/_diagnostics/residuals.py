"""Size and pattern of residuals. Missing values (NaN) are skipped."""

from math import comb

import numpy as np
from numpy.typing import ArrayLike

FEWEST_FOR_RUNS_TEST = 4


def _present(residuals: ArrayLike) -> np.ndarray:
    values = np.asarray(residuals, dtype=float)
    return values[np.isfinite(values)]


def rmse(residuals: ArrayLike) -> float:
    """Root mean squared residual."""
    values = _present(residuals)
    return float(np.sqrt(np.mean(values**2))) if values.size else np.nan


def mean_error(residuals: ArrayLike) -> float:
    """Mean absolute residual."""
    values = _present(residuals)
    return float(np.mean(np.abs(values))) if values.size else np.nan


def runs_test(residuals: ArrayLike) -> float:
    """The exact one-sided Wald-Wolfowitz p-value: the chance of so few runs of one sign in a random order.

    NaN with under four residuals other than zero, or when all have one sign.
    """
    values = _present(residuals)
    positive = values[values != 0] > 0
    above, below = int(positive.sum()), int((~positive).sum())
    if positive.size < FEWEST_FOR_RUNS_TEST or not above or not below:
        return np.nan
    runs = 1 + int(np.sum(positive[1:] != positive[:-1]))

    def orders_with(count: int) -> int:
        more, fewer = (count + 1) // 2 - 1, count // 2 - 1
        return comb(above - 1, more) * comb(below - 1, fewer) + comb(above - 1, fewer) * comb(below - 1, more)

    return sum(orders_with(count) for count in range(2, runs + 1)) / comb(positive.size, above)
