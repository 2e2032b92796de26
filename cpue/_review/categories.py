"""A standardization of each category, and what they give together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._common.finding import Finding, Rank, ranked
from cpue._common.wording import listed, year_runs
from cpue._derived.abundance import Totals
from cpue._derived.composition import composition, summed_totals
from cpue._review.analysis import Analysis

_TOTALS = ["total", "total_se_log"]


@dataclass(frozen=True)
class CategoryAnalyses:
    """`names` has every category in order. One that was never caught has no analysis."""

    column: str
    names: Sequence[str]
    analyses: Mapping[str, Analysis]
    added: tuple[Finding, ...] = ()

    @property
    def first(self) -> Analysis:
        """For what the categories share: the logbook's columns, the grid and the method."""
        return next(iter(self.analyses.values()))

    @property
    def converged(self) -> bool:
        return all(own.converged for own in self.analyses.values())

    @cached_property
    def years(self) -> np.ndarray:
        return np.unique(np.concatenate([own.totals.years for own in self.analyses.values()]))

    @cached_property
    def absences(self) -> dict[str, np.ndarray]:
        """The years with records in which a category was never caught."""
        fished = np.unique(
            np.concatenate([own.setup.records["year"].unique() for own in self.analyses.values()])
        )
        found = dict.fromkeys(self.names, self.years)
        for name, own in self.analyses.items():
            records = own.setup.records
            found[name] = np.setdiff1d(fished, records.loc[records["catch"] > 0, "year"].unique())
        return found

    @cached_property
    def indices(self) -> pd.DataFrame:
        """The table of index_by_category.csv. An absent category has an index and a total of zero."""
        tables = {}
        for name in self.names:
            own = self.analyses[name].index if name in self.analyses else self.first.index.iloc[:0]
            own = own.set_index("year").reindex(self.years)
            own.loc[self.absences[name], ["se_log", "total_se_log"]] = np.nan
            own.loc[self.absences[name], ["index", "lower", "upper", "total", "nominal"]] = 0.0
            tables[name] = own.astype({"records": "Int64"})
        return _stacked(tables, ["year"])

    @cached_property
    def composition(self) -> pd.DataFrame:
        return composition(self.indices[["year", "category", *_TOTALS]], ["year"])

    @cached_property
    def composition_by_step(self) -> pd.DataFrame | None:
        season = self.first.setup.season
        if season is None:
            return None
        times = ["year", season]
        fitted = {
            name: own.abundance.by_step.set_index(times).reindex(columns=_TOTALS)
            for name, own in self.analyses.items()
            if own.abundance is not None
        }
        steps = pd.concat(fitted.values()).index.unique()
        tables = {}
        for name in self.names:
            own = fitted.get(name, pd.DataFrame(columns=_TOTALS, dtype=float)).reindex(steps)
            own.loc[steps.get_level_values("year").isin(self.absences[name])] = 0.0, np.nan
            tables[name] = own
        return composition(_stacked(tables, times), times)

    @cached_property
    def totals(self) -> Totals:
        """Of all categories together."""
        totals = self.indices["total"].to_numpy().reshape(len(self.years), len(self.names)).T
        covariances = np.zeros((len(self.names), len(self.years), len(self.years)))
        for name, own in self.analyses.items():
            place, years = list(self.names).index(name), own.totals.years
            matrix = pd.DataFrame(own.totals.covariance, years, years).reindex(
                index=self.years, columns=self.years
            )
            absent = totals[place] == 0
            covariances[place] = np.where(absent[:, None] | absent, 0.0, matrix)
        return summed_totals(self.years, totals, covariances)

    @cached_property
    def index(self) -> pd.DataFrame:
        """The table of index.csv, for the sum of the categories."""
        rates = pd.DataFrame(
            {name: pd.Series(own.nominal.total, own.nominal.years) for name, own in self.analyses.items()}
        )
        nominal = rates.sum(axis=1, min_count=1).reindex(self.years)
        records = self.indices.groupby("year")["records"].max().fillna(0).to_numpy(int)
        return self.totals.table().assign(
            nominal=(nominal / nominal.mean()).fillna(0).to_numpy(), records=records
        )

    @cached_property
    def dropped(self) -> pd.DataFrame:
        return pd.concat([own.logbook.dropped for own in self.analyses.values()]).drop_duplicates(
            ignore_index=True
        )

    @cached_property
    def findings(self) -> list[Finding]:
        """A finding that is not true of every category names those that it is true of."""
        names: dict[Finding, list[str]] = {}
        for name, analysis in self.analyses.items():
            for finding in analysis.findings:
                names.setdefault(finding, []).append(name)
        found = [
            finding if len(own) == len(self.analyses) else self._about(own, finding)
            for finding, own in names.items()
        ]
        return ranked([*self.added, *self._other_references(), *self._absence_findings(), *found])

    def _about(self, names: list[str], finding: Finding) -> Finding:
        subject = f"{self.column} {listed(names)}"
        summary = finding.summary and f"for {subject}, {finding.summary}"
        return replace(finding, statement=f"For {subject}: {finding.statement}", summary=summary)

    def _absence_findings(self) -> list[Finding]:
        absent = [
            f"{name} ({year_runs(years) if name in self.analyses else 'all years'})"
            for name, years in self.absences.items()
            if len(years)
        ]
        statement = f"There was no catch of {self.column} {listed(absent)}, so its total and proportion are zero there."
        return [Finding("categories", Rank.CAUTION, statement)] if absent else []

    def _other_references(self) -> list[Finding]:
        """Totals can be added only if they are given at the same catchability."""
        held = pd.DataFrame(
            dict(own.fit.parts[0].predictor.spec.reference)
            for own in self.analyses.values()
            if own.fit is not None
        )
        differing = [
            name for name in held if _differ(held[name].dropna(), self.first.setup.records.get(name))
        ]
        if not differing:
            return []
        statement = (
            f"The categories have different records, so their totals are given at different values of "
            f"{listed(differing)}. That distorts the composition."
        )
        summary = "the categories are given at different catchability"
        return [
            Finding(
                "categories", Rank.SERIOUS, statement, "Choose one value of each with --at.", None, summary
            )
        ]


def _differ(values: pd.Series, records: pd.Series | None) -> bool:
    """Means of a number may differ by a hundredth of its SD, as when a few rows are lacking."""
    if records is None or not pd.api.types.is_numeric_dtype(values):
        return values.astype(str).nunique() > 1
    return bool(values.max() - values.min() > 0.01 * records.std())


def _stacked(tables: Mapping[str, pd.DataFrame], times: list[str]) -> pd.DataFrame:
    """One row for each time and category, in the order that the tables have."""
    rows = [own.reset_index(names=times).assign(category=name) for name, own in tables.items()]
    table = pd.concat(rows).sort_index(kind="stable").reset_index(drop=True)
    return table[[*times, "category", *table.columns.drop([*times, "category"])]]
