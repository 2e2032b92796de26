"""Rows below the header that are not data: blank rows, units, further headers, other tables and footnotes."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpue._common.errors import InputError
from cpue._common.tables.header import Wanted, count_matches
from cpue._common.tables.names import TIME_NAMES, columns_named, fold
from cpue._common.tables.numbers import MISSING
from cpue._common.wording import listed, quoted

_MOST_FOOTNOTES = 50
_STARTS_AS_NUMBER = re.compile(r"\W{0,2}\d")


def non_data_rows(
    cells: dict[str, pa.ChunkedArray], lines: np.ndarray, wanted: Wanted, source: str
) -> dict[str, np.ndarray]:
    """For each kind, its rows. Blank rows have the empty name, as they need no mention."""
    blank = _blank(list(cells.values()), len(lines))
    found = {"": blank}
    if len(cells) > 1 and (~blank).sum() > 1:
        repeated, other = _further_headers(cells, ~blank, lines, wanted, source)
        found |= {"a repeated header": repeated, "another table, with other columns": other & ~blank}
        filled = np.flatnonzero(~blank & ~other)
        if len(filled) > 1:
            first, second, *last = _rows(cells, [*filled[:2], *filled[::-1][:_MOST_FOOTNOTES]])
            notes = next((count for count, row in enumerate(last) if not _is_footnote(row)), len(last))
            for kind, rows in (
                ("units", filled[: is_units(first, second)]),
                ("a note", filled[::-1][:notes]),
            ):
                found[kind] = np.zeros(len(lines), bool)
                found[kind][rows] = True
    return {kind: rows for kind, rows in found.items() if rows.any()}


def _rows(cells: dict[str, pa.ChunkedArray], places: list[int]) -> list[tuple[object, ...]]:
    chosen = pa.array(places, pa.int64())
    return list(zip(*(column.take(chosen).to_pylist() for column in cells.values()), strict=True))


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


def is_units(first: tuple[object, ...], second: tuple[object, ...]) -> bool:
    """No numbers, but words or dashes above the next row's numbers."""
    above_numbers = (_is_word(cell) and _is_number(below) for cell, below in zip(first, second, strict=True))
    no_digits = not any(re.search(r"\d", str(cell)) for cell in first) and any(map(_is_number, second))
    return not any(map(_is_number, first)) and (no_digits or any(above_numbers))


def _is_footnote(row: tuple[object, ...]) -> bool:
    return len(row) > 2 and _is_word(row[0]) and all(cell is None for cell in row[1:])


def _further_headers(
    cells: dict[str, pa.ChunkedArray], filled: np.ndarray, lines: np.ndarray, wanted: Wanted, source: str
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that repeat the header, as in joined files, and those of tables with fewer wanted columns."""
    names = list(cells)
    own = [fold(name.partition("#")[0]) for name in names]
    repeated, starts_other = np.zeros((2, len(lines)), bool)
    places = _may_be_headers(cells)
    for place, row in zip(places, _rows(cells, places), strict=True):
        texts = {at: str(cell) for at, cell in enumerate(row) if cell is not None}
        same = [at for at, text in texts.items() if fold(text.strip().lstrip("#")) == own[at]]
        if len(same) > 1 and texts.keys() - {0} <= set(same):  # the first cell may be a row's name
            repeated[place] = True
            continue
        words = list(texts.values())
        known = sum(fold(text) in own for text in words) > 1 or columns_named(words, TIME_NAMES)
        # The first row can be one of units, such as "year, tonnes".
        if len(words) < 2 or not known or not all(map(_is_word, words)) or place == filled.argmax():
            continue
        if count_matches(words, wanted) >= count_matches(names, wanted):
            raise InputError(
                f"{source}, line {lines[place]} is the header of a second table ({listed(map(quoted, words))}), "
                "whose columns differ from those above. Put each table in its own file or sheet."
            )
        starts_other[place] = True
    if not starts_other.any():
        return repeated, starts_other
    last_header = np.maximum.accumulate(np.where(repeated | starts_other, np.arange(len(lines)), 0))
    return repeated, starts_other[last_header]


def _may_be_headers(cells: dict[str, pa.ChunkedArray]) -> list[int]:
    """The rows that have a column's name in the first column, or in that of the time (else the last)."""
    names = list(cells)
    cases = (str, str.lower, str.upper, str.title)
    spellings = pa.array({case(name) for name in (*names, *TIME_NAMES) for case in cases}, pa.string())
    searched = {names[0], [*columns_named(names, TIME_NAMES), names[-1]][0]}
    found = [
        pc.is_in(cells[name], spellings).to_numpy() for name in searched if cells[name].type == pa.string()
    ]
    return np.flatnonzero(np.any(found, axis=0)).tolist()
