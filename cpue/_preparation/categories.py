"""One logbook for each age, size or species."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.finding import Finding, Rank
from cpue._common.limits import check_limit
from cpue._common.wording import counted, listed
from cpue._formula.factors import level_labels, sort_levels
from cpue._formula.names import find
from cpue._logbook.logbook import Logbook
from cpue._logbook.role_names import identifies_hauls
from cpue._logbook.species_rows import SEPARATE_RECORDS
from cpue._model.setup import Options
from cpue._preparation.seasons import with_season

_DESCRIBE_HAULS = ("file", "year", "month", "date", "lon", "lat", "x", "y")
_NOTABLE_GAPS = 0.05  # of the rows that a full table would have


@dataclass(frozen=True)
class Categories:
    """`logbook` has a record for each haul and category, and `labels` has each record's category."""

    column: str
    logbook: Logbook
    labels: pd.Categorical
    findings: tuple[Finding, ...]

    @property
    def names(self) -> list[str]:
        return list(self.labels.categories)

    def logbooks(self) -> Mapping[str, Logbook]:
        """Those of the categories that were ever caught."""
        groups = self.logbook.records.groupby(self.labels, observed=True)
        return {
            str(name): replace(self.logbook, records=own.reset_index(drop=True))
            for name, own in groups
            if own["catch"].any()
        }


def periods_of_absence(options: Options) -> list[list[str]]:
    """The periods in which a category can be absent, as the columns that identify each. They have fixed effects."""
    if options.time_step == "year":
        return [["year"]]
    return (
        [["year", options.time_step]] if options.time_effects == "step" else [["year"], [options.time_step]]
    )


def split_categories(logbook: Logbook, asked: str, options: Options) -> Categories:
    within = logbook._within_hauls
    known = [*logbook.records, *(() if within is None else within.drop(columns="catch"))]
    column = find(asked, known, logbook.headers)
    if column is None:
        raise InputError(f"--category names no column of the logbook: '{asked}'. {suggest(asked, known)}")
    if column in (*_DESCRIBE_HAULS, "catch", "effort", "line"):
        raise InputError(
            f"--category needs a column of ages, sizes or species, and '{asked}' is the {column}. Name another."
        )
    if column == options.time_step:
        raise InputError(f"--category and --time-step both name the {column}. Remove one of them.")
    logbook = with_season(replace(logbook, _within_hauls=None), options.time_step)
    if within is not None and column in within:
        logbook, findings = _from_hauls(logbook, within, column)
    else:
        logbook = logbook.drop(logbook.records[column].isna(), f"missing {column}")
        logbook, findings = _from_rows(logbook, column, periods_of_absence(options))
    return Categories(column, logbook, _labels(logbook.records[column], column), tuple(findings))


def _labels(values: pd.Series, column: str) -> pd.Categorical:
    codes, distinct = pd.factorize(values)
    check_limit("categories", len(distinct), f"The column '{column}'")
    labels = level_labels(distinct)
    if len(set(labels)) < 2:
        raise InputError(
            f"--category needs two values or more in '{column}', which has {listed(labels) or 'none'}. "
            "Check the column and --where."
        )
    return pd.Categorical([*labels, None], sort_levels(list(set(labels))))[codes]


def _from_hauls(logbook: Logbook, within: pd.DataFrame, column: str) -> tuple[Logbook, list[Finding]]:
    """With --haul, each haul has a record already. Its catch is shared among its rows' categories."""
    hauls, keys = logbook.records, [name for name in ("file", "line") if name in within]
    within = within.merge(
        hauls[keys].astype(within[keys].dtypes).assign(_haul=np.arange(len(hauls))), on=keys
    )
    labels, haul = _labels(within[column], column), within["_haul"].to_numpy()
    catch, names = within["catch"].to_numpy(float), labels.categories
    total = np.bincount(haul, catch, len(hauls))
    to_logbook_unit = np.divide(
        hauls["catch"].to_numpy(float), total, out=np.ones(len(total)), where=total > 0
    )
    table = np.zeros((len(names) + 1, len(hauls)))  # the last row takes the catches without a category
    np.add.at(table, (labels.codes, haul), catch)
    records = pd.concat(
        [
            hauls.assign(**{column: name}, catch=own * to_logbook_unit)
            for name, own in zip(names, table, strict=False)
        ],
        ignore_index=True,
    )
    findings = []
    if unnamed := table[-1].sum():
        statement = (
            f"{unnamed / table.sum():.1%} of the catch, in {counted(int((table[-1] > 0).sum()), 'haul')}, has no "
            f"{column}. It is in no category, so the catches of those hauls are too low."
        )
        remedy = "Share it among the categories, or leave those hauls out."
        findings.append(Finding("categories", Rank.CAUTION, statement, remedy, unnamed / table.sum()))
    return replace(logbook, records=records), findings


def _from_rows(logbook: Logbook, column: str, periods: list[list[str]]) -> tuple[Logbook, list[Finding]]:
    """A category gets a zero catch for every haul of a period in which it has no row."""
    records = logbook.records
    labels = _labels(records[column], column)
    describing = [*_DESCRIBE_HAULS, logbook.columns.get("vessel"), *(name for own in periods for name in own)]
    keys = [name for name in dict.fromkeys(describing) if name in records and name != column]
    place = records.groupby(keys, observed=True, dropna=False).ngroup()
    # Several hauls may have the same values in all those columns, so their order tells them apart.
    hauls = records[~pd.concat([place, place.groupby([place, labels.codes]).cumcount()], axis=1).duplicated()]
    if not records.duplicated([*keys, *filter(identifies_hauls, records.columns), column]).any():
        # The categories explain why a haul has several rows.
        logbook = replace(
            logbook, warnings=tuple(own for own in logbook.warnings if SEPARATE_RECORDS not in own)
        )
    frames, gaps = [records], 0
    for _, own in records.groupby(labels, observed=True):
        present = np.ones(len(hauls), bool)
        for period in periods:
            present &= pd.MultiIndex.from_frame(hauls[period]).isin(pd.MultiIndex.from_frame(own[period]))
        if not present.all():
            frames.append(hauls[~present].assign(**{column: own[column].iloc[0]}, catch=0.0))
        gaps += int(present.sum()) - len(own)
    return replace(logbook, records=pd.concat(frames, ignore_index=True)), _gap_findings(
        records, column, gaps
    )


def _gap_findings(records: pd.DataFrame, column: str, gaps: int) -> list[Finding]:
    if not gaps:
        return []
    share = gaps / (gaps + len(records))
    has_zeros = (records["catch"] == 0).any()
    statement = (
        f"Not every haul has a row for each {column}: {gaps:,} rows are missing ({share:.1%})"
        f"{'' if has_zeros else ', and no catch is zero'}. They were taken as not measured, and not as zero catches."
    )
    remedy = "If a missing row means that none was caught, name the columns that identify a haul with --haul."
    rank = Rank.SERIOUS if share > _NOTABLE_GAPS and not has_zeros else Rank.CAUTION
    return [
        Finding("categories", rank, statement, remedy, share, "the table seems to leave out its zero catches")
    ]
