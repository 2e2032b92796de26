"""One standardization, whole: the fit, its index, and the verdict on both."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._derived.abundance import Abundance, Totals, estimate_abundance
from cpue._derived.nominal import nominal_totals, observed_records
from cpue._families import FAMILIES
from cpue._logbook.logbook import Logbook
from cpue._model.fit import Fit
from cpue._model.setup import NOMINAL, Setup
from cpue._review.checks import cautions, failures, record_cautions
from cpue._treatments import fit_setup

log = logging.getLogger("cpuekit")


@dataclass(frozen=True)
class Analysis:
    """`fit` and `abundance` are None for the nominal index, which has no model.

    `selection` and `knot_sensitivity` are the tables of those options.
    """

    logbook: Logbook
    setup: Setup
    fit: Fit | None
    abundance: Abundance | None
    failures: tuple[str, ...]
    cautions: tuple[str, ...]
    selection: pd.DataFrame | None = None
    knot_sensitivity: pd.DataFrame | None = None

    @property
    def converged(self) -> bool:
        return not self.failures

    @property
    def warnings(self) -> list[str]:
        """Failed checks first."""
        return [*self.failures, *self.logbook.warnings, *self.setup.warnings, *self.cautions]

    @cached_property
    def nominal(self) -> Totals:
        return nominal_totals(observed_records(self.setup.records, FAMILIES[self.setup.options.family]))

    @property
    def totals(self) -> Totals:
        return self.nominal if self.abundance is None else self.abundance.area_weighted

    @cached_property
    def index(self) -> pd.DataFrame:
        """A row for each fitted year."""
        counts = self.setup.records["year"].value_counts().sort_index().to_numpy()
        nominal = np.nan_to_num(self.nominal.table()["index"].to_numpy())
        return self.totals.table().assign(nominal=nominal, records=counts)

    @property
    def written_index(self) -> pd.DataFrame:
        """The table of index.csv, which also has a blank row for each year of zeros that was set aside."""
        if self.setup.set_aside_years is None:
            return self.index.copy()
        blank = self.setup.set_aside_years.assign(nominal=0.0)
        return pd.concat([self.index, blank]).sort_values("year", ignore_index=True)


def analyse(logbook: Logbook, setup: Setup, start: Mapping[str, float] | None = None) -> Analysis:
    """Fit a setup that its treatment has prepared."""
    options = setup.options
    if options.method == NOMINAL:
        return Analysis(logbook, setup, None, None, (), tuple(record_cautions(setup)))
    mesh = "" if setup.mesh is None else f" on {len(setup.mesh.vertices):,} mesh vertices"
    log.info(f"Fitting {options.method} ({options.family}) to {len(setup.records):,} records{mesh}")
    fit = fit_setup(setup, start=start)
    log.info("Computing the index and its standard errors")
    abundance = estimate_abundance(fit)
    notes = (*record_cautions(setup), *cautions(fit, abundance))
    return Analysis(logbook, setup, fit, abundance, tuple(failures(fit, abundance)), notes)
