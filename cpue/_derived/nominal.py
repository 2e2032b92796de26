"""Nominal CPUE: each year's catch over its effort, with no model."""

import numpy as np
import pandas as pd

from cpue._derived.totals import Totals, has_enough_records
from cpue._families.family import Family


def observed_records(records: pd.DataFrame, family: Family) -> pd.DataFrame:
    """`year`, with `catch` and `effort` as the family counts them: the binomial counts records."""
    catch, effort = family.observed(*(records[name].to_numpy(float) for name in ("catch", "effort")))
    return records[["year"]].assign(catch=catch, effort=effort)


def nominal_totals(records: pd.DataFrame) -> Totals:
    """The ratio estimator. Its standard errors treat the records as independent, so they are too small."""
    sums = records.groupby("year")[["catch", "effort"]].sum()
    rate = sums["catch"] / sums["effort"]
    squares = (
        (records["catch"] - records["year"].map(rate) * records["effort"]).pow(2).groupby(records["year"])
    )
    caught = sums["catch"].where(sums["catch"] > 0)
    count = squares.size()
    variance = squares.sum() * count / (count.where(count > 1) - 1) / caught**2
    # A year with one record takes the other years' variance. A missing one would make every se_log missing.
    variance = variance.mask((count == 1) & (rate > 0), (variance * count).mean())
    reliable = has_enough_records(count.to_numpy())
    return Totals(sums.index.to_numpy(), rate.where(rate > 0).to_numpy(), np.diag(variance), reliable)
