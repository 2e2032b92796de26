"""A series of totals with its covariance, and the index that it scales to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._derived.estimates import Z_95

THIN = 10  # records


def has_enough_records(counts: np.ndarray) -> np.ndarray:
    """A year or time step is too thin to estimate if it has few records, and under half the largest count."""
    return counts >= min(THIN, counts.max() / 2)


@dataclass(frozen=True)
class Totals:
    """A weighted sum of density for each year or time step, NaN where it has none, and the covariance of its logs.

    `reliable` marks those with enough records to set the index's scale. By default all have.
    """

    years: np.ndarray
    total: np.ndarray
    covariance: np.ndarray
    reliable: np.ndarray | None = None

    @property
    def scaled(self) -> np.ndarray:
        """Marks the years or steps over which the index has mean 1."""
        known = np.isfinite(self.total)
        return known if self.reliable is None or not self.reliable[known].any() else known & self.reliable

    def take(self, rows: np.ndarray) -> "Totals":
        reliable = None if self.reliable is None else self.reliable[rows]
        return Totals(self.years[rows], self.total[rows], self.covariance[np.ix_(rows, rows)], reliable)

    def table(self) -> pd.DataFrame:
        """The index. The level that all years share cancels from its standard errors."""
        known, scaled = np.isfinite(self.total), self.scaled
        index, se_log = np.full(len(known), np.nan), np.full(len(known), np.nan)
        if known.any():
            index[known] = self.total[known] / self.total[scaled].mean()
            shares, covariance = index[scaled] / scaled.sum(), self.covariance[known]
            scaling = np.eye(len(known))[np.ix_(known, scaled)] - shares
            variance = ((scaling @ self.covariance[np.ix_(scaled, scaled)]) * scaling).sum(axis=1)
            apart = self.covariance.diagonal()[known] - 2 * covariance[:, scaled] @ shares
            se_log[known] = np.sqrt((variance + np.where(scaled[known], 0, apart)).clip(min=0))
        with np.errstate(over="ignore"):
            width = np.exp(Z_95 * se_log)
        columns = {"index": index, "se_log": se_log, "lower": index / width, "upper": index * width}
        errors = np.sqrt(self.covariance.diagonal())
        return pd.DataFrame({"year": self.years, **columns, "total": self.total, "total_se_log": errors})
