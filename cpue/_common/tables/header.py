"""Find the header among a table's first rows, below any titles and notes."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from cpue._common.limits import check_limit
from cpue._common.tables.names import fold, split_unit

Wanted: TypeAlias = Sequence[Sequence[str]]
ROWS_SEARCHED = 200
_NUMBER = re.compile(r"\s*[+-]?[\d.,]+\s*")


class Header(NamedTuple):
    row: int
    names: list[str]
    matched: int  # how many of the wanted groups it holds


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
        matched = count_matches(words, wanted)
        rank = (matched, len(filled) + 2 * (len(words) == len(filled))) if len(filled) > 1 else (0, 0)
        if rank > best_rank:
            best, best_rank = Header(position, list(row), matched), rank
        if matched == len(wanted) > 2:
            break
    return best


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
