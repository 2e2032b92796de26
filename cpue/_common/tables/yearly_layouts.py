"""Read a table by year, whether its series lie in columns, in a column of names, or in rows."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.tables.choosing import SHEET_COLUMN, YEAR_IN_NAME
from cpue._common.tables.dates import FIRST_YEAR, LAST_YEAR, read_years
from cpue._common.tables.header import YEAR_HEADER
from cpue._common.tables.long_tables import series_labels, spread_measures
from cpue._common.tables.meanings import INDEX, SERIES_LABEL, STEP, YEAR, is_total
from cpue._common.tables.names import columns_named, fold, holds_names, means, mentions
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.program_tables import in_plain_layout
from cpue._common.tables.side_by_side import joined_by_year, tables_by_year
from cpue._common.tables.table import Table, read_table
from cpue._common.tables.yearly import Yearly
from cpue._common.wording import listed, on_lines, quoted

_MUST_NOT_MIX = ("unit", "units", "catchunit", "species", "speciescode", "stock")
_UNNAMED = re.compile(r"column_\d+|X|V1|\.\.\.1")
# A season with a name, such as spring, is a survey of its own. One with a number is a part of the year.
_STEP_VALUE = re.compile(
    r"[qs]?-?[\d.]+[月월]?|i{1,3}|iv|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?|",
    re.IGNORECASE,
)
_FOOTNOTED = r"^\s*(\d[\d., ]*?)\s*[*†‡※]+\s*$"
_SUMMARIES = ("total", "mean", "average", "avg", "median", "平均", "合計", "合计", "평균")


def read_yearly(source: Source, options: ReadOptions | None, values: tuple[str, ...]) -> Yearly:
    """`values` are the usual names of the column that holds the numbers, which help to find the header."""
    if (
        isinstance(source, pd.DataFrame | pd.Series)
        and source.index.name is None
        and _are_years(source.index)
    ):
        source = source.rename_axis("year") if "year" not in getattr(source, "columns", ()) else source
    table = in_plain_layout(read_table(source, wanted=[YEAR, values], options=options), values)
    table = _without_footnote_marks(table)
    if beside := tables_by_year(table):
        return joined_by_year(table, [_from_columns(own, year, values) for year, own in beside.items()])
    unnamed = (name for name in table.columns if _UNNAMED.fullmatch(name))
    year = table.find(*YEAR) or next((name for name in unnamed if _are_years(table.parse(name).values)), None)
    across = [match for name in table.columns if (match := YEAR_HEADER.fullmatch(name))]
    has_header = not _are_years(read_years(table, table.columns[0]).values) or year is not None
    if len(across) > 1 and has_header and (year is None or np.isnan(read_years(table, year).values).all()):
        return _from_rows(table, across)
    if year is None:
        cause = "Name it year" if has_header else "Put a header above the data, such as year,catch"
        raise InputError(
            f"{table.source} has no column of years. {cause}. Its columns are {listed(table.columns)}."
        )
    _refuse_repeated_names(table, table.columns)
    return spread_measures(_from_columns(table, year, values))


def _refuse_repeated_names(table: Table, names: Iterable[str]) -> None:
    if twice := [name[:-2] for name in names if name.endswith("#2") and name[:-2] in table.columns]:
        raise InputError(f"{table.source} has the column '{twice[0]}' more than once. Rename or remove one.")


def _from_columns(table: Table, year: str, values: tuple[str, ...]) -> Yearly:
    """A table with a column of years."""
    years = _whole_years(table, year)
    rows = _rows_with_years(table, year, years)
    years, repeats = years[rows].astype(int), len(set(years[rows])) < rows.sum()
    numbers, texts, percent = {}, {}, set(table.percent)
    for name in table.columns:
        parsed, unreadable = (part[rows] for part in table.parse(name))
        if name == year or (_UNNAMED.fullmatch(name) and _are_row_numbers(table, name, parsed)):
            continue
        own = np.array([text or "" for text in table.text(name)[rows]])
        if name == SHEET_COLUMN and all(map(YEAR_IN_NAME.search, own)):
            continue
        if (
            unreadable.any()
            and np.isnan(parsed).all()
            and (fractions := _typed_percent(own, unreadable)) is not None
        ):
            numbers[name], percent = fractions, percent | {name}
        elif len(table.columns) > 2 and _is_label(table, name, parsed, unreadable, repeats, values):
            texts[name] = own
        else:
            numbers[name] = table.numbers(name, rows)[rows]
    mixed = _mixed(texts)
    steps = {
        name: texts.pop(name)
        for name in columns_named(list(texts), STEP)
        if all(_STEP_VALUE.fullmatch(text) or is_total(text) for text in set(texts[name]))
    }
    labels = series_labels(table, years, texts, list(steps.values()))
    return Yearly(table, year, years, table.lines[rows], numbers, labels, steps, mixed, frozenset(percent))


def _whole_years(table: Table, column: str) -> np.ndarray:
    """A time such as 2019.5, the middle of 2019, belongs to that year."""
    years, times = read_years(table, column).values, table.parse(column, grouping=False).values
    within = np.isnan(years) & (times >= FIRST_YEAR) & (times <= LAST_YEAR)
    if within.any():
        table.warnings.append(
            f"{table.source}: the times in {quoted(column)} were rounded down to whole years."
        )
    return np.where(within, np.floor(times), years)


def _are_row_numbers(table: Table, name: str, values: np.ndarray) -> bool:
    """As R and pandas write them. After a subset they have gaps, and then only a blank first header shows them."""
    if name in ("column_1", "...1") and len(table.columns) > 2:
        return bool((values % 1 == 0).all()) and len(set(values)) == len(values)
    return bool((np.diff(values) == 1).all() and values[0] <= 1)


def _without_footnote_marks(table: Table) -> Table:
    """Published tables mark a preliminary number as 4720*."""
    plain = {}
    for name in table.columns:
        if (cells := table.cells(name)).type == pa.string():
            marked = pc.match_substring_regex(cells, _FOOTNOTED).fill_null(False).to_numpy()
            if marked.any():
                plain[name] = pc.replace_substring_regex(cells, _FOOTNOTED, r"\1")
                table.warnings.append(
                    f"{table.source}: {quoted(name)} has a footnote mark on {on_lines(table.lines[marked])}. "
                    "The number was used."
                )
    return table.with_columns(plain) if plain else table


def _typed_percent(texts: np.ndarray, filled: np.ndarray) -> np.ndarray | None:
    """Cells such as 20% as fractions, if all the filled ones are so."""
    found = [re.fullmatch(r"(\d{1,3}(?:[.,]\d+)?) ?[%％]", text) for text in texts]
    fractions = np.array([float(match[1].replace(",", ".")) / 100 if match else np.nan for match in found])
    return None if np.isnan(fractions[filled]).any() else fractions


def _is_label(
    table: Table,
    name: str,
    parsed: np.ndarray,
    unreadable: np.ndarray,
    repeats: bool,
    values: tuple[str, ...],
) -> bool:
    """A column of words, or of whole numbers under a name such as fleet or quarter."""
    if np.isnan(parsed).all() and unreadable.any():
        return not any(means(name, value) for value in values if value not in SERIES_LABEL)
    if columns_named([name], STEP) and (repeats or bool(table.format)):
        return True
    if (parsed % 1 > 0).any():
        return False
    if (
        not (repeats or unreadable.any())
        and name != SHEET_COLUMN
        and len(np.unique(parsed)) > max(len(parsed) / 4, 3)
    ):
        return False  # with one row a year, `vessel` counts the vessels
    if means(name, "index") and not unreadable.any():  # in Stock Synthesis's tables it is the fleet's number
        few = len(np.unique(parsed)) <= max(len(parsed) / 2, 1)
        return (few or bool(table.format)) and len(columns_named(table.columns, (*INDEX, *values))) > 1
    return (
        holds_names(name) or name == SHEET_COLUMN or (repeats and bool(columns_named([name], SERIES_LABEL)))
    )


def _are_years(values: pd.Index | np.ndarray) -> bool:
    return values.dtype.kind in "if" and bool(((values >= FIRST_YEAR) & (values <= LAST_YEAR)).all())


def _rows_with_years(table: Table, column: str, years: np.ndarray) -> np.ndarray:
    """Rows of units, notes and totals have no year and are skipped. Any other row must have one."""
    rows = (years >= 0) & (years <= LAST_YEAR)
    if (years[rows] >= 1000).any():
        rows &= years >= 1000
    own = [name for name in table.columns if name != SHEET_COLUMN]
    has_numbers = np.any([~np.isnan(table.parse(name).values) for name in own], axis=0)
    texts = table.text(column)
    for row in np.flatnonzero(~rows & has_numbers):
        if not (is_total(texts[row] or "") or mentions(texts[row] or "", _SUMMARIES)):
            raise InputError(
                f"{table.source}, line {table.lines[row]}: {table.cell(column, row)} in column '{column}' "
                "is not a year. Give each row its year, or remove the row."
            )
    if not rows.any():
        raise InputError(f"{table.source} has no years in column '{column}'. Write them as 2019.")
    if not rows.all():
        table.warnings.append(
            f"{table.source}: there is no year on {on_lines(table.lines[~rows])}. Rows without a year were "
            "skipped."
        )
    return rows


def _from_rows(table: Table, across: list[re.Match[str]]) -> Yearly:
    """A table with a row for each series and a column for each year."""
    if len(groups := list(dict.fromkeys(match[1].strip() for match in across))) > 1:
        raise InputError(
            f"{table.source} has years under several headings ({listed(map(quoted, groups))}). "
            "Give a table with one of them."
        )
    years = {match[0]: int(match[2]) for match in across}
    _refuse_repeated_names(table, [name for name in table.columns if name[:-2] in years])
    first = table.columns.index(next(iter(years)))
    titles = [table.text(name) for name in table.columns[:first]]
    names = [" ".join(filter(None, parts)) for parts in zip(*titles, strict=True)] or ["value"] * len(table)
    if len(set(names)) < len(names):
        raise InputError(f"{table.source} has rows with the same name. Name each series in the first column.")
    check_limit("columns", len(names), table.source)
    if unread := [name for name in table.columns[first:] if name not in years and not is_total(name)]:
        table.warnings.append(
            f"{table.source}: these columns were not read, because their headers are not years: "
            f"{listed(map(quoted, unread))}."
        )
    grid = np.array([table.numbers(column) for column in years])
    numbers = {name: grid[:, row] for row, name in enumerate(names) if not np.isnan(grid[:, row]).all()}
    mixed = _mixed({name: table.text(name) for name in table.columns[:first]})
    return Yearly(table, "", np.array(list(years.values())), np.ones(len(years), int), numbers, mixed=mixed)


def _mixed(texts: dict[str, np.ndarray]) -> tuple[str, ...]:
    """The columns that show the rows to be of several species or units."""
    return tuple(
        name for name in texts if fold(name) in _MUST_NOT_MIX and len(set(texts[name]) - {"", None}) > 1
    )
