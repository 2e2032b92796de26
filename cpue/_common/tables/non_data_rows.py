"""Rows below the header that are not data: blank rows, units, repeated headers and footnotes."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpue._common.tables.numbers import MISSING

_MOST_FOOTNOTES = 50
_STARTS_AS_NUMBER = re.compile(r"\W{0,2}\d")


def non_data_rows(cells: dict[str, pa.ChunkedArray], length: int) -> dict[str, np.ndarray]:
    """For each kind, its rows. Blank rows have the empty name, as they need no mention."""
    blank = _blank(list(cells.values()), length)
    filled = np.flatnonzero(~blank)
    found = {"": blank}
    if len(cells) > 1 and len(filled) > 1:
        ends = [*filled[:2], *filled[::-1][:_MOST_FOOTNOTES]]
        first, second, *last = zip(*(column.take(ends).to_pylist() for column in cells.values()), strict=True)
        notes = next((count for count, row in enumerate(last) if not _is_footnote(row)), len(last))
        found["a repeated header"] = _repeated_headers(cells, length)
        for kind, rows in (("units", filled[: _is_units(first, second)]), ("a note", filled[::-1][:notes])):
            found[kind] = np.zeros(length, bool)
            found[kind][rows] = True
    return {kind: rows for kind, rows in found.items() if rows.any()}


def _blank(columns: list[pa.ChunkedArray], length: int) -> np.ndarray:
    blank = np.ones(length, bool)
    for column in columns:
        if column.null_count == 0:
            return np.zeros(length, bool)
        blank &= column.is_null().to_numpy()
    return blank


def _is_number(cell: object) -> bool:
    return isinstance(cell, float) or bool(
        re.fullmatch(r"[+-]?[.,]?\d[\d.,]*(e[+-]?\d+)?", str(cell).strip())
    )


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().lower() not in MISSING and not _STARTS_AS_NUMBER.match(cell)


def _is_units(first: tuple[object, ...], second: tuple[object, ...]) -> bool:
    """No numbers, but words or dashes above the next row's numbers."""
    above_numbers = (_is_word(cell) and _is_number(below) for cell, below in zip(first, second, strict=True))
    no_digits = not any(re.search(r"\d", str(cell)) for cell in first) and any(map(_is_number, second))
    return not any(map(_is_number, first)) and (no_digits or any(above_numbers))


def _is_footnote(row: tuple[object, ...]) -> bool:
    return len(row) > 2 and _is_word(row[0]) and all(cell is None for cell in row[1:])


def _repeated_headers(cells: dict[str, pa.ChunkedArray], length: int) -> np.ndarray:
    """The rows that joining several files leaves behind."""
    repeated = np.ones(length, bool)
    for name in list(cells)[:-4:-1]:
        if cells[name].type != pa.string():
            return np.zeros(length, bool)
        if repeated.any():
            repeated &= pc.equal(cells[name], name).fill_null(False).to_numpy()
    return repeated
