"""Each record's year, month and date, from whichever of them the file gives."""

import numpy as np

from cpue._common.errors import InputError
from cpue._common.tables.dates import FIRST_YEAR, LAST_YEAR, read_dates
from cpue._common.tables.names import mentions
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.table import Table
from cpue._common.wording import on_lines
from cpue._logbook.file_options import FileOptions
from cpue._logbook.role_values import read_role
from cpue._logbook.rows import Faults


def read_time(
    table: Table, roles: dict[str, str], options: FileOptions, faults: Faults, layout: list[str]
) -> tuple[dict[str, np.ndarray], str]:
    """The `year`, and the `month` and `date` if known; and why there is no month, if there is none."""
    given = {role: read_role(table, roles[role], role) for role in ("year", "month", "day") if role in roles}
    parsed: dict[str, np.ndarray] = {role: numbers.values for role, numbers in given.items()}
    no_month = f"{table.source} has no month or date column. Name one with --month or --date."
    if "year" in given:
        faults.add_unread(given["year"], "year", roles["year"])
    if "month" in given and (unreadable := given["month"].unreadable & faults.usable).any():
        table.warnings.append(
            f"{table.source}: column '{roles['month']}' is not a month on {on_lines(table.lines[unreadable])} "
            f"({table.cell(roles['month'], unreadable.argmax())}). Those were taken as missing."
        )
    calendar, from_dates = dict(parsed), "year" not in parsed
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
                faults.add_unread(Numbers(dates.year, dates.unreadable), "date", roles["date"])
                parsed["year"] = dates.year
                _warn_of_day_numbers(table, roles["date"], dates.year)
            elif options.year_start == 1:
                _check_dates_against_years(
                    table, roles, parsed["year"], dates.year, dates.unreadable, faults.usable
                )
            if dates.month is None or dates.day is None:
                no_month = dates.doubt
                if "month" not in parsed:
                    table.warnings.append(f"{dates.doubt} Until then only their years are used.")
            elif not np.isnan(dates.year).all():
                calendar = {"year": dates.year, "month": dates.month, "day": dates.day}
                from_dates = True
                month = parsed.setdefault("month", dates.month)
                if (differs := (np.abs(month - dates.month) > 0) & faults.usable).any():
                    table.warnings.append(
                        f"{table.source}: column '{roles['date']}' disagrees with '{roles['month']}' on "
                        f"{on_lines(table.lines[differs])}. The month is taken from '{roles['month']}'."
                    )
    parsed.pop("day", None)
    if options.year_start != 1:
        if "month" not in calendar:
            raise InputError(f"--year-start needs each record's month. {no_month}")
        faults.add(np.isnan(calendar["month"]), "missing month", roles.get("date") or roles["month"])
        early = calendar["month"] < options.year_start
        if not from_dates and _are_fishing_years(table, roles["year"]):
            calendar["year"] = calendar["year"] + early
            table.warnings.append(
                f"{table.source}: column '{roles['year']}' already holds fishing years, so --year-start does not "
                "change them. Each was taken to be named after the calendar year in which it starts."
            )
        parsed["year"] = calendar["year"] - early
        parsed["calendar_year"] = calendar["year"]
    _check_years(table, parsed["year"], roles.get("year") or roles["date"], faults)
    if calendar.keys() == {"year", "month", "day"}:
        parsed["date"] = _days(**calendar)
    return parsed, "" if "month" in parsed else no_month


def _warn_of_day_numbers(table: Table, column: str, years: np.ndarray) -> None:
    """R counts days from 1970 and Excel from 1900, so R's dates would be read 70 years early."""
    if np.fmax.reduce(years) < 1970 and np.fmax.reduce(table.parse(column, grouping=False).values) < 100_000:
        table.warnings.append(
            f"{table.source}: the numbers in column '{column}' were read as Excel's dates, which gives years before "
            "1970. If they are R's days since 1970, write them as dates, with format() in R."
        )


def _are_fishing_years(table: Table, column: str) -> bool:
    if column not in table.columns:
        return False
    seasons = table.names(column).categories.str.fullmatch(r"(?i)\d{4}[/–-](\d\d|\d{4})|fy ?\d{4}")
    return mentions(column, ("fishing", "season", "fiscal", "fy", "漁期")) or bool(seasons.any())


def _check_dates_against_years(
    table: Table,
    roles: dict[str, str],
    years: np.ndarray,
    dated: np.ndarray,
    unreadable: np.ndarray,
    usable: np.ndarray,
) -> None:
    for rows, fault in (
        (unreadable, "is not a date"),
        (np.abs(dated - years) > 0, f"disagrees with '{roles['year']}'"),
    ):
        if (rows & usable).any():
            table.warnings.append(
                f"{table.source}: column '{roles['date']}' {fault} on "
                f"{on_lines(table.lines[rows & usable])}. The year is taken from '{roles['year']}'."
            )


def _check_years(table: Table, years: np.ndarray, column: str, faults: Faults) -> None:
    calendar = (years >= FIRST_YEAR) & (years <= LAST_YEAR)
    if calendar.any():
        faults.add(~calendar, "impossible year", column)
    elif (
        not faults.add(~((years >= 0) & (years < 1000)), "impossible year", column).all()
        and faults.usable.any()
    ):
        table.warnings.append(
            f"{table.source}: the years in '{column}' are not calendar years, and were kept as they are. To "
            f'join the index to catches, convert them, as with --year "{column} + 1911" for Republic of China years.'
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
