"""The prediction grid, over which density is summed to an index: the default one, and checks on any."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._geo.cells import cell_area
from cpue._geo.land import sea_share
from cpue._geo.projection import Projection, unwrap_longitude, wrap_longitude
from cpue._geo.region import fished_region


def default_grid(
    records: pd.DataFrame, projection: Projection | None = None, cell: float | None = None
) -> pd.DataFrame:
    """The sea cells of the fished region: `x, y, area` (km²), and `lon, lat` if there is a projection.

    `cell` is the cells' size, in degrees with a projection and in km without.
    """
    if cell is not None and not 0 < cell < np.inf:
        raise InputError(f"The cell size must be a positive number, not {cell}.")
    if projection is None:
        x, y = records["x"].to_numpy(float), records["y"].to_numpy(float)
        x, y, size = fished_region(x, y, cell, degrees=False)
        grid = pd.DataFrame({"x": x, "y": y, "area": float(size[0] * size[1])})
    else:
        east = unwrap_longitude(records["lon"], projection.lon0)
        east, lat, size = fished_region(east, records["lat"].to_numpy(float), cell, degrees=True)
        lon = wrap_longitude(east)
        x, y = projection.forward(lon, lat)
        area = cell_area(lat, *size) * sea_share(lon, lat, *size)
        grid = pd.DataFrame({"x": x, "y": y, "area": area, "lon": lon, "lat": lat})
        grid = grid[(area > 0) & (east < east.min() + 360 - size[0] / 2)].reset_index(drop=True)
        if grid.empty:
            raise InputError(
                "Every fished cell is on land. Check that longitude and latitude are not swapped or of the "
                "wrong sign; for a river or a narrow inlet, give your own cells with --grid."
            )
    check_limit("grid cells", len(grid), "The default grid")
    grid.attrs = {"cell": size, "degrees": projection is not None}
    return grid


def check_grid_near_records(cells: ArrayLike, points: ArrayLike) -> None:
    """Refuse a user's grid (m, 2) that is nowhere near the records (n, 2), as when it is in metres."""
    (grid_low, grid_high), (low, high) = (
        np.transpose([(axis.min(), axis.max()) for axis in np.asarray(own).T]) for own in (cells, points)
    )
    grid_extent, extent = (grid_high - grid_low).max(), (high - low).max()
    gap = np.maximum(grid_low - high, low - grid_high).max()
    if gap > max(grid_extent, extent, 1) or grid_extent > 200 * extent > 0:
        spans = [
            f"x = {a[0]:.6g} to {b[0]:.6g}, y = {a[1]:.6g} to {b[1]:.6g}"
            for a, b in ((grid_low, grid_high), (low, high))
        ]
        raise InputError(
            f"The grid ({spans[0]} km) and the records ({spans[1]} km) do not cover the same region. Give "
            "both in the same coordinates: km, not metres, and the same signs."
        )
