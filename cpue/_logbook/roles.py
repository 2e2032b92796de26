"""Which column of a logbook plays which role."""

import re

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.tables.dates import read_months, read_years
from cpue._common.tables.header import Wanted
from cpue._common.tables.names import USUAL, fold, means
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.table import Table
from cpue._common.wording import listed, quoted
from cpue._formula.expressions import evaluate, variables
from cpue._geo.positions import parse_degrees

_ARITHMETIC = re.compile(r"[-+*/^(`]|^[\d. ]+$")
_DURATION = re.compile(r"(?:(\d{1,4}) days?,? )?(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_ADVICE = {
    "effort": " If each record is one unit of effort, give --effort 1.",
    "year": " A column of dates can be named with --date.",
    "lon": " Projected positions, in km, are named with --x and --y.",
}


def wanted_columns(named: dict[str, str]) -> Wanted:
    """The groups of names that mark a logbook's header."""

    def spellings(role: str) -> list[str]:
        return (
            [named[role], *re.findall(r"[^\W\d][\w.]*", named[role])] if role in named else list(USUAL[role])
        )

    groups = (["year", "date"], ["catch"], ["effort"], ["lon", "x"], ["lat", "y"])
    return [[name for role in group for name in spellings(role)] for group in groups]


def find_roles(table: Table, named: dict[str, str]) -> dict[str, str]:
    """The column, or arithmetic on columns, for each role that the table fills."""
    if {"x", "y"} & named.keys() and {"lon", "lat"} & named.keys():
        raise InputError("Give either --lon and --lat, or --x and --y, not both.")
    roles = {role: _named_column(table, role, text) for role, text in named.items()}

    def look_for(*wanted: str) -> bool:
        for role in wanted:
            if role not in roles and (column := _usual_column(table, role, set(roles.values()))):
                roles[role] = column
        return all(role in roles for role in wanted)

    if "date" not in named:
        look_for("year", "month", "day")
    look_for("date", "catch", "effort", "vessel", "fleet")
    if "month" not in roles or "date" in roles:
        roles.pop("day", None)
    axes = ("x", "y") if {"x", "y"} & named.keys() else ("lon", "lat")
    if not look_for(*axes) and not {"lon", "lat"} & roles.keys() and look_for("x", "y"):
        axes = ("x", "y")
    needed = ["catch", "effort", *axes] + ([] if "date" in roles else ["year"])
    if missing := [role for role in needed if role not in roles]:
        if len(table.columns) == 1:
            raise InputError(
                f"{table.source} has only one column, {quoted(table.columns[0])}. Put commas, semicolons or "
                "tabs between the cells, and no quotes around whole lines."
            )
        if sum(bool(re.match(r"-?\d", name)) for name in table.columns) > len(table.columns) / 2:
            raise InputError(f"{table.source} has no header row. Put the columns' names above the data.")
        raise InputError(
            f"{table.source} has no column that is plainly the {' or the '.join(missing)}. "
            f"Name {'each' if missing[1:] else 'it'} with {', '.join(f'--{role}' for role in missing)}."
            f"{''.join(_ADVICE.get(role, '') for role in missing)} "
            f"Its columns are {listed(map(quoted, table.columns), 40)}."
        )
    return {role: roles[role] for role in USUAL if role in roles}


def _named_column(table: Table, role: str, text: str) -> str:
    if text in table.columns:
        return text
    if column := table.find(text):
        return column
    unknown = [text]
    if role not in ("date", "vessel") and _ARITHMETIC.search(text):
        try:
            unknown = [name for name in variables(text) if not table.find(name)]
        except InputError:
            if not suggest(text, table.columns).startswith("Did"):
                raise
        if not unknown:
            return text
    raise InputError(
        f"{table.source} has no column '{unknown[0]}' (--{role}). {suggest(unknown[0], table.columns)}"
    )


def _usual_column(table: Table, role: str, taken: set[str]) -> str | None:
    free = [column for column in table.columns if column not in taken]
    found = [column for column in free if fold(column.split("#")[0]) == role]
    found = found or [column for column in free if means(column, role)]
    if not found:
        found = [column for name in USUAL[role] for column in free if means(column, name)]
        found = list(dict.fromkeys(found))
        if role in ("date", "day", "vessel", "fleet", "month"):  # any of the alternatives will do
            found = found[:1]
    if any(not np.array_equal(table.text(other), table.text(found[0])) for other in found[1:]):
        raise InputError(
            f"{table.source} has several columns that could be the {role}: {listed(map(quoted, found))}. "
            f'Which one? Name it, as in --{role} "{found[0]}".'
        )
    return found[0] if found else None


def _read_effort(table: Table, column: str) -> Numbers:
    """Numbers; or, in a column that has none, durations such as 1:30, as hours."""
    numbers = table.parse(column)
    if not np.isnan(numbers.values).all():
        return numbers
    names = table.names(column)
    found = [_DURATION.fullmatch(text) for text in names.categories]
    hours = [
        np.dot([float(part) for part in one.groups("0")], (24, 1, 1 / 60, 1 / 3600)) if one else np.nan
        for one in found
    ]
    values = np.append(hours, np.nan)[names.codes]
    return Numbers(values, numbers.junk & np.isnan(values))


def read_role(table: Table, text: str, role: str) -> Numbers:
    """The numbers of a role, from its column or from the user's arithmetic."""
    if text in table.columns:
        if role in ("lon", "lat"):
            return parse_degrees(table, text, role)
        return {"year": read_years, "month": read_months, "effort": _read_effort}.get(role, Table.parse)(
            table, text
        )
    parts = {name: table.parse(table.require(name)) for name in variables(text)}
    frame = pd.DataFrame({name: part.values for name, part in parts.items()}, index=range(len(table)))
    values = evaluate(text, frame)
    if values.dtype.kind != "f":
        raise InputError(f'--{role} "{text}" must give a number for each record.')
    junk = np.any([np.isinf(values), *(part.junk for part in parts.values())], axis=0)
    if role in ("year", "month"):
        junk |= (values > np.floor(values)) | ((role == "month") & ((values < 1) | (values > 12)))
    return Numbers(np.where(junk, np.nan, values), junk)
