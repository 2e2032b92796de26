"""Pieces of messages: lists, counts and runs of years."""

from collections.abc import Iterable
from itertools import groupby, islice


def listed(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, and how many more there are."""
    rest = iter(items)
    shown = ", ".join(map(str, islice(rest, limit)))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown


def on_lines(lines: Iterable[object]) -> str:
    found = list(lines)
    return f"line{'s' if len(found) > 1 else ''} {listed(found)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(value: object) -> str:
    """A cell or name, short and free of the control characters that would garble a terminal."""
    text = "".join(char if char.isprintable() else " " for char in str(value)[:61])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def year_runs(years: Iterable[float]) -> str:
    """Ascending years with their runs joined: 1990–1993, 1997."""
    grouped = groupby(enumerate(years), lambda pair: pair[1] - pair[0])
    runs = [[f"{year:g}" for _, year in run] for _, run in grouped]
    return ", ".join(run[0] if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs)
