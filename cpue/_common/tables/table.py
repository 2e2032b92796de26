"""The one reader behind every tabular input."""

import copy
import os
from collections.abc import Collection, Mapping
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpue._common.errors import InputError, suggest
from cpue._common.tables.cells import Cells, number_text
from cpue._common.tables.data_frames import frame_cells, frame_column
from cpue._common.tables.header import Wanted, column_names
from cpue._common.tables.names import fold, holds_names, means
from cpue._common.tables.non_data_rows import non_data_rows
from cpue._common.tables.numbers import (
    Numbers,
    decimal_marks,
    distinct,
    parse_numbers,
    parse_plain,
    plainly_text,
)
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.sources import load_cells
from cpue._common.tables.text import codes_merge_as_numbers, parse_levels, parse_names, without_unused
from cpue._common.wording import listed, on_lines, quoted


def read_table(source: Source, *, wanted: Wanted = (), options: ReadOptions | None = None) -> "Table":
    """Read a file or frame. `wanted` lists groups of alternative names that mark the table's header."""
    options = options or ReadOptions()
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        name = "the simulated logbook" if "true_index" in source.attrs else "the data frame"
        return Table(name, frame_cells(source, "The data frame"), options, wanted)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A table must be a file's path or a pandas DataFrame, not a {type(source).__name__}."
        )
    return Table(*load_cells(source, wanted, options), options, wanted)


class Table:
    """Named columns, interpreted on request. `lines` holds each row's line in the input."""

    def __init__(self, source: str, cells: Cells, options: ReadOptions, wanted: Wanted = ()) -> None:
        self.source = source
        self.warnings = list(cells.warnings)
        self._separator = cells.separator
        self._decimal = options.decimal
        self._missing = options.missing
        self._parsed: dict[tuple[str, bool], Numbers] = {}
        self._cells = {
            name: column
            for name, header, column in zip(
                column_names(cells.names), cells.names, cells.columns, strict=True
            )
            if header.strip() or column.null_count < len(column)
        }
        self.columns = list(self._cells)
        self.lines = cells.lines
        self.format = cells.format
        self.percent = {
            name for place, name in enumerate(column_names(cells.names)) if place in cells.percent
        }
        skipped = non_data_rows(self._cells, self.lines, wanted, source)
        self.units = {  # from a row of units below the header
            name: str(column[int(skipped["units"].argmax())].as_py() or "").strip("()[] ")
            for name, column in self._cells.items()
            if "units" in skipped
        }
        for kind in filter(None, skipped):
            self.warnings.append(f"{source}: {on_lines(self.lines[skipped[kind]])} skipped as {kind}.")
        if skipped:
            kept = ~np.any(list(skipped.values()), axis=0)
            self._cells = {name: column.filter(kept) for name, column in self._cells.items()}
            self.lines = self.lines[kept]
        if not len(self.lines) or not self.columns:
            raise InputError(
                f"{source} has no rows below its header ({listed(map(quoted, self.columns))}). Give a table "
                "with data."
            )

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, column: str) -> pa.ChunkedArray:
        """The column's cells, not yet interpreted."""
        return self._cells[column]

    def take(self, rows: np.ndarray) -> "Table":
        """The rows at these positions. The position -1 gives a row of blanks."""
        places = pa.array(rows, mask=rows < 0)
        taken = self._holding({name: column.take(places) for name, column in self._cells.items()})
        taken.lines = self.lines[rows]
        return taken

    def with_columns(self, columns: Mapping[str, np.ndarray | pa.ChunkedArray]) -> "Table":
        """The table with these columns added or replaced."""
        added = {
            name: column if isinstance(column, pa.ChunkedArray) else frame_column(pd.Series(column))
            for name, column in columns.items()
        }
        return self._holding(self._cells | added)

    def without(self, columns: Collection[str]) -> "Table":
        return self._holding({name: cells for name, cells in self._cells.items() if name not in columns})

    def _holding(self, cells: dict[str, pa.ChunkedArray]) -> "Table":
        """A table of other cells that shares this one's warnings and decimal marks."""
        table = copy.copy(self)
        table._marks, table._cells, table.columns, table._parsed = self._marks, cells, list(cells), {}
        return table

    def with_unit(self, column: str) -> str:
        """The header, with its unit from a row of units in brackets."""
        return f"{column} ({unit})" if (unit := self.units.get(column)) else column

    def describe(self) -> str:
        """The file's lines, separator and decimal mark, in words."""
        separator = {"\t": "tabs", " ": "spaces", ",": "commas", ";": "semicolons", "|": "bars"}.get(
            self._separator
        )
        marks = [self._decimal] if self._decimal else sorted(self._marks)
        facts = [f"data on lines {self.lines[0]} to {self.lines[-1]}"]
        facts += [f"{separator} between cells"] * bool(separator) + [f"decimal {mark}" for mark in marks]
        return ", ".join(facts)

    def find(self, *names: str) -> str | None:
        """The column with the first of these names that is there, in any case and with or without a unit."""
        for name in names:
            found = [column for column in self.columns if column.split("#")[0] == name or column == name]
            found = found or [column for column in self.columns if fold(column) == fold(name)]
            found = found or [column for column in self.columns if means(column, name)]
            if any(not self._cells[other].equals(self._cells[found[0]]) for other in found[1:]):
                raise InputError(
                    f"{self.source} has several columns that could be '{name}': "
                    f"{listed(map(quoted, found))}. Rename or remove all but one, or give the full name of "
                    "one."
                )
            if found:
                return found[0]
        return None

    def require(self, *names: str) -> str:
        if (column := self.find(*names)) is None:
            raise InputError(f"{self.source} has no column '{names[0]}'. {suggest(names[0], self.columns)}")
        return column

    def cell(self, column: str, row: int | np.integer) -> str:
        """One cell as typed, in quotes, for a message."""
        value = self._cells[column][int(row)].as_py()
        return quoted(number_text(value) if isinstance(value, float) else value or "")

    def parse(self, column: str, *, grouping: bool = True, codes: bool = True) -> Numbers:
        """The column as numbers, marking the cells that are neither numbers nor missing.

        Without `codes`, a number that was declared a code for a missing value stays a number.
        """
        values, unreadable = self._parse(column, grouping)
        if self._missing and unreadable.any():
            unreadable = unreadable & ~np.asarray(parse_names(self._cells[column]).isin(self._missing))
        if self._missing and codes:
            declared = pd.to_numeric(pd.Series(self._missing), errors="coerce").to_numpy(float)
            # A file of single-precision numbers holds -99.9 as -99.90000153.
            values = np.where(np.isin(values, [*declared, *declared.astype("float32")]), np.nan, values)
        return Numbers(values, unreadable)

    def _parse(self, column: str, grouping: bool) -> Numbers:
        cells = self._cells[column]
        if (column, grouping) not in self._parsed:
            quick = cells.type == pa.float64() or not grouping or self._points_are_decimal
            cells = cells.cast(pa.string()) if pa.types.is_dictionary(cells.type) else cells
            parsed = parse_plain(cells) if quick else None
            self._parsed[column, grouping] = parsed or parse_numbers(
                cells, partial(self._choose_decimal_mark, column), grouping
            )
        return self._parsed[column, grouping]

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(column for column in self._cells.values() if column.type == pa.string())

    @cached_property
    def _points_are_decimal(self) -> bool:
        if self._decimal:
            return self._decimal == "point"
        return self._marks == {"point"} or (not self._marks and self._separator not in (";", "\t"))

    def _choose_decimal_mark(self, column: str, shown: set[str], row: int) -> str:
        if self._decimal:
            return self._decimal
        marks, value = shown or self._marks, self.cell(column, row)
        if "." in value and self._separator not in (";", "\t") and not shown:
            # With these separators a decimal comma is unusual, so other columns cannot prove it.
            marks = {"point"} if marks != {"comma"} else set()
        if len(marks) == 1:
            return next(iter(marks))
        raise InputError(
            f"{self.source}, line {self.lines[row]}: {value} in column '{column}' could have a decimal mark "
            "or a thousands separator. Say which mark is the decimal one with --decimal point or --decimal "
            "comma, or save the file with commas between cells and plain numbers such as 1234.5."
        )

    def numbers(self, column: str, rows: np.ndarray | bool = True) -> np.ndarray:
        """The column as floats, NaN where missing. A cell of those rows that is not a number is an error."""
        values, unreadable = self.parse(column)
        if (unreadable := unreadable & rows).any():
            row = int(unreadable.argmax())
            raise InputError(
                f"{self.source}, line {self.lines[row]}: {self.cell(column, row)} in column '{column}' is "
                "not a number. Correct it, or leave it blank if it is missing."
            )
        return values.copy()

    def names(self, column: str) -> pd.Categorical:
        """The column as text, trimmed but otherwise as typed."""
        names = parse_names(self._cells[column])
        declared = names.categories.intersection(self._missing)
        return names.remove_categories(declared) if len(declared) else names

    def text(self, column: str) -> np.ndarray:
        """The column as strings, None where missing."""
        names = self.names(column)
        return np.array([*names.categories, None], object)[names.codes]

    def names_without(self, column: str, pattern: str) -> pd.Categorical:
        """The column as text, less what matches `pattern`. It leaves fewer distinct cells to parse."""
        cells = self._cells[column]
        if cells.type == pa.string():
            codes, values = distinct(cells)
            cut = pc.replace_substring_regex(values, pattern, "")
            cells = pa.chunked_array([cut.take(pa.array(codes, mask=codes < 0))])
        return parse_names(cells)

    def values(self, column: str, rows: np.ndarray | slice = slice(None)) -> np.ndarray | pd.Categorical:
        """Those rows of a column as floats if it measures something, and otherwise as text."""
        cells = self._cells[column]
        if not (holds_names(column) or pa.types.is_dictionary(cells.type) or plainly_text(cells)):
            values, unreadable = (part[rows] for part in self.parse(column))
            if not unreadable.any() and not codes_merge_as_numbers(cells, values):
                return values
            if unreadable.any() and (tolerated := _tolerated_share_of_text(values)):
                first = np.arange(len(self))[rows][unreadable.argmax()]
                numeric = unreadable.sum() <= max(tolerated * len(unreadable), 1)
                self.warnings.append(
                    f"{self.source}: column '{column}' holds numbers, but not on "
                    f"{on_lines(self.lines[rows][unreadable])} ({self.cell(column, first)}). "
                    + (
                        "Those were taken as missing."
                        if numeric
                        else "All of it was read as text. Correct those cells if it is a measurement."
                    )
                )
                if numeric:
                    return values
        names = without_unused(self.names(column)[rows])
        if pa.types.is_dictionary(cells.type) and cells.type.ordered:  # a factor of an R file
            levels = [level for level in parse_levels(cells) if level in names.categories]
            return names.reorder_categories(levels, ordered=True)
        return names

    def frame(self) -> pd.DataFrame:
        """Every column: measurements as floats, and the rest as text."""
        columns = {name: self.values(name) for name in self.columns}
        return pd.DataFrame(
            {
                name: v if isinstance(v, np.ndarray) else v.astype(v.categories.dtype)
                for name, v in columns.items()
            }
        )


def _tolerated_share_of_text(values: np.ndarray) -> float:
    """The share of words that a column of these numbers may hold. A few whole numbers may well be codes."""
    known = values[~np.isnan(values)]
    return 0.5 if (known > np.floor(known)).any() else 0.1 if len(np.unique(known)) > 30 else 0.0
