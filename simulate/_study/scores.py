"""How near an estimated index is to the true one (Hsu's equations 2.12-2.14)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError


@dataclass(frozen=True, eq=False)
class Score:
    relative_error: pd.Series
    """(estimate − truth)/truth in every true year; missing where there is no estimate."""
    rmse: float
    bias_slope: float
    """The slope of estimate on truth: under 1, the index understates change. Missing if the truth is flat."""
    coverage: float
    """The share of scored years whose interval holds the truth. Missing if the method gives no intervals."""


def score_index(truth: pd.Series, estimate: pd.DataFrame) -> Score:
    """Score a table of `year, index` and optionally `lower, upper` against the truth by year.

    Both are first scaled to mean 1 over the years that have an estimate.
    """
    table = estimate.set_index("year")
    unknown = table.index[~table.index.isin(truth.index) | table.index.duplicated()]
    if len(unknown):
        raise InputError(f"The estimate's year {unknown[0]} is repeated or has no true value. Remove it.")
    table = table[np.isfinite(table["index"])].sort_index()
    if table.empty:
        return Score(pd.Series(np.nan, truth.index, name="relative_error"), np.nan, np.nan, np.nan)

    true = truth[table.index] / truth[table.index].mean()
    scale = table["index"].mean()
    index = table["index"] / scale
    spread = ((true - 1) ** 2).sum()
    coverage = np.nan
    if {"lower", "upper"} <= set(table) and table["lower"].notna().any():
        coverage = float(true.between(table["lower"] / scale, table["upper"] / scale).mean())
    return Score(
        relative_error=(index / true - 1).reindex(truth.index).rename("relative_error"),
        rmse=float(np.sqrt(((index - true) ** 2).mean())),
        bias_slope=float((true - 1) @ (index - 1) / spread) if spread > 1e-20 else np.nan,
        coverage=coverage,
    )
