"""A header of several rows, in which a name stands over a group of columns, as one name for each column."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from cpue._common.tables.header import Header, Wanted, count_matches
from cpue._common.tables.numbers import MISSING

_MOST_ROWS = 4  # above the row that was found, and below it
_VALUE = re.compile(r"[+-]?[\d.,]+(e[+-]?\d+)?%?|\d+[-/.:]\d+[-/.:]\d.*", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")
_Path = tuple[str, ...]


class Merge(NamedTuple):
    """Merged cells. Rows and columns count from 0, and the last ones are included."""

    top: int
    left: int
    bottom: int
    right: int


def join_header(
    rows: Sequence[Sequence[str]], header: Header, wanted: Wanted, merges: Sequence[Merge] = ()
) -> Header:
    """The header with the rows next to it, if they tell apart columns that it leaves blank or names alike.

    A merged cell that was saved as CSV leaves blanks to its right, so `merges` helps but is not needed.
    """
    start = max(header.row - _MOST_ROWS, 0)
    near = [merge for merge in merges if start <= merge.top <= header.row + _MOST_ROWS]
    area = _Area(
        rows[start : header.row + _MOST_ROWS + 30],
        [merge._replace(top=merge.top - start, bottom=merge.bottom - start) for merge in near],
    )
    found = header.row - start
    if not area.unclear(found, found):
        return header
    blocks = [(top, bottom) for top in area.tops(found) for bottom in area.bottoms(found)]
    top, bottom = min(blocks, key=lambda block: (area.unclear(*block), block[1] - block[0]))
    if top == bottom:
        return header
    reach = max((merge.bottom for merge in area.merges if top <= merge.top <= bottom), default=bottom)
    bottom = max(bottom, min(reach, area.bottoms(found)[-1]))
    names = _names(area.paths(top, bottom), area.rows[found], wanted)
    above = tuple(row for row in header.data_above if row < start + top)
    return Header(start + bottom, names, max(count_matches(names, wanted), header.matched), above)


class _Area:
    """The rows about a header, all of one width."""

    def __init__(self, rows: Sequence[Sequence[str]], merges: list[Merge]) -> None:
        width = max(map(len, rows))
        self.rows = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in rows]
        self.merges = merges
        self._ends = {(merge.top, merge.left): merge.right for merge in merges}

    def _below(self, row: int, column: int, last: int | None = None) -> list[str]:
        return [cells[column] for cells in self.rows[row + 1 : last] if cells[column]]

    def tops(self, found: int) -> list[int]:
        """The rows at which the header could begin. A title has one cell, and is none of them."""
        tops = [found]
        for row in range(found - 1, -1, -1):
            filled = [cell for cell in self.rows[row] if cell]
            if len(filled) < 2 and not any(merge.top == row < merge.bottom for merge in self.merges):
                break
            tops.append(row)
        return tops

    def bottoms(self, found: int) -> list[int]:
        """The rows at which the header could end."""
        bottoms = [found]
        for row in range(found + 1, min(found + 1 + _MOST_ROWS, len(self.rows) - 1)):
            if not self._continues(found, row):
                break
            bottoms.append(row)
        return bottoms

    def _continues(self, found: int, row: int) -> bool:
        filled = {column: cell for column, cell in enumerate(self.rows[row]) if cell}
        if not filled or any(cell.lower() in MISSING for cell in filled.values()):
            return False
        if any(merge.top <= found and merge.bottom >= row for merge in self.merges):
            return True
        if values := [cell for cell in filled.values() if _VALUE.fullmatch(cell)]:
            return len(set(values)) > 1 and all(map(_YEAR.fullmatch, values)) and 0 not in filled
        return any(_VALUE.fullmatch(cell) for column in filled for cell in self._below(row, column))

    def paths(self, top: int, bottom: int) -> list[_Path]:
        """The names over each column, from the top down."""
        paths: list[_Path] = [()] * len(self.rows[top])
        for row in range(top, bottom + 1):
            group: _Path = ()
            end = -1
            for column, cell in enumerate(self.rows[row]):
                divided = bool(self._below(row, column, bottom + 1))
                if cell:
                    group = paths[column] = (*paths[column], cell)
                    end = self._ends.get((row, column), len(paths) if divided else column)
                elif column <= end and divided and paths[column] == group[:-1]:
                    paths[column] = group
                elif not self._below(row, column):
                    end = -1
        return paths

    def unclear(self, top: int, bottom: int) -> int:
        """How many columns with data have no name, or the name of another."""
        paths = [path for column, path in enumerate(self.paths(top, bottom)) if self._below(bottom, column)]
        return len(paths) - len(set(paths) - {()})


def _names(paths: list[_Path], found: list[str], wanted: Wanted) -> list[str]:
    leaves = Counter(path[-1] for path in paths if path)
    groups = Counter(path[0] for path in paths if path)
    repeating = {path[0] for path in paths if path and leaves[path[-1]] > 1}

    def name(path: _Path, own: str) -> str:
        if len(path) < 2:
            return "".join(path)
        # `Position` over `lon` adds nothing, but `catch` over `saury` does.
        has_role = count_matches(path[-1:], wanted) and not count_matches(path[:-1], wanted)
        if path[0] not in repeating and (has_role or path[-1] == own):
            return path[-1]
        return " ".join(path) if groups[path[0]] > 1 else f"{path[0]} ({' '.join(path[1:]).strip('()')})"

    return list(map(name, paths, found))
