"""Find the header among a table's first rows, below any titles and notes."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from cpue._common.limits import check_limit
from cpue._common.tables.names import fold, split_unit
from cpue._common.wording import on_lines

Wanted: TypeAlias = Sequence[Sequence[str]]
ROWS_SEARCHED = 200
YEAR_HEADER = re.compile(r"(.* |[XYy\[]?)(1[89]\d\d|2[01]\d\d)[年년\]]?")  # 2019, X2019, [2019], Catch 2019
_NUMBER = re.compile(r"\s*[+-]?[\d.,]+\s*")


class Header(NamedTuple):
    row: int
    names: list[str]
    matched: int  # how many of the wanted groups it holds
    data_above: tuple[int, ...] = ()  # the rows above it that look like data, and not like titles


def count_matches(names: Sequence[str], wanted: Wanted) -> int:
    keys = {key for name in names if len(name) < 200 for key in (fold(name), split_unit(name)[0])}
    return sum(any(fold(name) in keys for name in group) for group in wanted)


def find_header(rows: Sequence[Sequence[str]], wanted: Wanted, source: str) -> Header | None:
    """The first of the fullest rows with the most wanted names. A row of words is preferred to one with numbers."""
    best, best_rank = None, (-1, -1)
    for position, row in enumerate(rows[:ROWS_SEARCHED]):
        filled = [cell for cell in row if cell.strip()]
        if not filled:
            continue
        check_limit("columns", len(filled), source)
        words = [cell for cell in filled if not _NUMBER.fullmatch(cell)]
        matched = count_matches([*words, *["year"] * _has_run_of_years(filled)], wanted)
        rank = (matched, len(filled) + 2 * (len(words) == len(filled))) if len(filled) > 1 else (0, 0)
        if rank > best_rank:
            best, best_rank = Header(position, list(row), matched), rank
        if matched == len(wanted) > 2:
            break
    return best and best._replace(data_above=tuple(at for at in range(best.row) if _is_data(rows[at])))


def _has_run_of_years(cells: Sequence[str]) -> bool:
    years = [int(match[2]) for cell in cells if (match := YEAR_HEADER.fullmatch(cell.strip()))]
    return len(years) > 2 and all(abs(later - year) == 1 for year, later in pairwise(years))


def _is_data(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell.strip()]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    return numbers > 1 and numbers >= len(filled) / 3 and not _has_run_of_years(filled)


def unread_above(header: Header, lines: Sequence[int], source: str) -> tuple[str, ...]:
    """A warning if the header has data above it. `lines` gives the line of each row."""
    if not header.data_above:
        return ()
    return (
        f"{source}: there are numbers above the header, on {on_lines(lines[row] for row in header.data_above)}. "
        "They were not read. If they belong to the table, put one header above all its rows.",
    )


def column_names(header: Sequence[str]) -> list[str]:
    """Trimmed and distinct names: a blank becomes `column_3`, and a second `catch` becomes `catch#2`."""
    names: dict[str, None] = {}
    for position, cell in enumerate(header, start=1):
        name = " ".join(re.sub(r"[\x00-\x1f\x7f\ufeff\u200b]", " ", cell).split()).strip("\"'")
        name = name.removeprefix("#").strip() if position == 1 else name
        name = base = f"column_{position}" if re.fullmatch(r"(Unnamed: \d+)?", name) else name
        copy = 1
        while name in names:
            copy += 1
            name = f"{base}#{copy}"
        names[name] = None
    return list(names)
