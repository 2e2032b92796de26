"""A table by year, whether its series lie in columns, in a column of names, or in rows."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, log_warnings
from cpue._common.tables.dates import LAST_YEAR, read_years
from cpue._common.tables.names import USUAL, fold, holds_names, means, split_unit
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.table import Table, read_table
from cpue._common.wording import listed, on_lines

_YEAR = (*USUAL["year"], "time", "season")
_LABELS = ("series", "survey", "index", "area", "region", "stratum", "month", "quarter", "qtr", "season")
_TOTAL = re.compile(
    r"(grand)?totals?(catch)?|catchtotal|sum|all|合計|計|合计|总计|總計|합계|계|총계|всего|итого"
)
_REMARK = re.compile("note|comment|remark|source|ref|status|unit|備考|备注|비고|примеч")
_MUST_NOT_MIX = ("unit", "units", "catchunit", "species", "speciescode", "stock")
_YEAR_HEADER = re.compile(r"[XYy]?(1[89]\d\d|2[01]\d\d)[年년]?")


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(split_unit(name)[0]))


@dataclass(frozen=True)
class Yearly:
    source: str
    years: np.ndarray
    lines: np.ndarray
    numbers: dict[str, np.ndarray]
    labels: dict[str, np.ndarray]  # the columns that tell apart the rows of one year
    notes: list[str]
    mixed: tuple[str, ...] = ()  # columns that show rows to be of different units or species

    @property
    def numeric(self) -> list[str]:
        return list(self.numbers)

    def pass_notes(self, notes: list[str] | None) -> None:
        """Add what had to be decided to the caller's list, or log it if there is none."""
        if notes is None:
            log_warnings(self.notes)
        else:
            notes += self.notes

    def by_series(self, columns: list[str], name: str | None = None) -> pd.DataFrame:
        """A row for each year, in order, and a column for each series, called `name` if that is given."""
        label = np.array(
            [" ".join(parts) for parts in zip(*self.labels.values(), strict=True)] or [""] * len(self.years)
        )
        keys = pd.MultiIndex.from_arrays([self.years, label])
        if keys.has_duplicates:
            year, series = keys[keys.duplicated()][0]
            lines = self.lines[(self.years == year) & (label == series)]
            raise InputError(
                f"{self.source} has the year {year} more than once{f' for {series}' if series else ''} "
                f"({on_lines(lines)}). Keep one row for each year."
            )
        found = {}
        for series in dict.fromkeys(label.tolist()):
            for column in columns:
                title = series if series and len(columns) == 1 else f"{series} {name or column}".strip()
                found[title] = pd.Series(self.numbers[column][label == series], self.years[label == series])
        return pd.DataFrame(found).sort_index().rename_axis("year")


def read_yearly(source: Source, options: ReadOptions | None, values: tuple[str, ...]) -> Yearly:
    """`values` are the usual names of the column that holds the numbers, which help to find the header."""
    if (
        isinstance(source, pd.DataFrame | pd.Series)
        and source.index.name is None
        and _are_years(source.index)
    ):
        source = source.rename_axis("year") if "year" not in getattr(source, "columns", ()) else source
    table = read_table(source, wanted=[_YEAR, values], options=options)
    if twice := [name[:-2] for name in table.columns if name.endswith("#2") and name[:-2] in table.columns]:
        raise InputError(f"{table.source} has the column '{twice[0]}' more than once. Rename or remove one.")
    unnamed = [name for name in table.columns if re.fullmatch(r"column_\d+|X|V1|\.\.\.1", name)]
    year = table.find(*_YEAR) or next(
        (name for name in unnamed if _are_years(table.parse(name).values)), None
    )
    across = {name: int(match[1]) for name in table.columns if (match := _YEAR_HEADER.fullmatch(name))}
    if len(across) > 1 and (year is None or np.isnan(read_years(table, year).values).all()):
        return _from_rows(table, across)
    if year is None:
        raise InputError(
            f"{table.source} has no column of years. Name it year. Its columns are {listed(table.columns)}."
        )
    years = read_years(table, year).values
    rows = _rows_with_years(table, year, years)
    repeats = len(set(years[rows])) < rows.sum()
    numbers, labels = {}, {}
    for name in table.columns:
        parsed, junk = (part[rows] for part in table.parse(name))
        if name == year or (name in unnamed and (np.diff(parsed) == 1).all() and parsed[0] <= 1):
            continue  # the second is the row numbers of R or pandas
        if _is_label(name, parsed, junk, repeats, values) and len(table.columns) > 2:
            labels[name] = np.array([text or "" for text in table.text(name)[rows]])
        else:
            numbers[name] = table.numbers(name, rows)[rows]
    mixed = [name for name in labels if fold(name) in _MUST_NOT_MIX and len(set(labels[name]) - {""}) > 1]
    labels = _series_labels(labels, repeats)
    return Yearly(
        table.source,
        years[rows].astype(int),
        table.lines[rows],
        numbers,
        labels,
        table.warnings,
        tuple(mixed),
    )


def _is_label(
    name: str, parsed: np.ndarray, junk: np.ndarray, repeats: bool, values: tuple[str, ...]
) -> bool:
    """A column of words, or of whole numbers under a name such as fleet or quarter."""
    if np.isnan(parsed).all() and junk.any():
        return not any(means(name, value) for value in values if value not in _LABELS)
    if (parsed % 1 > 0).any() or (means(name, "index") and not junk.any()):
        return False
    return holds_names(name) or (repeats and any(means(name, label) for label in _LABELS))


def _are_years(values: pd.Index | np.ndarray) -> bool:
    return values.dtype.kind in "if" and bool(((values >= 1800) & (values <= LAST_YEAR)).all())


def _series_labels(labels: dict[str, np.ndarray], repeats: bool) -> dict[str, np.ndarray]:
    """Of the columns of text, those that name series, and not remarks or something that never changes."""
    if repeats:
        return {
            name: texts
            for name, texts in labels.items()
            if len(set(texts)) > 1 and not _REMARK.match(fold(name))
        }
    # One series may follow another without sharing a year.
    named = [name for name in labels if holds_names(name) or any(means(name, s) for s in _LABELS[:3])]
    return {name: labels[name] for name in named if all(labels[name])}


def _rows_with_years(table: Table, column: str, years: np.ndarray) -> np.ndarray:
    """Rows of units, notes and totals have no year and are passed over. Any other row must have one."""
    rows = (years >= 0) & (years <= LAST_YEAR)
    if (years[rows] >= 1000).any():
        rows &= years >= 1000
    has_numbers = np.any([~np.isnan(table.parse(name).values) for name in table.columns], axis=0)
    texts = table.text(column)
    for row in np.flatnonzero(~rows & has_numbers):
        if not (is_total(texts[row] or "") or fold(texts[row] or "") in ("mean", "average", "平均")):
            raise InputError(
                f"{table.source}, line {table.lines[row]}: {table.cell(column, row)} in column '{column}' "
                "is not a year. Give each row its year, or remove the row."
            )
    if not rows.any():
        raise InputError(f"{table.source} has no years in column '{column}'. Write them as 2019.")
    if not rows.all():
        table.warnings.append(f"{table.source}: no year on {on_lines(table.lines[~rows])}, passed over.")
    return rows


def _from_rows(table: Table, years: dict[str, int]) -> Yearly:
    """A table with a row for each series and a column for each year."""
    titles = [table.text(name) for name in table.columns[: table.columns.index(next(iter(years)))]]
    names = [" ".join(filter(None, parts)) for parts in zip(*titles, strict=True)] or ["value"] * len(table)
    if len(set(names)) < len(names):
        raise InputError(f"{table.source} has rows with the same name. Name each series in the first column.")
    grid = np.array([table.numbers(column) for column in years])
    numbers = {name: grid[:, row] for row, name in enumerate(names) if not np.isnan(grid[:, row]).all()}
    return Yearly(
        table.source, np.array(list(years.values())), np.ones(len(years), int), numbers, {}, table.warnings
    )
