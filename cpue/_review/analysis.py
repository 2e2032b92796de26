"""One standardization: the fit, its index, and the findings of the review."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from cpue._common.finding import Finding, Rank, as_findings, ranked
from cpue._derived.abundance import Abundance, estimate_abundance
from cpue._derived.nominal import nominal_totals, observed_records
from cpue._derived.totals import Totals
from cpue._derived.trend import yearly_change
from cpue._families import FAMILIES
from cpue._logbook.logbook import Logbook
from cpue._model.fit import Fit
from cpue._model.setup import NOMINAL, Setup
from cpue._review.cautions import record_cautions
from cpue._review.checks import failures
from cpue._review.description import Description
from cpue._review.diagnostics.evidence import Evidence
from cpue._review.diagnostics.groupings import Grouping, by_variable
from cpue._review.diagnostics.years import outlying_years
from cpue._review.retrospective import Retrospective
from cpue._review.review import review
from cpue._treatments import fit_setup

log = logging.getLogger("cpuekit")


@dataclass(frozen=True)
class Analysis:
    """`fit` and `abundance` are None for the nominal index, which has no model.

    `added` has the findings of steps after the fit. `selection` and `knot_sensitivity` are those options' tables.
    """

    logbook: Logbook
    setup: Setup
    fit: Fit | None
    abundance: Abundance | None
    failures: tuple[str, ...]
    added: tuple[Finding, ...] = ()
    selection: pd.DataFrame | None = None
    knot_sensitivity: pd.DataFrame | None = None
    retrospective: Retrospective | None = None

    @property
    def converged(self) -> bool:
        return not self.failures

    def with_findings(self, *findings: Finding) -> Self:
        return replace(self, added=(*self.added, *findings))

    @cached_property
    def findings(self) -> list[Finding]:
        """The most important first. The review runs on first use, so a refit that is only compared skips it."""
        found = [
            *as_findings("convergence", self.failures, Rank.FAILURE),
            *as_findings("logbook", self.logbook.warnings),
            *as_findings("preparation", self.setup.warnings),
            *record_cautions(self.setup),
            *outlying_years(self.totals, self._record_counts),
            *self.added,
        ]
        return ranked(found if self.evidence is None else found + review(self.evidence))

    @cached_property
    def evidence(self) -> Evidence | None:
        if self.fit is None or self.abundance is None:
            return None
        return Evidence(self.fit, self.abundance, self.logbook.columns.get("vessel"))

    @cached_property
    def description(self) -> Description | None:
        return None if self.evidence is None else Description(self.evidence)

    @cached_property
    def groupings(self) -> dict[str, Grouping]:
        vessel = self.logbook.columns.get("vessel")
        return by_variable(self.setup, vessel) if self.evidence is None else self.evidence.groupings

    @cached_property
    def trend(self) -> np.ndarray:
        """The index's proportional change a year, and its 95% limits."""
        return yearly_change(self.totals)

    @cached_property
    def nominal_trend(self) -> np.ndarray:
        return yearly_change(self.nominal)

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self.findings]

    @cached_property
    def nominal(self) -> Totals:
        """Scaled over the same years as the index."""
        totals = nominal_totals(observed_records(self.setup.records, FAMILIES[self.setup.options.family]))
        return totals if self.abundance is None else replace(totals, reliable=self.totals.scaled)

    @property
    def totals(self) -> Totals:
        return self.nominal if self.abundance is None else self.abundance.area_weighted

    @cached_property
    def index(self) -> pd.DataFrame:
        """A row for each fitted year."""
        nominal = np.nan_to_num(self.nominal.table()["index"].to_numpy())
        return self.totals.table().assign(nominal=nominal, records=self._record_counts)

    @property
    def _record_counts(self) -> np.ndarray:
        return self.setup.records["year"].value_counts().sort_index().to_numpy()

    @property
    def written_index(self) -> pd.DataFrame:
        """The table of index.csv, which also has predicted years, or the years of zeros that an old fit set aside."""
        if self.abundance is not None and self.setup.has_random_time:
            yearly = self.abundance.yearly
            table = yearly.whole.table().merge(self.index[["year", "nominal"]], how="left")
            return table.join(yearly.times[["records", "predicted"]])
        if self.setup.set_aside_years is None:
            return self.index.copy()
        blank = self.setup.set_aside_years.assign(nominal=0.0)
        return pd.concat([self.index, blank]).sort_values("year", ignore_index=True)


def analyse(logbook: Logbook, setup: Setup, start: Mapping[str, float] | None = None) -> Analysis:
    """Fit a setup that its treatment has prepared."""
    options = setup.options
    if options.method == NOMINAL:
        return Analysis(logbook, setup, None, None, ())
    mesh = "" if setup.mesh is None else f" on {len(setup.mesh.vertices):,} mesh vertices"
    log.info(f"Fitting {options.method} ({options.family}) to {len(setup.records):,} records{mesh}")
    fit = fit_setup(setup, start=start)
    log.info("Computing the index and its standard errors")
    abundance = estimate_abundance(fit)
    return Analysis(logbook, setup, fit, abundance, tuple(failures(fit, abundance)))
