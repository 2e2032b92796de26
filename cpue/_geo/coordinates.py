"""The columns that take a role in a user's grid, mesh or annual table, and its coordinates."""

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.tables.names import USUAL, columns_named, fold
from cpue._common.tables.table import Table
from cpue._common.tables.value_checks import is_serial
from cpue._common.wording import listed, quoted
from cpue._geo.positions import AXIS_NAMES, read_degrees
from cpue._geo.projection import Projection


def role_column(table: Table, role: str) -> str | None:
    """The only column that can take the role. Of several, the one with the role's own name is used, with a warning."""
    found = columns_named(table.columns, USUAL[role])
    found = [
        n for at, n in enumerate(found) if not any(table.cells(n).equals(table.cells(o)) for o in found[:at])
    ]
    if role != "year":  # R reads the row names of its own CSV files back as a column X
        found = [name for name in found if name != "X" or not is_serial(table.parse(name)[0])] or found
    if len(found) < 2:
        return found[0] if found else None
    own = [name for name in found if name == role]
    for spelling in (role, AXIS_NAMES.get(role)):
        own = own or [name for name in found if fold(name) == spelling]
    if len(own) != 1:
        raise InputError(
            f"{table.source} has several columns that could be {role}: {listed(map(quoted, found))}. "
            f"Name the right one `{role}`, and rename or remove the others."
        )
    others = listed(quoted(name) for name in found if name != own[0])
    table.warnings.append(
        f"{table.source}: {role} is read from {quoted(own[0])}, and not from {others}. "
        "If that is wrong, rename the columns."
    )
    return own[0]


def required_column(table: Table, role: str) -> str:
    if (column := role_column(table, role)) is None:
        raise InputError(f"{table.source} has no column '{role}'. {suggest(role, table.columns)}")
    return column


def has_degree_columns(table: Table) -> bool:
    return all(columns_named(table.columns, USUAL[role]) for role in ("lon", "lat"))


def coordinate_columns(table: Table, projection: Projection | None) -> dict[str, str]:
    """The columns of `lon` and `lat` if both table and records have degrees, else those of `x` and `y`."""
    degrees = has_degree_columns(table)
    if degrees and projection is None and not columns_named(table.columns, USUAL["x"]):
        raise InputError(
            f"{table.source} is in degrees, but the records are in km. "
            "Give it x and y columns in the records' projection, or give the records as lon and lat."
        )
    roles = ("lon", "lat") if degrees and projection is not None else ("x", "y")
    return {role: required_column(table, role) for role in roles}


def read_coordinates(table: Table, columns: dict[str, str], projection: Projection | None) -> pd.DataFrame:
    """`x, y` in km, with `lon, lat` beside them if those are the columns."""
    if projection is not None and "lon" in columns:
        lon, lat = read_degrees(table, columns["lon"], "lon"), read_degrees(table, columns["lat"], "lat")
        x, y = projection.forward(lon, lat)
        return pd.DataFrame({"x": x, "y": y, "lon": lon, "lat": lat})
    x, y = (table.numbers(columns[axis]) for axis in "xy")
    refuse_rows(
        table, ~((np.abs(x) < 1e9) & (np.abs(y) < 1e9)), "x or y is missing or too large. Give both, in km."
    )
    return pd.DataFrame({"x": x, "y": y})


def refuse_rows(table: Table, bad: np.ndarray, fault: str) -> None:
    """Refuse the table, naming the first bad line."""
    if bad.any():
        others = f" (and {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        raise InputError(f"{table.source}, line {np.asarray(table.lines)[bad][0]}{others}: {fault}")
