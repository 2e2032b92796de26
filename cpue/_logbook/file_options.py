"""The options that say how to read one file of a logbook."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import cast

from cpue._common.arguments import parts
from cpue._common.errors import InputError, check_choice
from cpue._common.tables.dates import ORDERS
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.wording import counted

# From the given point of a cell to its centre, in cells east and north
CORNERS = {"sw": (0.5, 0.5), "se": (-0.5, 0.5), "nw": (0.5, -0.5), "ne": (-0.5, -0.5), "centre": (0.0, 0.0)}
_ROLES = ("catch", "effort", "year", "month", "date", "lon", "lat", "x", "y", "square", "vessel")
_SETTINGS = ("fleet", "cell", "corner", "encoding", "decimal", "date_order", "haul", "species", "blank_catch")
_NO_CODES = "none"


@dataclass(frozen=True)
class Join:
    source: Source
    on: str | None  # "haul", "year,haul" or "vessel=name"


@dataclass(frozen=True)
class FileOptions:
    named: dict[str, str] = field(default_factory=dict)  # role -> the user's column or arithmetic
    fleet: str | None = None
    cell: float | None = None
    corner: str | None = None
    year_start: int = 1
    date_order: str | None = None
    haul: str | None = None
    species: str | None = None
    blank_catch: str | None = None
    joins: tuple[Join, ...] = ()
    seek_codes: bool = True  # whether to look for undeclared codes for a missing value
    text: ReadOptions = field(default_factory=ReadOptions)

    def __post_init__(self) -> None:
        if self.corner is not None:
            check_choice("--corner", self.corner, CORNERS)
            if self.cell is None:
                raise InputError("--corner needs the size of the cells. Add --cell, in degrees.")
        if self.cell is not None and not 0 < self.cell <= 90:
            raise InputError(f"--cell must be a size in degrees, above 0 and at most 90, not {self.cell}.")
        if self.year_start not in range(1, 13):
            raise InputError(f"--year-start must be a month from 1 to 12, not {self.year_start}.")
        if self.date_order is not None:
            check_choice("--date-order", self.date_order, ORDERS)
        if self.blank_catch is not None:
            check_choice("--blank-catch", self.blank_catch, ("zero", "drop"))
        if self.species is not None and not re.fullmatch(r"[^=]+=+[^=].*", self.species.strip()):
            raise InputError(
                f"Cannot read --species '{self.species}'. Give the column and the species in it, as in "
                "--species species=COD."
            )
        forms = [form for form in ({"lon", "lat"}, {"x", "y"}, {"square"}) if form & self.named.keys()]
        if len(forms) > 1:
            first, second = (" and ".join(f"--{role}" for role in _ROLES if role in f) for f in forms[:2])
            raise InputError(f"Give either {first}, or {second}, not both.")


def options_for_files(given: Mapping[str, object], count: int) -> list[FileOptions]:
    """The options of `read_logbook` for each of its files."""
    if count == 1 and isinstance(haul := given.get("haul"), list | tuple):
        given = {**given, "haul": ",".join(map(str, haul))}
    codes = [code for value in _as_list(given.get("missing")) for code in map(str, parts(value)) if code]
    year_start = given.get("year_start", 1)
    if not isinstance(year_start, Integral):
        raise InputError(f"--year-start must be a month from 1 to 12, not {year_start!r}.")
    joins, declared = _joins(given), tuple(code for code in codes if code != _NO_CODES)
    return [
        FileOptions(
            named={role: own[role] for role in _ROLES if role in own},
            cell=_size(own["cell"]) if "cell" in own else None,
            corner=own["corner"].lower().replace("center", "centre") if "corner" in own else None,
            fleet=own.get("fleet"),
            year_start=int(year_start),
            date_order=own.get("date_order"),
            haul=own.get("haul"),
            species=own.get("species"),
            blank_catch=own.get("blank_catch"),
            joins=joins,
            seek_codes=_NO_CODES not in codes,
            text=ReadOptions(own.get("encoding"), own.get("decimal"), declared),
        )
        for own in (_for_file(given, position, count) for position in range(count))
    ]


def _as_list(value: object) -> list[object]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _for_file(given: Mapping[str, object], position: int, count: int) -> dict[str, str]:
    chosen = {}
    for name in (*_ROLES, *_SETTINGS):
        values = _as_list(given.get(name)) or [None]
        if len(values) not in (1, count):
            raise InputError(
                f"--{name.replace('_', '-')} is given {len(values)} times for {counted(count, 'logbook')}. "
                "Give it once for all, or once for each in order, with 'auto' where it is not needed."
            )
        if (value := values[position % len(values)]) not in (None, "auto"):
            chosen[name] = str(value)
    return chosen


def _size(value: str) -> float:
    try:
        return float(value)
    except ValueError:
        raise InputError(f"--cell must be a size in degrees, such as 5 or 0.25, not '{value}'.") from None


def _joins(given: Mapping[str, object]) -> tuple[Join, ...]:
    sources, keys = _as_list(given.get("join")), list(map(str, _as_list(given.get("on"))))
    if keys and not sources:
        raise InputError("--on names the columns by which another table is joined. Give that with --join.")
    if len(sources) == 1 and keys:
        keys = [",".join(keys)]
    if len(keys) not in (0, 1, len(sources)):
        raise InputError(
            f"--on is given {len(keys)} times for {counted(len(sources), 'joined table')}. "
            "Give it once for all, or once for each in order."
        )
    return tuple(
        Join(cast(Source, source), keys[place % len(keys)] if keys else None)
        for place, source in enumerate(sources)
    )
