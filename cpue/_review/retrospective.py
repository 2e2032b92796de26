"""How the index would have looked in earlier years, and how later records revised it."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.finding import Finding, Rank
from cpue._common.wording import counted, listed
from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._review.refits import Map, refitted_index
from cpue._treatments.strata.trial import UNFITTABLE

FEWEST_YEARS = 2  # an index of one year is 1, whatever the records
NOTABLE_RHO = 0.1
COLUMNS = ["peel", "year", "index", "se_log", "full", "change", "converged"]


@dataclass(frozen=True)
class Retrospective:
    """`table` has the `COLUMNS`. A peel has the full index's mean over its own years, so only shapes differ."""

    table: pd.DataFrame

    @property
    def last_years(self) -> pd.DataFrame:
        """Each peel's row for its last year."""
        return self.table.drop_duplicates("peel", keep="last").reset_index(drop=True)

    @property
    def _changes(self) -> pd.Series:
        ends = self.last_years
        return ends["change"].where(ends["converged"]).set_axis(ends["year"])

    @property
    def mohn_rho(self) -> float:
        """The mean of (peel − full) / full in each peel's last year (Mohn 1999), over the peels that converged."""
        return float(self._changes.mean())

    def findings(self) -> list[Finding]:
        found, changes, rho = [], self._changes, self.mohn_rho
        if abs(rho) > NOTABLE_RHO:
            statement = (
                f"Later records revise the index: the last year of a peel is on average {abs(rho):.0%} "
                f"{'higher' if rho > 0 else 'lower'} than in the full fit (Mohn's rho {rho:.2f})."
            )
            remedy = "Expect a similar revision of the last year, and look for a recent change in the fleet."
            found.append(Finding("retrospective", Rank.CAUTION, statement, remedy, abs(rho)))
        if changes.isna().any():
            statement = (
                f"Mohn's rho leaves out the peels that end in {listed(changes.index[changes.isna()])}, which did "
                "not converge or have no index for that year."
            )
            found.append(Finding("retrospective", Rank.CAUTION, statement))
        return found


def check_peels(setup: Setup, peels: int) -> None:
    years = setup.records["year"].nunique()
    if peels > max(years - FEWEST_YEARS, 0):
        remedy = f"Give at most {years - FEWEST_YEARS}." if years > FEWEST_YEARS else "Remove it."
        raise InputError(
            f"--peels {peels} leaves fewer than {FEWEST_YEARS} of the {counted(years, 'year')}. {remedy}"
        )


def retrospective(fit: Fit, index: pd.DataFrame, peels: int, each: Map) -> Retrospective:
    """Refit without the last 1, 2, ... years, with the same terms, mesh, grid and standard catchability."""
    logging.getLogger("cpuekit").info("Refitting without the last %s", counted(peels, "year"))
    ends = np.unique(fit.setup.records["year"])[::-1][1 : peels + 1]
    setup = replace(fit.setup, reference=fit.parts[0].predictor.spec.reference)
    full, tables = index.set_index("year")["index"], []
    for number, table in enumerate(each(partial(_peel, setup, fit.theta), ends), start=1):
        own = table.assign(peel=number, full=table["year"].map(full))
        both = own.dropna(subset=["index", "full"])
        own["index"] *= both["full"].mean() / both["index"].mean()
        tables.append(own.assign(change=own["index"] / own["full"] - 1))
    return Retrospective(pd.concat(tables, ignore_index=True)[COLUMNS])


def _peel(setup: Setup, start: Mapping[str, float], last_year: int) -> pd.DataFrame:
    records = setup.records[setup.records["year"] <= last_year].reset_index(drop=True)
    # A level that first appears in a later year has no estimate in this peel.
    reference = {
        name: value
        for name, value in setup.reference.items()
        if (records[name] == value).any() or not (setup.records[name] == value).any()
    }
    setup = replace(setup, records=records, reference=reference)
    try:
        table = refitted_index(setup, start)
    except UNFITTABLE:
        return pd.DataFrame({"year": [last_year], "index": np.nan, "se_log": np.nan, "converged": False})
    return table[table["year"] <= last_year]
