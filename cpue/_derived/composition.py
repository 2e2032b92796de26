"""Proportions by category from their totals (Thorson and Haltuch 2018).

The categories are estimated independently, so with s the standard error of a log total, the delta method gives

    p_c = T_c / Σ T,    var(p_c) = p_c² [(1 − p_c)² s_c² + Σ_{k≠c} p_k² s_k²].
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cpue._derived.abundance import Totals
from cpue._derived.estimates import Z_95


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


def summed_totals(years: np.ndarray, totals: np.ndarray, covariances: np.ndarray) -> Totals:
    """The sum of independent series: (categories, years) totals, and a covariance of the logs for each."""
    whole = totals.sum(axis=0)
    whole = np.where(whole > 0, whole, np.nan)
    shares = totals / whole
    return Totals(years, whole, np.einsum("ci,cj,cij->ij", shares, shares, covariances))
