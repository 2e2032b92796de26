"""The checked logbook that every method starts from, and how one is read."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.sources import stem
from cpue._common.tables.text import without_unused
from cpue._common.wording import counted
from cpue._formula.expressions import variables
from cpue._logbook import filters
from cpue._logbook.combine import combine, constant_text
from cpue._logbook.records import FileOptions, FileRecords, read_records
from cpue._logbook.suspects import describe_suspects, doubts_about_the_whole, find_suspects

PerFile: TypeAlias = str | Sequence[str | None] | None
_ROLES = ("catch", "effort", "year", "month", "date", "lon", "lat", "x", "y", "vessel")


@dataclass(frozen=True, eq=False, repr=False)
class Logbook:
    """Records that can be used, and an account of those that cannot.

    Attributes:
        records: `year`, `catch`, `effort`, `lon` and `lat` (or `x` and `y`), `month` and `date` if known,
            the input's `line`, and every other column under its own name.
        dropped: the `line` and `reason` of each record that is not in `records`.
        columns: the input's column for each role.
        cell: the size in degrees of the cells whose centres the positions are, if known.
        warnings: what the user should check.
        source: where the records came from.
        suspects: the `line` and `reason` of each record that was kept but looks wrong.
        options: the reading options that were given.
    """

    records: pd.DataFrame
    dropped: pd.DataFrame
    columns: dict[str, str]
    cell: float | None = None
    warnings: tuple[str, ...] = ()
    source: str = "the data frame"
    suspects: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["line", "reason"]))
    options: dict[str, Any] = field(default_factory=dict)
    _paths: tuple[str, ...] = ()
    _layouts: tuple[str, ...] = ()

    def drop(self, mask: np.ndarray | pd.Series, reason: str) -> "Logbook":
        """The logbook with the records where `mask` is true moved to `dropped`, for that reason."""
        mask = np.asarray(mask, bool)
        if not mask.any():
            return self
        if mask.all():
            raise InputError(
                f"No record of {self.source} is left: the last {len(mask):,} were dropped as '{reason}'. "
                "Widen the filters, or check the columns with `cpuekit check`."
            )
        where = [name for name in ("file", "line") if name in self.records]
        dropped = pd.concat([self.dropped, self.records.loc[mask, where].assign(reason=reason)])
        records = self.records[~mask].reset_index(drop=True)
        for name in records.select_dtypes("category"):
            records[name] = without_unused(records[name].array)
        return replace(self, records=records, dropped=dropped.sort_values(where, ignore_index=True))

    def __repr__(self) -> str:
        years = self.records["year"]
        summary = (
            f"{counted(len(years), 'record')} of {years.min()}-{years.max()}, {len(self.dropped):,} dropped"
        )
        return "\n".join(
            [f"Logbook from {self.source}: {summary}", *(f"Warning: {w}" for w in self.warnings)]
        )


def read_logbook(
    source: Source | Sequence[Source],
    *,
    catch: PerFile = None,
    effort: PerFile = None,
    year: PerFile = None,
    month: PerFile = None,
    date: PerFile = None,
    lon: PerFile = None,
    lat: PerFile = None,
    x: PerFile = None,
    y: PerFile = None,
    vessel: PerFile = None,
    fleet: PerFile = None,
    cell: float | Sequence[float | None] | None = None,
    corner: PerFile = None,
    encoding: PerFile = None,
    decimal: PerFile = None,
    date_order: PerFile = None,
    year_start: int | None = None,
    where: str | None = None,
    months: str | Iterable[int] | None = None,
    box: str | Iterable[float] | None = None,
    polygon: Any = None,
    min_vessel_years: int | None = None,
    min_vessel_records: int | None = None,
) -> Logbook:
    """Read one logbook, or several as one, from files or data frames.

    `catch` to `vessel` name columns; the usual spellings are found without them. Numeric roles also take
    arithmetic, such as `catch="kg / 1000"` or `effort="1"`. With several sources, each option up to
    `date_order` takes one value for all, or a list with one for each (None or "auto" leaves it open).

    Args:
        fleet: the fleet's name, or a column of names. With several sources the default is the file's name.
        cell, corner: positions are that corner (sw, se, nw, ne or centre) of cells of that many degrees.
        encoding, decimal, date_order: settle what a file leaves in doubt, as "cp932", "comma" or "dmy".
        year_start: the month in which the fishing year starts. A year is named after its first month's year.
        where: keep the records that meet a condition, such as "lat < -5 and year >= 2000".
        months: keep these months, such as "8-11".
        box: keep the positions within west, south, east, north.
        polygon: keep the positions within the polygons of a file or GeoDataFrame.
        min_vessel_years, min_vessel_records: keep the vessels that have this many after the other filters.
    """
    given = {name: value for name, value in locals().items() if name != "source" and value is not None}
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("No logbook was given. Give a file or a data frame.")
    per_file = [_for_file(given, position, len(sources)) for position in range(len(sources))]
    files = [_read_file(*pair, year_start) for pair in zip(sources, per_file, strict=True)]
    read = files[0] if len(files) == 1 else combine(files, _labels(sources))
    cells = [options["cell"] for options in per_file if "cell" in options]
    dropped = read.dropped.astype({"reason": str})
    logbook = Logbook(read.records, dropped, read.columns, max(cells, default=None), source=read.source)
    logbook = _filter(logbook, given, read.no_month)
    suspects = find_suspects(logbook.records, logbook.cell)
    doubts = doubts_about_the_whole(logbook.records, logbook.columns, logbook.cell)
    if not isinstance(polygon, str | os.PathLike | None):
        given["polygon"] = f"a {type(polygon).__name__}"
    options = {
        name: list(value) if isinstance(value, range | set | np.ndarray) else value
        for name, value in given.items()
    }
    warnings = (*read.warnings, *describe_suspects(suspects), *doubts)
    paths = tuple("LOGBOOK.csv" if isinstance(one, pd.DataFrame) else os.fspath(one) for one in sources)
    return replace(
        logbook,
        warnings=warnings,
        suspects=suspects,
        options=options,
        _paths=paths,
        _layouts=tuple(read.layouts),
    )


def _for_file(given: dict[str, Any], position: int, count: int) -> dict[str, Any]:
    chosen = {}
    for name in (*_ROLES, "fleet", "cell", "corner", "encoding", "decimal", "date_order"):
        values = given.get(name)
        values = values if isinstance(values, list | tuple) else [values]
        if len(values) not in (1, count):
            raise InputError(
                f"--{name.replace('_', '-')} is given {len(values)} times for {counted(count, 'logbook')}. "
                "Give it once for all, or once for each in order, with 'auto' where it is not needed."
            )
        if (value := values[position % len(values)]) not in (None, "auto"):
            chosen[name] = _size(value) if name == "cell" else str(value)
    return chosen


def _size(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"--cell must be a size in degrees, such as 5 or 0.25, not '{value}'.") from None


def _read_file(source: Source, given: dict[str, Any], year_start: int | None) -> FileRecords:
    corner = given.get("corner")
    options = FileOptions(
        named={role: given[role] for role in _ROLES if role in given},
        cell=given.get("cell"),
        corner=corner and corner.lower().replace("center", "centre"),
        year_start=1 if year_start is None else year_start,
        date_order=given.get("date_order"),
        text=ReadOptions(given.get("encoding"), given.get("decimal")),
    )
    file = read_records(source, options)
    if "fleet" in given:
        column = file.records.get(given["fleet"])
        named = column is not None and column.dtype == "category"
        file.records["fleet"] = column if named else constant_text(given["fleet"], len(file.records))
    return file


def _labels(sources: list[Source]) -> list[str]:
    """The files' stems, or their paths if those are not distinct."""
    for shorten in (stem, os.fspath):
        labels = [
            f"frame{number}" if isinstance(source, pd.DataFrame) else shorten(source)
            for number, source in enumerate(sources, start=1)
        ]
        if len(set(labels)) == len(labels):
            return labels
    twice = next(label for label in labels if labels.count(label) > 1)
    raise InputError(f"The logbook {twice} is given twice. Give each once.")


def _filter(logbook: Logbook, given: dict[str, Any], no_month: str) -> Logbook:
    if where := str(given.get("where", "")).strip():
        if no_month and "month" in map(str.lower, variables(where)):
            raise InputError(f"--where needs each record's month. {no_month}")
        logbook = logbook.drop(~filters.where_holds(logbook.records, where), "excluded by --where")
    if "months" in given:
        months = filters.parse_months(given["months"])
        if no_month:
            raise InputError(f"--months needs each record's month. {no_month}")
        logbook = logbook.drop(logbook.records["month"].isna(), "missing month")
        logbook = logbook.drop(~logbook.records["month"].isin(months), "outside --months")
    if "box" in given:
        logbook = logbook.drop(~filters.in_box(logbook.records, given["box"]), "outside --box")
    if "polygon" in given:
        logbook = logbook.drop(~filters.in_polygons(logbook.records, given["polygon"]), "outside --polygon")
    if given.keys() & {"min_vessel_years", "min_vessel_records"}:
        if "vessel" not in logbook.columns:
            raise InputError(
                f"{logbook.source} has no column that is plainly the vessel. Name it with --vessel."
            )
        vessel = logbook.columns["vessel"]
        logbook = logbook.drop(logbook.records[vessel].isna(), "missing vessel")
        for place, what in enumerate(("years", "records")):
            least = given.get(f"min_vessel_{what}", 0)
            if not isinstance(least, int | np.integer) or least < 0:
                raise InputError(f"--min-vessel-{what} must be a whole number of 0 or more, not {least!r}.")
            few = filters.vessel_counts(logbook.records, vessel)[place] < least
            logbook = logbook.drop(few, f"vessel with fewer than {least} {what}")
    return logbook
