"""One file's records: each role's column parsed, and a reason for each row that cannot be used."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, check_choice
from cpue._common.tables.dates import FIRST_YEAR, LAST_YEAR, ORDERS, read_dates
from cpue._common.tables.names import fold
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.table import Table, read_table
from cpue._common.tables.text import without_unused
from cpue._common.wording import counted, on_lines
from cpue._geo.positions import in_range, parse_position
from cpue._geo.projection import wrap_longitude
from cpue._logbook.roles import find_roles, read_role, wanted_columns

# From the given point of a cell to its centre, in cells east and north
CORNERS = {"sw": (0.5, 0.5), "se": (-0.5, 0.5), "nw": (0.5, -0.5), "ne": (-0.5, -0.5), "centre": (0.0, 0.0)}
_RESERVED = ("year", "month", "date", "catch", "effort", "lon", "lat", "x", "y", "line", "file")
_LARGEST = 1e30  # beyond any unit, and below the fill values of data formats
_WORDS = {"lon": "longitude", "lat": "latitude"}


@dataclass(frozen=True)
class FileOptions:
    named: dict[str, str] = field(default_factory=dict)  # role -> the user's column or arithmetic
    cell: float | None = None
    corner: str | None = None
    year_start: int = 1
    date_order: str | None = None
    text: ReadOptions = field(default_factory=ReadOptions)

    def __post_init__(self) -> None:
        if self.corner is not None:
            check_choice("--corner", self.corner, CORNERS)
            if self.cell is None:
                raise InputError("--corner needs the size of the cells. Add --cell, in degrees.")
        if self.cell is not None and not (isinstance(self.cell, int | float) and 0 < self.cell <= 90):
            raise InputError(f"--cell must be a size in degrees, above 0 and at most 90, not {self.cell}.")
        if self.year_start not in range(1, 13):
            raise InputError(f"--year-start must be a month from 1 to 12, not {self.year_start}.")
        if self.date_order is not None:
            check_choice("--date-order", self.date_order, ORDERS)


class FileRecords(NamedTuple):
    source: str
    records: pd.DataFrame
    dropped: pd.DataFrame
    columns: dict[str, str]
    warnings: list[str]
    layouts: list[str]  # how each file was taken apart, in words
    no_month: str  # why there is no month column, and the remedy; empty if there is one


class _Faults:
    """The first reason found against each row."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.codes = np.full(len(table), -1, np.int8)
        self.reasons: list[str] = []
        self.examples: list[str] = []

    def add(self, rows: np.ndarray, reason: str, column: str) -> np.ndarray:
        rows = rows & (self.codes < 0)
        if rows.any():
            self.codes[rows] = len(self.reasons)
            self.reasons.append(reason)
            row = int(rows.argmax())
            cell = (
                f"{self.table.cell(column, row)} in column '{column}' "
                if column in self.table.columns
                else ""
            )
            self.examples.append(
                f"{reason} in {counted(rows.sum(), 'record')} ({cell}on line {self.table.lines[row]})"
            )
        return rows

    def add_unread(self, parsed: Numbers, role: str, column: str) -> None:
        word = _WORDS.get(role, role)
        if self.add(parsed.junk, f"unreadable {word}", column).any():
            self.table.warnings.append(f"{self.table.source}: {self.examples[-1]}, dropped.")
        self.add(np.isnan(parsed.values), f"missing {word}", column)


def read_records(source: Source, options: FileOptions) -> FileRecords:
    table = read_table(source, wanted=wanted_columns(options.named), options=options.text)
    roles = find_roles(table, options.named)
    faults = _Faults(table)
    layout = [f"{table.source}: {table.describe()}"]
    parsed, no_month = _read_time(table, roles, options, faults, layout)
    for role in ("catch", "effort"):
        numbers = read_role(table, roles[role], role)
        faults.add_unread(numbers, role, roles[role])
        faults.add(numbers.values < 0, f"negative {role}", roles[role])
        absurd = (numbers.values > _LARGEST) | ((numbers.values > 0) & (numbers.values < 1 / _LARGEST))
        faults.add(absurd, f"impossible {role}", roles[role])
        parsed[role] = numbers.values
    faults.add(parsed["effort"] == 0, "zero effort", roles["effort"])
    parsed |= _read_place(table, roles, options, faults)

    usable = faults.codes < 0
    if not usable.any():
        raise InputError(
            f"No record of {table.source} can be used: {'; '.join(faults.examples)}. "
            "Correct the file, or name the right columns with --catch, --effort, --year, --lon and --lat."
        )
    rows = slice(None) if usable.all() else usable
    columns = {name: values[rows] for name, values in parsed.items()}
    columns["year"] = columns["year"].astype(np.int64)
    columns["line"] = table.lines[rows]
    for name in table.columns:
        if fold(name) in _RESERVED and roles.get(fold(name)) == name and fold(name) in parsed:
            continue
        clashes = fold(name) in _RESERVED or name in parsed
        own = f"{name}_input" if clashes else "fleet" if name == roles.get("fleet") else name
        if name == roles.get("date") and "date" in parsed:
            columns[own] = columns["date"]
        else:
            as_text = name in (roles.get("vessel"), roles.get("fleet"), roles.get("date"))
            columns[own] = _other_column(table, name, rows, as_text)
        if name == roles.get("vessel"):
            roles["vessel"] = own
    reasons = pd.Categorical.from_codes(faults.codes[~usable], faults.reasons)
    dropped = pd.DataFrame({"line": table.lines[~usable], "reason": reasons})
    return FileRecords(
        table.source,
        pd.DataFrame(columns, copy=False),
        dropped,
        roles,
        table.warnings,
        [", ".join(layout)],
        no_month,
    )


def _other_column(
    table: Table, name: str, rows: np.ndarray | slice, as_text: bool
) -> np.ndarray | pd.Categorical:
    if not as_text:
        try:
            return table.values(name, rows)
        except InputError as doubt:  # a column that may never be used is no reason to refuse the file
            table.warnings.append(f"{doubt} Until then the column is read as text.")
    return without_unused(table.names(name)[rows])


def _read_time(
    table: Table, roles: dict[str, str], options: FileOptions, faults: _Faults, layout: list[str]
) -> tuple[dict[str, np.ndarray], str]:
    given = {role: read_role(table, roles[role], role) for role in ("year", "month", "day") if role in roles}
    parsed: dict[str, np.ndarray] = {role: numbers.values for role, numbers in given.items()}
    no_month = f"{table.source} has no month or date column. Name one with --month or --date."
    if "year" in given:
        faults.add_unread(given["year"], "year", roles["year"])
    if "month" in given and (junk := given["month"].junk & (faults.codes < 0)).any():
        table.warnings.append(
            f"{table.source}: column '{roles['month']}' is not a month on {on_lines(table.lines[junk])} "
            f"({table.cell(roles['month'], junk.argmax())}). Those were taken as missing."
        )
    calendar = dict(parsed)
    if "date" in roles:
        known = {place: parsed[role] for place, role in enumerate(("year", "month")) if role in parsed}
        try:
            dates = read_dates(table, roles["date"], options.date_order, known)
        except InputError as error:
            if "year" not in parsed:
                raise
            no_month = str(error)
            table.warnings.append(f"{error} The dates were not used.")
        else:
            layout += [f"dates in the order {dates.order}"] * bool(dates.order)
            if "year" not in parsed:
                faults.add_unread(Numbers(dates.year, dates.junk), "date", roles["date"])
                parsed["year"] = dates.year
            elif options.year_start == 1:
                _check_dates_against_years(
                    table, roles, parsed["year"], dates.year, dates.junk, faults.codes < 0
                )
            if dates.month is None or dates.day is None:
                no_month = dates.doubt
                if "month" not in parsed:
                    table.warnings.append(f"{dates.doubt} Until then only their years are used.")
            elif not np.isnan(dates.year).all():
                calendar = {"year": dates.year, "month": dates.month, "day": dates.day}
                parsed.setdefault("month", dates.month)
    parsed.pop("day", None)
    if options.year_start != 1:
        if "month" not in calendar:
            raise InputError(f"--year-start needs each record's month. {no_month}")
        faults.add(np.isnan(calendar["month"]), "missing month", roles.get("date") or roles["month"])
        parsed["year"] = calendar["year"] - (calendar["month"] < options.year_start)
        parsed["calendar_year"] = calendar["year"]
    _check_years(table, parsed["year"], roles.get("year") or roles["date"], faults)
    if calendar.keys() == {"year", "month", "day"}:
        parsed["date"] = _days(**calendar)
    return parsed, "" if "month" in parsed else no_month


def _check_dates_against_years(
    table: Table,
    roles: dict[str, str],
    years: np.ndarray,
    dated: np.ndarray,
    junk: np.ndarray,
    usable: np.ndarray,
) -> None:
    for rows, fault in (
        (junk, "is not a date"),
        (np.abs(dated - years) > 0, f"disagrees with '{roles['year']}'"),
    ):
        if (rows & usable).any():
            table.warnings.append(
                f"{table.source}: column '{roles['date']}' {fault} on "
                f"{on_lines(table.lines[rows & usable])}. The year is taken from '{roles['year']}'."
            )


def _check_years(table: Table, years: np.ndarray, column: str, faults: _Faults) -> None:
    calendar = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
    if calendar.any():
        faults.add(~calendar, "impossible year", column)
    elif (
        not faults.add(~((years >= 0) & (years < 1000)), "impossible year", column).all()
        and (faults.codes < 0).any()
    ):
        table.warnings.append(
            f"{table.source}: the years in '{column}' are not calendar years, and were kept as they are. To "
            "join the "
            f'index to catches, convert them, as with --year "{column} + 1911" for Republic of China years.'
        )


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (day >= 1) & (day <= 31)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int)
    first = months.min()
    starts = np.arange(first, months.max() + 2).astype("datetime64[M]").astype("datetime64[D]")
    dates = starts[months - first] + np.where(valid, day - 1, 0).astype(int)
    return np.where(valid & (dates < starts[months - first + 1]), dates, np.datetime64("NaT", "D")).astype(
        "datetime64[s]"
    )


def _read_place(
    table: Table, roles: dict[str, str], options: FileOptions, faults: _Faults
) -> dict[str, np.ndarray]:
    axes = ("x", "y") if "x" in roles else ("lon", "lat")
    parsed = {axis: read_role(table, roles[axis], axis) for axis in axes}
    if "lon" in parsed:
        _drop_swapped(table, roles, parsed["lon"], parsed["lat"], faults)
    for axis in axes:
        faults.add_unread(parsed[axis], axis, roles[axis])
    if "x" in parsed:
        if options.cell is not None:
            raise InputError(
                f"--cell is in degrees, but {table.source} is read as x and y in km. Leave it out."
            )
        for axis in axes:
            faults.add(np.abs(parsed[axis].values) > 1e9, f"impossible {axis}", roles[axis])
        return {axis: parsed[axis].values for axis in axes}
    east, north = CORNERS[options.corner or "centre"]
    lon, lat = parsed["lon"].values, parsed["lat"].values + north * (options.cell or 0)
    faults.add(~in_range(lat, "lat"), "latitude out of range", roles["lat"])
    faults.add(~in_range(lon, "lon"), "longitude out of range", roles["lon"])
    with np.errstate(all="ignore"):
        return {"lon": wrap_longitude(lon + east * (options.cell or 0)), "lat": np.round(lat, 9)}


def _drop_swapped(table: Table, roles: dict[str, str], lon: Numbers, lat: Numbers, faults: _Faults) -> None:
    """Rows that are valid only the other way round. They are not turned, since that would be a guess."""
    swapped = (np.abs(lat.values) > 90) & in_range(lat.values, "lon") & in_range(lon.values, "lat")
    if (both := lon.junk & lat.junk).any():
        names = table.names(roles["lat"])
        is_longitude = [not np.isnan(parse_position(name, "lon")) for name in names.categories]
        swapped |= both & np.append(is_longitude, False)[names.codes]
    candidates = (faults.codes < 0).sum()
    swapped = faults.add(swapped, "latitude and longitude swapped", roles["lat"])
    found = f"{table.source}: latitude and longitude seem swapped on {on_lines(table.lines[swapped])}"
    if swapped.sum() > candidates / 2:
        raise InputError(
            f'{found}. If the columns are mislabelled, give --lon "{roles["lat"]}" --lat "{roles["lon"]}".'
        )
    if swapped.any():
        table.warnings.append(f"{found}. Those records were dropped.")
