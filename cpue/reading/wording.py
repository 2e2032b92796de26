"""Pieces of messages: lists, counts and runs of years."""

from collections.abc import Iterable
from itertools import islice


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
