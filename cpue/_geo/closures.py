"""Closed areas: polygons, each with the years and months in which it is closed."""

import re

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.source_types import PolygonSource
from cpue._common.tables.dates import month_range
from cpue._geo.polygons import assign_polygons, read_features

_COLUMNS = ("first_year", "last_year", "months")


def read_closures(source: PolygonSource, *, degrees: bool) -> pd.DataFrame:
    """A row for each closure: `wkt`, `first_year`, `last_year` (infinite if it has no end), and a list of `months`."""
    import shapely

    attributes, shapes, where = read_features(source, degrees=degrees)
    table = attributes.rename(columns=lambda name: re.sub(r"[ .-]", "_", str(name).strip().casefold()))
    # A misspelt column would otherwise close the area for all years or months without a warning.
    unread = [name for name in table if name not in _COLUMNS and re.search("year|month", name)]
    if "first_year" not in table or (unread and not set(_COLUMNS) <= set(table)):
        found = f"has the column '{unread[0]}'" if unread else "has no column 'first_year'"
        raise InputError(
            f"{where} {found}. Give each closure its first_year, and last_year and months if it needs them, "
            "under exactly those names."
        )
    rows = []
    for number, (own, parts) in enumerate(
        zip(table.reindex(columns=_COLUMNS).to_numpy(object), shapes, strict=True)
    ):
        named = f"{where}: polygon {number + 1}"
        first = _year(own[0], "first_year", named)
        last = np.inf if _is_blank(own[1]) else _year(own[1], "last_year", named)
        if last < first:
            raise InputError(f"{named} has last_year {last:g}, before its first_year {first:g}. Correct one.")
        rows.append([shapely.union_all(parts).wkt, first, last, _months(own[2], named)])
    return pd.DataFrame(rows, columns=["wkt", *_COLUMNS])


def inside_closures(closures: pd.DataFrame, places: pd.DataFrame, *, degrees: bool) -> np.ndarray:
    """Whether each closure (row) holds each place (column)."""
    import shapely

    east, north = (places[name] for name in (("lon", "lat") if degrees else ("x", "y")))
    shapes = shapely.from_wkt(closures["wkt"].to_numpy(object))
    return np.array([pd.notna(assign_polygons({"in": own}, east, north, degrees=degrees)) for own in shapes])


def _is_blank(value: object) -> bool:
    return str(value).strip().lower() in ("", "nan", "none", "<na>", "na")


def _year(value: object, column: str, named: str) -> float:
    if not re.fullmatch(r"\d{1,4}(\.0*)?", str(value).strip()):
        shown = "blank" if _is_blank(value) else f"'{value}'"
        raise InputError(f"{named}: its {column} is {shown}. Give a year, such as 2008.")
    return float(str(value))


def _months(value: object, named: str) -> list[int]:
    """From a number, a list, or text such as "6,7" or "11-2"."""
    listed = np.ravel(np.asarray(value, object))
    if all(map(_is_blank, listed)):
        return list(range(1, 13))
    text = re.sub(r"\s*([-–:])\s*", r"\1", ",".join(str(own).removesuffix(".0") for own in listed))
    months: set[int] = set()
    for piece in re.split(r"[,;\s]+", text.strip()):
        if (in_range := month_range(piece)) is None:
            raise InputError(
                f"{named}: its months are '{text}'. Give numbers from 1 to 12, as in 6,7 or 11-2."
            )
        months.update(in_range)
    return sorted(months)
