"""The options of `read_logbook`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from cpue._common.options import topic
from cpue._common.source_types import PolygonSource, TableSource

LogbookSource: TypeAlias = TableSource | Sequence[TableSource]
PerFile: TypeAlias = str | Sequence[str | None] | None

# With several logbooks, an option that repeats is given once for all of them, or once for each.
_column = topic("Columns of the logbook", repeats=True)
_layout = topic("Layout of the logbook", repeats=True)
_filter = topic("Records to keep")


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    catch: PerFile = _column(None, "COLUMN", 'Column of catches, or arithmetic such as "kg / 1000".')
    effort: PerFile = _column(None, "COLUMN", "Column of effort, or 1 if each record is one unit.")
    year: PerFile = _column(None, "COLUMN", "Column of years.")
    month: PerFile = _column(None, "COLUMN", "Column of months.")
    date: PerFile = _column(None, "COLUMN", "Column of dates, for the year and month.")
    lon: PerFile = _column(None, "COLUMN", "Column of longitudes.")
    lat: PerFile = _column(None, "COLUMN", "Column of latitudes.")
    x: PerFile = _column(None, "COLUMN", "Column of projected eastings, in km.")
    y: PerFile = _column(None, "COLUMN", "Column of projected northings, in km.")
    square: PerFile = _column(
        None, "COLUMN", "Column of ICES rectangles, CWP or IOTC grid codes, or C-squares."
    )
    vessel: PerFile = _column(None, "COLUMN", "Column of vessels.")
    fleet: PerFile = _column(
        None, "NAME", "The fleet's name or column. With several logbooks, the file's name by default."
    )
    cell: float | Sequence[float | None] | None = _layout(
        None, "DEG", "Each position represents a cell of this size in degrees."
    )
    corner: PerFile = _layout(
        None, "sw|se|nw|ne|centre", "The point of the cell that a position gives. By default the centre."
    )
    encoding: PerFile = _layout(None, "NAME", "Code page of the file, such as cp932, if it is not detected.")
    decimal: PerFile = _layout(None, "point|comma", "The decimal mark, if 1,234 could be read either way.")
    date_order: PerFile = _layout(
        None, "dmy|mdy|ymd", "The order in dates, if 01/02/2024 could be read either way."
    )
    haul: PerFile = _layout(
        None, "COLUMNS", "The columns that identify a haul, whose rows become one record."
    )
    species: PerFile = _layout(
        None, "COLUMN=VALUE", "The species, if each has its own rows. A haul without it has a zero catch."
    )
    join: LogbookSource | None = _layout(
        None, "FILE", "Add the columns of this table, such as the hauls or a vessel register."
    )
    on: PerFile = _layout(
        None, "COLUMNS", "The columns that match the rows of --join. Write A=B if their names differ."
    )
    blank_catch: PerFile = _layout(None, "zero|drop", "What a blank catch means.")
    missing: str | float | Sequence[str | float] | None = _layout(
        None, "CODES|none", "Codes for a missing value, as in --missing=-9,-9999."
    )
    year_start: int | None = _layout(
        None,
        "MONTH",
        "The month in which the fishing year starts. A fishing year has the number of the year in which it starts.",
        repeats=False,
    )
    where: str | None = _filter(None, "CONDITION", 'Keep these records, as in "lat < -5 and year >= 2000".')
    months: str | Iterable[int] | None = _filter(None, "LIST", "Keep these months, as in 8-11 or 5,6,9.")
    box: str | Iterable[float] | None = _filter(
        None, "W,S,E,N", "Keep the positions in this box, which may cross 180 degrees."
    )
    polygon: PolygonSource | None = _filter(None, "FILE", "Keep the positions inside these polygons.")
    min_vessel_years: int | None = _filter(
        None, "N", "Keep the vessels that fished in at least this many years, after the other filters."
    )
    min_vessel_records: int | None = _filter(None, "N", "Keep the vessels with at least this many records.")
