"""What the user gave as --strata: break lines, a column or polygons."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._geo.polygons import POLYGON_SUFFIXES, assign_polygons, read_polygons
from cpue._logbook.logbook import Logbook
from cpue._treatments.strata.breaks import is_breaks

OUTSIDE = "outside the strata"


def strata_column(source: Any, records: pd.DataFrame) -> str | None:
    """The column that `source` names, in any case; None if it is break lines or polygons."""
    if source is None or is_breaks(source) or isinstance(source, pd.DataFrame | os.PathLike):
        return None
    if not isinstance(source, str):
        raise InputError(
            f"strata takes a column, break lines, a file or a GeoDataFrame, not a {type(source).__name__}."
        )
    if (name := find_column(source, records)) is not None:
        return name
    if source.lower().endswith(POLYGON_SUFFIXES):
        return None
    raise InputError(
        f"--strata '{source}' is not a column of the logbook, a file of polygons "
        f"({', '.join(POLYGON_SUFFIXES)}) or break lines such as 'lon=150,160;lat=42'. "
        f"{suggest(source, records.columns)}"
    )


def find_column(name: str, frame: pd.DataFrame) -> str | None:
    if name in frame:
        return name
    return next((column for column in frame if str(column).casefold() == name.casefold()), None)


def polygon_names(polygons: dict[str, Any], frame: pd.DataFrame, degrees: bool) -> pd.Categorical:
    east, north = (frame[name] for name in (("lon", "lat") if degrees else ("x", "y")))
    return pd.Categorical(assign_polygons(polygons, east, north, degrees=degrees), list(polygons))


def within_strata(logbook: Logbook, source: Any) -> Logbook:
    """The logbook without the records that are outside the user's strata. They are dropped with a reason."""
    records = logbook.records
    if source is None or is_breaks(source):
        return logbook
    if (column := strata_column(source, records)) is not None:
        return logbook.drop(records[column].isna(), f"missing {column}")
    degrees = "lon" in records
    outside = polygon_names(read_polygons(source, degrees=degrees), records, degrees).isna()
    if outside.all():
        raise InputError(
            "No record lies in a polygon of --strata. Check that both have the same coordinates, "
            "with longitude first."
        )
    if not outside.any():
        return logbook
    note = f"{outside.sum():,} of the {len(records):,} records lie outside every stratum, and were dropped."
    return replace(logbook.drop(outside, OUTSIDE), warnings=(*logbook.warnings, note))
