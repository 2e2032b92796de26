"""Proportions by category from their totals (Thorson and Haltuch 2018).

The categories are estimated independently, so with s the standard error of a log total, the delta method gives

    p_c = T_c / Σ T,    var(p_c) = p_c² [(1 − p_c)² s_c² + Σ_{k≠c} p_k² s_k²].
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cpue._derived.estimates import Z_95
from cpue._derived.time_series import TimeSeries
from cpue._derived.totals import Totals, has_enough_records


@dataclass(frozen=True)
class CategorySeries:
    """The categories' totals at the same `times`: years or time steps, which the columns `keys` identify.

    `absent` has every category, with the times when its total is zero. One that was never caught has no `totals`.
    """

    times: pd.DataFrame
    keys: list[str]
    totals: Mapping[str, Totals]
    absent: Mapping[str, np.ndarray]

    @cached_property
    def indices(self) -> pd.DataFrame:
        """A row for each time and category."""
        tables = []
        for name, absent in self.absent.items():
            totals = self.totals.get(name) or next(iter(self.totals.values()))
            table = replace(totals, total=np.where(absent, np.nan, totals.total)).table().drop(columns="year")
            table.loc[table["total"].isna(), "total_se_log"] = np.nan
            table.loc[absent, ["index", "lower", "upper", "total"]] = 0.0
            tables.append(self.times[self.keys].assign(category=name).join(table))
        return pd.concat(tables).sort_index(kind="stable", ignore_index=True)

    @cached_property
    def composition(self) -> pd.DataFrame:
        return composition(self.indices[[*self.keys, "category", "total", "total_se_log"]], self.keys)

    @cached_property
    def summed(self) -> TimeSeries:
        """All categories together. The covariance of the log sum is Σ p p' C over the categories."""
        own = {name: np.where(self.absent[name], 0.0, totals.total) for name, totals in self.totals.items()}
        whole = np.sum(list(own.values()), axis=0)
        whole = np.where(whole > 0, whole, np.nan)
        covariance = np.zeros((len(whole), len(whole)))
        for name, total in own.items():
            weights = np.outer(total / whole, total / whole)
            covariance += np.where(weights == 0, 0.0, weights * self.totals[name].covariance)
        reliable = has_enough_records(self.times["records"].to_numpy())
        return TimeSeries(self.times, Totals(self.times["year"].to_numpy(), whole, covariance, reliable), {})


def composition(totals: pd.DataFrame, times: Sequence[str]) -> pd.DataFrame:
    """Add `proportion`, `se` and `effective_size` to a table of `total` and `total_se_log` by time and category.

    The effective size is the multinomial sample with that variance, p(1 − p) / var(p), as its median over the
    categories of one time.
    """
    keys = [totals[name] for name in times]

    def summed(values: pd.Series) -> pd.Series:
        return values.groupby(keys).transform("sum").mask(values.isna().groupby(keys).transform("any"))

    share = totals["total"] / summed(totals["total"])
    log_variance = (totals["total_se_log"] ** 2).mask(totals["total"] == 0, 0.0)
    own = share**2 * log_variance
    variance = (1 - share) ** 2 * own + share**2 * (summed(own) - own).clip(lower=0)
    size = (share * (1 - share) / variance).where(variance > 0).groupby(keys).transform("median")
    return totals.assign(proportion=share, se=np.sqrt(variance), effective_size=size)


def proportion_limits(table: pd.DataFrame) -> pd.DataFrame:
    """`lower` and `upper` 95% limits, which are symmetric on the logit scale and so stay between 0 and 1."""
    share = table["proportion"]
    width = (Z_95 * table["se"] / (share * (1 - share))).mask(table["se"] == 0, 0.0)
    return table.assign(lower=expit(logit(share) - width), upper=expit(logit(share) + width))


def reordered(totals: Totals, rows: np.ndarray) -> Totals:
    """The totals at these rows. The row −1 has none."""
    taken = totals.take(rows)
    return replace(taken, total=np.where(rows < 0, np.nan, taken.total))
