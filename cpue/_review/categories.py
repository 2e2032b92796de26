"""A standardization of each category, and what they give together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._common.finding import Finding, Rank, ranked
from cpue._common.wording import listed, year_runs
from cpue._derived.composition import CategorySeries, reordered
from cpue._derived.time_series import TimeSeries
from cpue._review.analysis import Analysis
from cpue._review.merging import merged_findings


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
    def absences(self) -> dict[str, np.ndarray]:
        """The years with records in which a category was never caught."""
        fished = np.unique(np.concatenate([own.setup.years for own in self.analyses.values()]))
        found = dict.fromkeys(self.names, fished)
        for name, own in self.analyses.items():
            records = own.setup.records
            found[name] = np.setdiff1d(fished, records.loc[records["catch"] > 0, "year"].unique())
        return found

    @cached_property
    def yearly(self) -> CategorySeries:
        return self._series({name: _yearly(own) for name, own in self.analyses.items()}, ["year"])

    @cached_property
    def stepwise(self) -> CategorySeries | None:
        found = {
            name: own.abundance.stepwise
            for name, own in self.analyses.items()
            if own.abundance is not None and own.abundance.stepwise is not None
        }
        return self._series(found, ["year", str(self.first.setup.season)]) if found else None

    def _series(self, series: Mapping[str, TimeSeries], keys: list[str]) -> CategorySeries:
        times = (
            pd.concat([own.times for own in series.values()]).groupby(keys, sort=False).max().reset_index()
        )
        order = times["year"] if len(keys) == 1 else self.first.setup.time_of(times)
        times = times.iloc[np.argsort(np.asarray(order))].reset_index(drop=True)
        wanted = pd.MultiIndex.from_frame(times[keys])
        totals, absent = {}, {}
        for name in self.names:
            absent[name] = np.ones(len(times), bool)
            if name in series:
                totals[name] = reordered(
                    series[name].whole, _rows(series[name].times, keys).get_indexer(wanted)
                )
                records = self.analyses[name].setup.records
                caught = records[records["catch"] > 0]
                uncaught = ~wanted.isin(_rows(caught, keys)) & (times["records"] > 0)
                uncaught |= ~times[keys[-1]].isin(caught[keys[-1]]) & (len(keys) > 1)  # never in that season
                no_estimate = uncaught & np.isnan(totals[name].total)
                absent[name] = (no_estimate | times["year"].isin(self.absences[name])).to_numpy()
        return CategorySeries(times, keys, totals, absent)

    @property
    def years(self) -> np.ndarray:
        return self.yearly.times["year"].to_numpy()

    @cached_property
    def index(self) -> pd.DataFrame:
        """The table of index.csv, for the sum of the categories."""
        rates = pd.DataFrame(
            {name: pd.Series(own.nominal.total, own.nominal.years) for name, own in self.analyses.items()}
        )
        nominal, whole = rates.sum(axis=1).reindex(self.years).to_numpy(), self.yearly.summed
        table = whole.whole.table().assign(
            nominal=nominal / nominal[whole.whole.scaled & (nominal > 0)].mean()
        )
        return table.join(
            whole.times[["records", "predicted"] if whole.times["predicted"].any() else ["records"]]
        )

    @cached_property
    def dropped(self) -> pd.DataFrame:
        return pd.concat([own.logbook.dropped for own in self.analyses.values()]).drop_duplicates(
            ignore_index=True
        )

    @cached_property
    def findings(self) -> list[Finding]:
        found = merged_findings(self.analyses, f"{self.column} ")
        found = [own for own in found if own.check != "empty-year"]  # one finding lists all the absences
        return ranked([*self.added, *self._other_references(), *self._absence_findings(), *found])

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
            | {name: str(levels) for name, levels in own.setup.standard.average.items()}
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
        remedy = "Choose the values with --at, or list the levels in --average."
        summary = "the categories are given at different catchability"
        return [Finding("categories", Rank.SERIOUS, statement, remedy, None, summary)]


def _differ(values: pd.Series, records: pd.Series | None) -> bool:
    """Means of a number may differ by a hundredth of its SD, as when a few rows are missing."""
    if records is None or not pd.api.types.is_numeric_dtype(values):
        return values.astype(str).nunique() > 1
    return bool(values.max() - values.min() > 0.01 * records.std())


def _yearly(analysis: Analysis) -> TimeSeries:
    if analysis.abundance is not None:
        return analysis.abundance.yearly
    return TimeSeries(analysis.index[["year", "records"]].assign(predicted=False), analysis.totals, {})


def _rows(frame: pd.DataFrame, keys: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(frame[keys].astype(int).drop_duplicates())
