"""The default grid under a barrier."""

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.source_types import PolygonSource
from cpue._geo.projection import Projection


def without_land_cells(
    grid: pd.DataFrame, barrier: PolygonSource | None, projection: Projection | None
) -> pd.DataFrame:
    """Leave out the cells whose centre is in the user's polygons. The bundled coastline is already left out."""
    if barrier is None:
        return grid
    import shapely

    from cpue._geo.coast import BUNDLED, land_within

    if isinstance(barrier, str) and barrier.casefold() == BUNDLED:
        return grid
    centres = grid[["x", "y"]].to_numpy(float)
    land = land_within(barrier, projection, shapely.multipoints(centres).convex_hull.buffer(1))
    at_sea = ~shapely.contains_xy(land, *centres.T)
    if not at_sea.any():
        raise InputError("Every fished cell lies in the polygons of --barrier. Give the land, not the sea.")
    return grid[at_sea].reset_index(drop=True)
