"""The checked logbook that every method starts from, and how one is read."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.arguments import as_recorded
from cpue._common.errors import InputError
from cpue._common.public import public
from cpue._common.source_types import PolygonSource
from cpue._common.spelling import respell
from cpue._common.tables.options import Source
from cpue._common.tables.sources import stem
from cpue._common.tables.text import without_unused
from cpue._common.wording import counted
from cpue._formula.expressions import variables
from cpue._formula.names import find
from cpue._logbook import filters
from cpue._logbook.combine import combine
from cpue._logbook.file_options import FileOptions, options_for_files
from cpue._logbook.mixed_records import doubts_about_columns
from cpue._logbook.places import SQUARE_SIDES, square_size
from cpue._logbook.records import read_records
from cpue._logbook.suspects import describe_suspects, doubts_about_the_whole, find_suspects
from cpue._options.reading import LogbookSource, PerFile, ReadingOptions


@dataclass(frozen=True, eq=False, repr=False)
class Logbook:
    """Records that can be used, and an account of those that cannot.

    Attributes:
        records: `year`, `catch`, `effort`, and if known `lon` and `lat` (or `x` and `y`), `month` and `date`;
            the input's `line`; and every other column under its own name.
        dropped: the `line` and `reason` of each record that is not in `records`.
        columns: the input's column for each role.
        cell: the size in degrees of the cells whose centres the positions are, if known.
        warnings: what the user should check.
        source: where the records came from.
        suspects: the `line` and `reason` of each record that was kept but looks wrong.
        options: the reading options that were given.
        headers: the column of `records` for each header that it does not keep, such as `month` for `Month`.
    """

    records: pd.DataFrame
    dropped: pd.DataFrame
    columns: dict[str, str]
    cell: float | None = None
    warnings: tuple[str, ...] = ()
    source: str = "the data frame"
    suspects: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["line", "reason"]))
    options: dict[str, Any] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    _paths: tuple[str, ...] = ()
    _layouts: tuple[str, ...] = ()
    _advice: dict[str, str] = field(default_factory=dict)
    _within_hauls: pd.DataFrame | None = None  # the rows that --haul summed, which --category sums again

    @property
    def has_positions(self) -> bool:
        return "lon" in self.records or "x" in self.records

    @property
    def no_positions(self) -> str:
        """The cause and the remedy, to end a refusal of something that needs positions."""
        return (
            f"{self.source} has no positions. Name them with --lon and --lat, or with --square if they are ICES "
            "rectangles, CWP or IOTC grid codes or C-squares."
        )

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
        lines = [f"Logbook from {self.source}: {summary}", f"Columns: {_describe_roles(self.columns)}"]
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


@public(ReadingOptions)
def read_logbook(
    source: LogbookSource,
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
    polygon: PolygonSource | None = None,
    min_vessel_years: int | None = None,
    min_vessel_records: int | None = None,
    square: PerFile = None,
    haul: PerFile = None,
    species: PerFile = None,
    join: LogbookSource | None = None,
    on: PerFile = None,
    blank_catch: PerFile = None,
    missing: str | float | Sequence[str | float] | None = None,
) -> Logbook:
    """Read one logbook, or several as one, from files or data frames.

    `catch` to `vessel` name columns; the usual spellings are found without them. Numeric roles also take
    arithmetic, such as `catch="kg / 1000"` or `effort="1"`. With several sources, each option that
    describes a file takes one value for all, or a list with one for each (None or "auto" leaves it open).
    """
    given = {name: value for name, value in locals().items() if name != "source" and value is not None}
    return logbook_from(source, given)


def logbook_from(source: LogbookSource, given: dict[str, Any]) -> Logbook:
    """`read_logbook`, with the options that were given."""
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("No logbook was given. Give a file or a data frame.")
    per_file = options_for_files(given, len(sources))
    files = [read_records(*pair) for pair in zip(sources, per_file, strict=True)]
    read = files[0] if len(files) == 1 else combine(files, _labels(sources))
    logbook = Logbook(
        read.records,
        read.dropped.astype({"reason": str}),
        read.columns,
        source=read.source,
        options={name: as_recorded(value) for name, value in given.items()},
        headers=read.headers,
        _paths=tuple("LOGBOOK.csv" if isinstance(one, pd.DataFrame) else os.fspath(one) for one in sources),
        _layouts=tuple(read.layouts),
        _advice=read.advice,
        _within_hauls=read.within_hauls,
    )
    logbook = _reviewed(_filter(logbook, given, read.no_month), read.warnings, per_file)
    for file, one in zip(files, sources, strict=True):
        if not isinstance(one, pd.DataFrame):
            logging.getLogger("cpuekit").info(f"Read {file.source}: {_describe_roles(file.columns)}")
    return logbook


def _describe_roles(columns: dict[str, str]) -> str:
    return ", ".join(f"{role} from '{column}'" for role, column in columns.items())


def _reviewed(logbook: Logbook, warnings: list[str], per_file: list[FileOptions]) -> Logbook:
    """The logbook with the size of its cells, and with what is doubtful in the records that are left."""
    records, columns = logbook.records, logbook.columns
    cells = [options.cell for options in per_file if options.cell is not None]
    reach = None
    if SQUARE_SIDES[0] in records:
        size, reach, mixed = square_size(records)
        cells, warnings = [*cells, *filter(None, [size])], [*warnings, *mixed]
        records = records if mixed else records.drop(columns=list(SQUARE_SIDES))
    cell = max(cells, default=None)
    suspects = find_suspects(records, cell or reach)
    warnings = [
        *warnings,
        *logbook.warnings,
        *doubts_about_columns(records, columns, by_species="species" in logbook._advice),
        *describe_suspects(suspects),
        *doubts_about_the_whole(records, columns, cell or reach),
    ]
    return replace(
        logbook, records=records, cell=cell, warnings=tuple(map(respell, warnings)), suspects=suspects
    )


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
        if no_month and any(find(name, ["month"]) for name in variables(where)):
            raise InputError(f"--where needs each record's month. {no_month}")
        kept, doubts = filters.where_holds(logbook.records, where, logbook.headers)
        if doubts and not kept.any():
            raise InputError(f"No record of {logbook.source} is left. {doubts[0]}")
        logbook = replace(logbook.drop(~kept, "excluded by --where"), warnings=tuple(doubts))
    if "months" in given:
        months = filters.parse_months(given["months"])
        if no_month:
            raise InputError(f"--months needs each record's month. {no_month}")
        logbook = logbook.drop(logbook.records["month"].isna(), "missing month")
        logbook = logbook.drop(~logbook.records["month"].isin(months), "outside --months")
    for name in ("box", "polygon"):
        if name in given and not logbook.has_positions:
            raise InputError(f"--{name} needs positions. {logbook.no_positions}")
    if "box" in given:
        logbook = logbook.drop(~filters.in_box(logbook.records, given["box"]), "outside --box")
    if "polygon" in given:
        logbook = logbook.drop(~filters.in_polygons(logbook.records, given["polygon"]), "outside --polygon")
    if given.keys() & {"min_vessel_years", "min_vessel_records"}:
        if "vessel" not in logbook.columns:
            raise InputError(
                f"{logbook.source} has no column that is clearly the vessel. Name it with --vessel."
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
