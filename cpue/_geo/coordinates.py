"""The coordinate columns of a user's grid or mesh."""

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import USUAL
from cpue._common.tables.table import Table
from cpue._geo.positions import read_degrees
from cpue._geo.projection import Projection


def degree_columns(table: Table) -> tuple[str, str] | None:
    lon, lat = table.find(*USUAL["lon"]), table.find(*USUAL["lat"])
    return (lon, lat) if lon and lat else None


def read_coordinates(table: Table, projection: Projection | None) -> pd.DataFrame:
    """`x, y` in km; from degrees, and with `lon, lat` beside them, if both table and records have degrees."""
    degrees = degree_columns(table)
    if projection is not None and degrees:
        lon, lat = read_degrees(table, degrees[0], "lon"), read_degrees(table, degrees[1], "lat")
        x, y = projection.forward(lon, lat)
        return pd.DataFrame({"x": x, "y": y, "lon": lon, "lat": lat})
    if degrees and table.find(*USUAL["x"]) is None:
        raise InputError(
            f"{table.source} is in degrees, but the records are in km. "
            "Give it x and y columns in the records' projection, or give the records as lon and lat."
        )
    x, y = (table.numbers(table.require(*USUAL[axis])) for axis in "xy")
    refuse_rows(table, ~np.isfinite(x + y), "x or y is missing. Give both, in km.")
    return pd.DataFrame({"x": x, "y": y})


def refuse_rows(table: Table, bad: np.ndarray, fault: str) -> None:
    """Refuse the table, naming the first bad line."""
    if bad.any():
        others = f" (and {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        raise InputError(f"{table.source}, line {np.asarray(table.lines)[bad][0]}{others}: {fault}")
