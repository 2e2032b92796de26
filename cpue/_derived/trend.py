"""Straight-line trends over the years: of the index, and of where the stock is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cpue._derived.estimates import Z_95
from cpue._derived.totals import Totals


@dataclass(frozen=True)
class Movement:
    """The centre of gravity's range in km and its drift in km a year, and the effective area's yearly change."""

    range_east: float
    range_north: float
    east: float
    north: float
    area: float


def yearly_change(totals: Totals) -> np.ndarray:
    """The proportional change a year along a least-squares line through the logs, and its 95% limits.

    The limits come from the years' own uncertainty, or from their scatter about the line if that is wider.
    """
    known = totals.scaled
    elapsed, logs = totals.years[known] - totals.years[known].mean(), np.log(totals.total[known])
    weights, freedom = elapsed / (elapsed @ elapsed), len(logs) - 2
    slope = weights @ logs
    width = Z_95 * np.sqrt(np.maximum(weights @ totals.covariance[np.ix_(known, known)] @ weights, 0))
    if freedom > 0:
        scatter = np.square(logs - logs.mean() - slope * elapsed).sum() / freedom
        width = np.fmax(width, stdtrit(freedom, 0.975) * np.sqrt(scatter * weights @ weights))
    with np.errstate(over="ignore"):
        return np.expm1(slope + np.array([0, -width, width]))


def yearly_changes(logs: pd.DataFrame) -> pd.Series:
    """The proportional change a year of each column of logs, whose index is the year."""
    elapsed = logs.index.to_numpy() - np.mean(logs.index)
    return np.expm1(elapsed @ logs / (elapsed @ elapsed))


def movement(centres: pd.DataFrame) -> Movement:
    """From two or more years' `x`, `y` and `effective_area`."""
    series = centres[["x", "y"]].assign(area=np.log(centres["effective_area"]))
    east, north, area = np.polyfit(centres["year"] - centres["year"].mean(), series, 1)[0]
    return Movement(np.ptp(centres["x"]), np.ptp(centres["y"]), east, north, np.expm1(area))
