"""The catches and indices of a Stock Synthesis data file (3.30 or 3.24), or of rows cut from one.

The layout is that of the Stock Synthesis User Manual, "Data File".
"""

import io
import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.tables.cells import Candidate, Cells, mixed_column, number_column
from cpue._common.tables.header import Wanted, count_matches
from cpue._common.wording import listed

FORMAT = "a Stock Synthesis data file"
_CATCH = ["year", "seas", "fleet", "catch", "catch_se"]
_INDEX = ["year", "month", "fleet", "obs", "se_log"]
EQUILIBRIUM_YEAR, END_OF_ROWS = -999, -9999
_LARGEST_FILE = 50_000_000  # bytes; the largest real ones have a few million
_COMMENTS = rb"(?:[ \t]*+(?:#[^\n]*+)?+\n)*+"
_ONE_NUMBER = rb"[ \t]*+\d{1,4}[ \t]*+(?:#[^\n]*+)?+\n"
_WHOLE_FILE = re.compile((_COMMENTS + _ONE_NUMBER) * 3)  # the first year, the last, and the seasons
_ROWS_HEADER = re.compile(
    rb"(?im)^#[^\n]{0,40}?(?:year|yr)[ \t,_]+(?:month|seas|season)[ \t,_]+(?:fleet|index)[ \t,_]+(obs|catch)"
    rb"[^\n]*+\n(?=" + _COMMENTS + rb"[ \t]*-?\d+(?:[ \t]+[-+.\de]+){4}[ \t]*(?:#|$))"
)
# Numbers, biomass and spawning biomass. The other units are effort, recruitment, depletion and deviations.
_ABUNDANCE_UNITS = (0, 1, 30)


class _Fleet(NamedTuple):
    name: str
    takes_catch: bool
    catch_unit: int  # 1 for tonnes, 2 for thousands of fish
    index_unit: int = 1
    error_type: int = 0  # -1 for normal errors; the others are on the log scale


class _Numbers:
    """The file's values in order. As in Stock Synthesis, line breaks mean nothing and # starts a comment."""

    def __init__(self, data: bytes, start: int = 0) -> None:
        self.line = data.count(b"\n", 0, start)
        self._words = self._split(data[start:])

    def _split(self, data: bytes) -> Iterator[str]:
        for text in io.BytesIO(data):
            self.line += 1
            yield from text.partition(b"#")[0].decode(errors="replace").split()

    def word(self) -> str:
        if (word := next(self._words, None)) is None:
            raise ValueError("it ends too early")
        return word

    def reals(self, count: int) -> list[float]:
        return [float(self.word()) for _ in range(count)]

    def whole(self) -> int:
        if not (value := float(self.word())).is_integer():
            raise ValueError(f"{value:g} should be a whole number")
        return int(value)

    def rows(self, count: int | None = None) -> np.ndarray:
        """Rows of five values and their line: `count` of them, or else all up to the year -9999."""
        rows: list[list[float]] = []
        while len(rows) != count and (word := next(self._words, None)) is not None:
            rows.append([float(word), *self.reals(4), self.line])
            if count is None and rows[-1][0] == END_OF_ROWS:
                rows.pop()
                break
        return np.array(rows).reshape(-1, 6)


def stock_synthesis_candidates(data: bytes, part: str, source: str, wanted: Wanted) -> list[Candidate] | None:
    """None if the text is not Stock Synthesis's."""
    if b"#" not in data[:2000] or len(data) > _LARGEST_FILE:
        return None
    numbers, fleets = _Numbers(data), list[_Fleet]()
    try:
        if _WHOLE_FILE.match(data):
            fleets, tables = _whole_file(numbers, source)
        else:
            tables = {}
            for header in _ROWS_HEADER.finditer(data, 0, 1_000_000):
                numbers, name = (
                    _Numbers(data, header.end()),
                    "catch" if header[1].lower() == b"catch" else "index",
                )
                if name in tables:
                    raise ValueError(f"it has a second list of {name} rows")
                tables[name] = numbers.rows()
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"{source} looks like {FORMAT}, but cannot be read at line {numbers.line}: {error}. "
            "Give a file that Stock Synthesis 3.30 or 3.24 runs, or its catch and index tables as CSV."
        ) from None
    found = []
    for name, rows in tables.items():
        names, load = (_CATCH, _catch_cells) if name == "catch" else (_INDEX, _index_cells)
        title = "/".join(filter(None, (part, name if len(tables) > 1 else "")))
        found.append(
            Candidate(title, count_matches(names, wanted), partial(load, rows, fleets, source), "section")
        )
    return found or None


def _whole_file(numbers: _Numbers, source: str) -> tuple[list[_Fleet], dict[str, np.ndarray]]:
    first, last, seasons = numbers.whole(), numbers.whole(), numbers.whole()
    if (months := sum(numbers.reals(seasons))) < 11.9 and abs(months - 1) > 0.01:
        raise InputError(
            f"{source}: a year of this model has {months:g} months, so its years are not calendar years. "
            "Give the catches and indices by year, as CSV."
        )
    # The fifth of these is the fleets' names in 3.24, and the number of areas in 3.30.
    head = [numbers.word() for _ in range(5)]
    fleets, catch = _catch_of_330(numbers) if head[4].isdecimal() else _catch_of_324(numbers, head)
    count = None if head[4].isdecimal() else numbers.whole()
    for place in range(len(fleets)):
        number, unit, error_type = numbers.whole(), numbers.whole(), numbers.whole()
        numbers.reals(count is None)
        if number != place + 1:
            raise ValueError(f"the settings of the index of fleet {place + 1} should be here")
        fleets[place] = fleets[place]._replace(index_unit=unit, error_type=error_type)
    tables = {"catch": catch, "index": numbers.rows(count)}
    for rows in tables.values():
        if not np.isin(np.abs(rows[:, 2]), np.arange(len(fleets)) + 1).all():
            raise ValueError("a row above names a fleet that the file does not have")
        rows[:, 0] = np.where((rows[:, 0] < first) | (rows[:, 0] > last), -np.abs(rows[:, 0]), rows[:, 0])
    return fleets, tables


def _catch_of_330(numbers: _Numbers) -> tuple[list[_Fleet], np.ndarray]:
    fleets, bycatch = [], 0
    for _ in range(numbers.whole()):
        kind, _, _, unit, _ = numbers.reals(5)
        fleets.append(_Fleet(numbers.word(), kind == 1, 2 if unit == 2 else 1))
        bycatch += kind == 2
    numbers.reals(6 * bycatch)
    return fleets, numbers.rows()


def _catch_of_324(numbers: _Numbers, head: list[str]) -> tuple[list[_Fleet], np.ndarray]:
    fishing, names = int(head[1]), head[4].split("%")
    if len(names) != fishing + int(head[2]) or not 0 < fishing <= len(names):
        raise ValueError("the fleets' names do not agree with their number")
    numbers.reals(2 * len(names))
    units = [numbers.whole() for _ in range(fishing)] + [1] * (len(names) - fishing)
    numbers.reals(fishing + 2)
    rows = [
        [EQUILIBRIUM_YEAR, 1, fleet + 1, catch, 0, numbers.line]
        for fleet, catch in enumerate(numbers.reals(fishing))
    ]
    for _ in range(numbers.whole()):
        *catches, year, season = numbers.reals(fishing + 2)
        rows += [[year, season, fleet + 1, catch, 0, numbers.line] for fleet, catch in enumerate(catches)]
        check_limit("lines", 10 * len(rows))
    fleets = [_Fleet(name, place < fishing, units[place]) for place, name in enumerate(names)]
    return fleets, np.array(rows)


def _cells(names: list[str], rows: np.ndarray, fleets: list[_Fleet], warnings: list[str]) -> Cells:
    columns = [number_column(values) for values in rows.T[:5]]
    if fleets:
        own = [fleets[int(abs(number)) - 1].name for number in rows[:, 2]]
        names, columns = [*names, "fleet_name"], [*columns, mixed_column(list(own))]
    return Cells(names, columns, rows[:, 5].astype(int), "", tuple(warnings), (), FORMAT)


def _catch_cells(rows: np.ndarray, fleets: list[_Fleet], source: str) -> Cells:
    used = {n: fleet for n, fleet in enumerate(fleets, 1) if ((rows[:, 2] == n) & (rows[:, 3] > 0)).any()}
    counted = [fleet.name for fleet in used.values() if fleet.takes_catch and fleet.catch_unit == 2]
    if counted and any(fleet.takes_catch and fleet.catch_unit == 1 for fleet in used.values()):
        raise InputError(
            f"{source} has the catch of {listed(counted)} in numbers and the rest in tonnes, so they cannot "
            "be summed. Give the catch of each year in one unit, such as the dead biomass in Report.sso."
        )
    warnings = [f"{source}: the catches are in thousands of fish, and not in tonnes."] * bool(counted)
    if ignored := {n: fleet.name for n, fleet in used.items() if not fleet.takes_catch}:
        warnings.append(
            f"{source}: the catch of {listed(ignored.values())} was left out, since Stock Synthesis ignores "
            "the catch of a bycatch fleet or survey."
        )
    return _cells(_CATCH, rows[~np.isin(rows[:, 2], list(ignored))], fleets, warnings)


def _index_cells(rows: np.ndarray, fleets: list[_Fleet], source: str) -> Cells:
    rows, other = rows.copy(), list[str]()
    for number, fleet in enumerate(fleets, start=1):
        own = np.abs(rows[:, 2]) == number
        if fleet.index_unit not in _ABUNDANCE_UNITS and own.any():
            rows, other = rows[~own], [*other, f"{fleet.name} (units {fleet.index_unit})"]
        elif fleet.error_type == -1:
            with np.errstate(all="ignore"):
                rows[own, 4] = np.sqrt(np.log1p((rows[own, 4] / rows[own, 3]) ** 2))
    if not len(rows):
        raise InputError(f"{source} has no index of abundance. Give one from another file with --index.")
    warnings = [
        f"{source}: these series were left out, because their units are not numbers or biomass: "
        f"{listed(other)}."
    ] * bool(other)
    return _cells(_INDEX, rows, fleets, warnings)
