"""Stock Synthesis's and spict's tables, with their conventions applied, as plain tables by year."""

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import SPICT_COLUMN, USUAL, fold
from cpue._common.tables.stock_synthesis import END_OF_ROWS, EQUILIBRIUM_YEAR
from cpue._common.tables.table import Table
from cpue._common.wording import listed, on_lines, quoted

STOCK_SYNTHESIS_CATCH = "a Stock Synthesis catch table"
STOCK_SYNTHESIS_INDEX = "a Stock Synthesis index table"
SPICT = "spict's data"


def program_format(table: Table) -> str | None:
    """Which program's table this is, if any."""
    names = set(map(fold, table.columns))
    if {"obsc", "timec"} <= names or any({f"obsi{n}", f"timei{n}"} <= names for n in ("", "1")):
        return SPICT
    year, fleet = table.find("year", "yr"), table.find("fleet", "flt", "index")
    if year is None or fleet is None or names.isdisjoint({"seas", "season", "month"}):
        return None
    if (table.parse(fleet).values % 1 > 0).any() or np.isnan(table.parse(fleet).values).all():
        return None
    if not names.isdisjoint({"obs", "observation"}):
        return STOCK_SYNTHESIS_INDEX
    marked = "catchse" in names or np.isin(table.parse(year).values, (EQUILIBRIUM_YEAR, END_OF_ROWS)).any()
    return STOCK_SYNTHESIS_CATCH if "catch" in names and marked else None


def in_plain_layout(table: Table, values: tuple[str, ...]) -> Table:
    """Any other table is returned as it is. `values` are the names of what is wanted from it."""
    form, wants_catch = program_format(table), values == USUAL["catch"]
    if form is None or not values:
        return table
    if form == SPICT:
        table = _from_spict(table, "c" if wants_catch else "i")
    elif wants_catch != (form == STOCK_SYNTHESIS_CATCH):
        raise InputError(f"{table.source} is {form}. Give it as {'--index' if wants_catch else '--catch'}.")
    else:
        table = _from_stock_synthesis(table, wants_catch)
    table.format = form
    return table


def _from_stock_synthesis(table: Table, is_catch: bool) -> Table:
    """A minus sign on the year or fleet switches a row off, and one on the month marks a super-period."""
    fleet_column = table.require("fleet", "flt", "index")
    year, fleet = table.parse(table.require("year", "yr")).values, table.numbers(fleet_column)
    month = table.numbers(table.require("month", "seas", "season"))
    value = table.numbers(table.require("catch") if is_catch else table.require("obs", "observation"))
    off = (year < 0) | (fleet < 0) | (value < 0) & (not is_catch)
    if use := table.find("use"):  # the table of Report.sso
        off |= table.numbers(use) < 0
    rules = [
        (year == END_OF_ROWS, ""),
        ((year < 0) & (value == 0), ""),
        (
            year == EQUILIBRIUM_YEAR,
            "the equilibrium catch before the first year, so the stock was fished earlier",
        ),
        (
            np.isin(np.abs(fleet), np.abs(fleet[month < 0])),
            "a fleet whose values are for several years together",
        ),
        (off, "rows that Stock Synthesis does not fit either (negative, or outside its years)"),
    ]
    kept = np.ones(len(table), bool)
    for rows, reason in rules:
        if reason and (rows & kept).any():
            lines = dict.fromkeys(table.lines[rows & kept])
            table.warnings.append(f"{table.source}: left out {on_lines(lines)}: {reason}.")
        kept &= ~rows
    if not kept.any():
        raise InputError(f"{table.source} has no row that Stock Synthesis would fit. Give another table.")
    # A whole data file states its units, and they have been checked.
    if not table.find("fleet_name") and len(set(fleet[kept])) > 1:
        table.warnings.append(
            f"{table.source} does not state its fleets' units. Check that "
            + (
                "all catches are in one unit"
                if is_catch
                else "each series measures abundance, with log errors"
            )
            + ", or give the whole data file."
        )
    table = table.take(np.flatnonzero(kept))
    if name := table.find("fleet_name"):
        unique = len(set(table.text(name))) == len(set(fleet[kept]))
        return table.without([fleet_column if unique else name])
    return table


def _from_spict(table: Table, letter: str) -> Table:
    """Each observation has its own time in years, which for a catch is the start of its period."""
    columns = {fold(name): name for name in table.columns}
    matches = [match for name in columns if (match := SPICT_COLUMN.fullmatch(name))]
    parts, used = [], set()
    for match in (each for each in matches if each.groups()[:2] == ("obs", letter)):
        name, time = columns[match[0]], columns.get(f"time{letter}{match[3]}") or columns.get(f"time{letter}")
        if time is None:
            raise InputError(f"{table.source} has no times for {quoted(name)}. Add a column time{name[3:]}.")
        values, times = table.numbers(name), table.numbers(time)
        if letter == "i" and (unused := values <= 0).any():
            lines = on_lines(table.lines[unused])
            table.warnings.append(
                f"{table.source}: {quoted(name)} is not positive on {lines}. Those values were left out, as "
                "spict does."
            )
            values[unused] = np.nan
        rows = np.flatnonzero(~np.isnan(values))
        if (untimed := np.isnan(times[rows])).any():
            raise InputError(
                f"{table.source}: {quoted(name)} has no time on {on_lines(table.lines[rows][untimed])}. Add it."
            )
        parts.append(pd.DataFrame({"row": rows, "time": times[rows], "series": name, "value": values[rows]}))
        used |= {name, time}
    subject = "catch" if letter == "c" else "index"
    if not parts or (long := pd.concat(parts)).empty:
        raise InputError(f"{table.source} is {SPICT}, but has no {subject} (obs{letter.upper()}). Add one.")
    other = {columns[m[0]] for m in matches if m[2] not in (letter, "e")} | {"column_1", "X"}
    if unread := [name for name in table.columns if name not in used | other]:
        table.warnings.append(
            f"{table.source}: these columns were not read for the {subject}: {listed(map(quoted, unread))}."
        )
    year, within = np.divmod(long["time"].to_numpy() + 1e-6, 1)
    if (within > 1e-3).any():
        table.warnings.append(
            f"{table.source}: the times of the {subject} were rounded down to whole years, since the model "
            "has one step a year."
        )
    plain = {"year": year, "month": np.round(1 + 12 * within, 1), "series": long["series"].to_numpy()}
    rows_only = table.take(long["row"].to_numpy()).without(table.columns)
    return rows_only.with_columns(plain | {subject: long["value"].to_numpy()})
