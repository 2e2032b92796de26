"""Why nominal CPUE differs from the index, as three factors a year."""

import numpy as np
import pandas as pd

from cpue._derived.abundance import Abundance
from cpue._derived.density import Density
from cpue._derived.nominal import observed_records
from cpue._model.fit import Fit


def departure_factors(fit: Fit, abundance: Abundance) -> pd.DataFrame:
    """By year, the logs of the factors whose product is nominal CPUE over the total, less their means.

    `catchability` is the fitted catch over that at standard catchability, `grounds` is the density where
    the effort went over the total, and `misfit` is the real catch over the fitted one.
    """
    records = fit.setup.records
    observed = observed_records(records, fit.family)
    density = Density(fit, records).value
    columns = {"fitted": fit.fitted_catch, "standard": observed["effort"] * density}
    sums = observed[["catch", "effort"]].assign(**columns).groupby(records["year"]).sum()
    sums = sums.assign(total=abundance.area_weighted.total).dropna()
    logs = np.log(sums[(sums > 0).all(axis=1)])
    factors = pd.DataFrame(
        {
            "catchability": logs["fitted"] - logs["standard"],
            "grounds": logs["standard"] - logs["effort"] - logs["total"],
            "misfit": logs["catch"] - logs["fitted"],
        }
    )
    return factors - factors.mean()
