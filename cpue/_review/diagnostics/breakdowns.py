"""The records, the catches and the residuals, summarized by group."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._derived.nominal import observed_records
from cpue._model.setup import Setup
from cpue._review.diagnostics.evidence import Evidence
from cpue._review.diagnostics.groupings import Grouping
from cpue._review.diagnostics.misfit import few_outliers, fitted_over_observed

SHARES = (0.025, 0.25, 0.5, 0.75, 0.975)
_CLASSES = 10


@dataclass(frozen=True)
class CatchFit:
    """Both tables have the `observed` and `fitted` catch per unit effort. `by_class` is by tenths of the fitted."""

    ratio: float  # of all the fitted catch to all the observed
    outliers: int  # the records that the ratio leaves out
    by_year: pd.DataFrame
    by_class: pd.DataFrame


def year_and_group(setup: Setup, grouping: Grouping) -> np.ndarray:
    """Each record's place in a flat (years, groups) table, or −1."""
    years = setup.year_codes
    return np.where(grouping.codes >= 0, years * grouping.count + grouping.codes, -1)


def record_counts(setup: Setup, grouping: Grouping) -> np.ndarray:
    """(years, groups)."""
    places = year_and_group(setup, grouping)
    return np.bincount(places[places >= 0], minlength=len(setup.years) * grouping.count).reshape(
        -1, grouping.count
    )


def residual_quantiles(residuals: np.ndarray, grouping: Grouping) -> pd.DataFrame:
    """A row for each group that has records, by its number, and a column for each of `SHARES`."""
    known = grouping.codes >= 0
    return pd.Series(residuals[known]).groupby(grouping.codes[known]).quantile(list(SHARES)).unstack()


def catch_fit(evidence: Evidence) -> CatchFit:
    records = observed_records(evidence.fit.setup.records, evidence.fit.family)
    table = records.rename(columns={"catch": "observed"}).assign(fitted=evidence.expected)
    # Classes of a fitted value that has seen its own record would look better calibrated than they are.
    drawn = evidence.fit.family.mean(evidence.eta, evidence.fit.dispersion)
    rate = drawn / table["effort"].to_numpy()
    classes = np.searchsorted(np.quantile(rate, np.arange(1, _CLASSES) / _CLASSES), rate)

    def rates(sums: pd.DataFrame) -> pd.DataFrame:
        return sums[["observed", "fitted"]].div(sums["effort"], axis=0)

    return CatchFit(
        fitted_over_observed(evidence),
        int(few_outliers(evidence).sum()),
        rates(table.groupby("year").sum()),
        rates(table.assign(fitted=drawn).groupby(classes).sum()),
    )
