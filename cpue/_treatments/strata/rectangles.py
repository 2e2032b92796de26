"""Strata bounded by meridians and parallels, as a table that a saved fit keeps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue._geo.projection import Projection, unwrap_longitude, wrap_longitude
from cpue._treatments.strata.lattice import positions

_SIDES = ["west", "east", "south", "north"]
_OPEN = np.array([-np.inf, np.inf, -np.inf, np.inf])
_ROUNDING = 1e-9


def bounds_table(projection: Projection | None, boxes: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
    """`stratum, west, east, south, north` for (strata, 4) `boxes`. An open side is blank."""
    sides = np.where(np.isinf(boxes), np.nan, boxes)
    if projection is not None:
        closed = np.isfinite(sides) & [True, True, False, False]
        sides[closed] = wrap_longitude(sides[closed])
    return pd.DataFrame({"stratum": names, **dict(zip(_SIDES, sides.T, strict=True))})


def rectangle_strata(
    projection: Projection | None, table: pd.DataFrame, frame: pd.DataFrame
) -> pd.Categorical:
    """Each row's rectangle. A position on a line goes to its east or north."""
    sides = table[_SIDES].to_numpy(float, copy=True)
    closed = np.isfinite(sides) & [True, True, False, False]
    if projection is not None and closed.any():
        sides[closed] = unwrap_longitude(sides[closed], projection.lon0)
    x, y = positions(projection, frame).T + _ROUNDING
    codes = np.full(len(frame), -1)
    for number, (west, east, south, north) in enumerate(np.where(np.isnan(sides), _OPEN, sides)):
        codes[(x >= west) & (x < east) & (y >= south) & (y < north)] = number
    return pd.Categorical.from_codes(codes, table["stratum"].tolist())
