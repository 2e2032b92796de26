"""A few very large catches on which a year's index depends."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpue._common.errors import InputError
from cpue._common.finding import Finding
from cpue._common.wording import counted, on_lines
from cpue._derived.abundance import plain_index
from cpue._model.fit import Fit, fit_model
from cpue._review.diagnostics.evidence import OUTLIER_CHANCE, Evidence

_SUSPECT_CHANCE = 0.1  # it is lenient, since the fit has moved toward any outlier
_RECORD_SHARE = 0.05  # of a year's catch; a smaller outlier is not worth a refit
_MOST_SUSPECTS = 5  # more than this indicate a wrong family


def dominant_records(evidence: Evidence) -> Iterator[Finding]:
    """A refit without the suspects shows whether they are outliers, and how far they move the index."""
    catch, codes, abundance = evidence.catch, evidence.year_codes, evidence.abundance
    suspect = (catch >= _RECORD_SHARE * np.bincount(codes, catch)[codes]) & evidence.judged[codes]
    suspect &= evidence.probabilities > 1 - _SUSPECT_CHANCE / len(catch)
    if suspect.sum() > _MOST_SUSPECTS or evidence.judged.sum() < 2:
        return
    if (refit := _without_outliers(evidence.fit, np.flatnonzero(suspect))) is None:
        return
    without, rows = refit
    factors = plain_index(without) / (abundance.area_weighted.total / abundance.correction)
    if change := evidence.largest_change(factors, np.isin(np.arange(len(factors)), codes[rows])):
        chosen, one = evidence.fit.setup.records.iloc[rows], len(rows) == 1
        lines = chosen["line"].astype(str) + (" of " + chosen["file"].astype(str) if "file" in chosen else "")
        yield Finding(
            "dominant-records",
            change.rank,
            f"Without {counted(len(rows), 'record')} with a very large catch ({on_lines(lines)}), the index "
            f"would be {change}.",
            f"Check {'that record' if one else 'those records'}. If the catches are right, compare the index "
            "under a --family with a longer tail, such as the generalized gamma.",
            abs(change.size),
            f"its value for {change.year} depends on {counted(len(rows), 'record')} with a very large catch",
        )


def _without_outliers(fit: Fit, rows: np.ndarray) -> tuple[Fit, np.ndarray] | None:
    """The fit without those of the rows that are outliers to it, and their numbers; None if none is."""
    records = fit.setup.records
    while len(rows):
        kept, left_out = records.drop(records.index[rows]).reset_index(drop=True), records.iloc[rows]
        try:
            refit = fit_model(
                replace(fit.setup, records=kept), fit.treatment, start=fit.theta, rough=True, near=fit
            )
            eta, theta = refit.eta(refit.designs(left_out)), refit.dispersion_at(left_out)
        except InputError:  # a level had no other record
            return None
        if not np.array_equal(refit.setup.years, fit.setup.years):
            return None
        below = refit.family.cdf_interval(left_out["catch"].to_numpy(float), eta, theta)[0]
        extreme = below > 1 - OUTLIER_CHANCE / len(records)
        if extreme.all():
            return refit, rows
        rows = rows[extreme]
    return None
