"""The prediction grid, over which density is summed to an index: the default one, or the user's."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._geo.cells import cell_area, regular_size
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


def read_grid(source: str | Path | pd.DataFrame, projection: Projection | None = None) -> pd.DataFrame:
    """The user's cells: `x, y, area`, `lon, lat` if there is a projection, and any `year` and covariates.

    With no `area` column the cells must be regular, and each counts in full, land or not.
    """
    from cpue._common.tables.table import read_table
    from cpue._geo.coordinates import degree_columns, read_coordinates, refuse_rows

    table = read_table(source)
    if projection is not None and degree_columns(table) is None:
        raise InputError(
            f"{table.source} has no lon and lat columns, but the records are in degrees, so its x and y "
            "could be in any projection. Give the grid as lon and lat, or the records with --x and --y."
        )
    grid = read_coordinates(table, projection)
    check_limit("grid cells", len(grid), table.source)
    if grid.empty:
        raise InputError(f"{table.source} has no cells. Give a row for each cell of the region.")

    area_column, year_column = table.find("area", "area_km2"), table.find("year")
    if area_column is None:
        area = _regular_areas(grid, table.source)
    else:
        area = table.numbers(area_column)
        refuse_rows(table, ~(area >= 0) | np.isinf(area), "the area is missing or negative. Give it in km².")
        if not area.any():
            raise InputError(f"Every area in {table.source} is zero. Give the cells' areas in km².")
    grid.insert(2, "area", area)
    if year_column is not None:
        year = table.numbers(year_column)
        refuse_rows(
            table, ~(np.abs(year) < 1e4) | (year != np.round(year)), "the year is not a whole number."
        )
        grid["year"] = year.astype(int)
    refuse_rows(
        table,
        grid.duplicated([name for name in ("x", "y", "year") if name in grid]).to_numpy(),
        "this cell is listed twice, and would count twice. Keep one row for each cell, or for each cell "
        "and year with a `year` column.",
    )
    if year_column is not None:
        _check_same_cells(grid, table.source)

    for name, values in table.frame().items():
        if name not in (area_column, year_column) and str(name).casefold() not in ("lon", "lat", "x", "y"):
            grid[name] = values.to_numpy()
    return grid


def _regular_areas(grid: pd.DataFrame, source: str) -> np.ndarray:
    size = regular_size(grid)
    if size is None:
        raise InputError(
            f"The cells of {source} are not regularly spaced, so their areas are unknown. "
            "Add an `area` column in km²."
        )
    return (
        cell_area(grid["lat"].to_numpy(), *size) if "lat" in grid else np.full(len(grid), size[0] * size[1])
    )


def _check_same_cells(grid: pd.DataFrame, source: str) -> None:
    """A region that changed between years would pass for a change in abundance."""
    cells, per_year = len(grid.drop_duplicates(["x", "y"])), grid["year"].value_counts().sort_index()
    if per_year.min() < cells:
        raise InputError(
            f"{source} has {cells:,} cells, but only {per_year.min():,} of them in {per_year.idxmin()}. "
            "The region must be the same in every year: list every cell for each."
        )
    if len(grid.round({"area": 6}).drop_duplicates(["x", "y", "area"])) > cells:
        raise InputError(f"A cell's area in {source} changes between years. Give each cell one area.")


def check_same_ground(cells: ArrayLike, points: ArrayLike) -> None:
    """Refuse a user's grid (m, 2) that is nowhere near the records (n, 2), as when it is in metres."""
    (grid_low, grid_high), (low, high) = (np.quantile(np.asarray(a), [0, 1], axis=0) for a in (cells, points))
    grid_extent, extent = (grid_high - grid_low).max(), (high - low).max()
    gap = np.maximum(grid_low - high, low - grid_high).max()
    if gap > max(grid_extent, extent, 1) or grid_extent > 200 * extent > 0:
        spans = [
            f"x = {a[0]:.6g} to {b[0]:.6g}, y = {a[1]:.6g} to {b[1]:.6g}"
            for a, b in ((grid_low, grid_high), (low, high))
        ]
        raise InputError(
            f"The grid ({spans[0]} km) and the records ({spans[1]} km) are not on the same ground. "
            "Give both in the same coordinates: km, not metres, and the same signs."
        )


def far_share(
    cells: ArrayLike,
    totals: ArrayLike,
    years: ArrayLike,
    points: ArrayLike,
    point_years: ArrayLike,
    distance: float,
) -> np.ndarray:
    """For each year, the share of its total in cells more than `distance` km from all its records.

    `cells` (m, 2) and `points` (n, 2) are in km, and `totals` (years, m) is area × density.
    """
    from scipy.spatial import KDTree

    cells, totals, points = np.asarray(cells, float), np.asarray(totals, float), np.asarray(points, float)
    positions, point_years = points[:, 0] + 1j * points[:, 1], np.asarray(point_years)
    far = np.ones(totals.shape, bool)
    for row, year in enumerate(np.asarray(years)):
        fished = pd.unique(positions[point_years == year])
        if len(fished):
            tree = KDTree(np.column_stack([fished.real, fished.imag]), balanced_tree=False)
            far[row] = tree.query(cells, distance_upper_bound=distance * (1 + 1e-6) + 1e-6)[0] > distance
    with np.errstate(invalid="ignore"):
        return (totals * far).sum(axis=1) / totals.sum(axis=1)
