"""CPU seconds of the geographic steps on simulated saury-like positions, and the meshes they give.

Usage: python benchmarks/geography.py [RECORDS ...]
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.plot_style import png_bytes
from cpue._geo.grid import default_grid
from cpue._geo.mesh import make_mesh
from cpue._geo.projection import Projection
from cpue._plots.maps import map_cells


def timed(step: str, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    start = time.process_time()
    result = function(*arguments, **options)
    print(f"  {step:<20}{time.process_time() - start:7.2f} s")
    return result


def measure(count: int) -> pd.DataFrame:
    """Positions are exact, not rounded to cells, which is the slower case."""
    print(f"{count:,} records")
    rng = np.random.default_rng(0)
    lon, lat = 142 + 28 * rng.beta(2, 3, count), 36 + 13 * rng.beta(2, 2, count)
    projection = timed("projection", Projection.centred_on, lon, lat)
    points = np.column_stack(timed("project", projection.forward, lon, lat))
    grid = timed("default grid", default_grid, pd.DataFrame({"lon": lon, "lat": lat}), projection)
    for knots in (100, 1000):
        mesh = timed(f"mesh, {knots} knots", make_mesh, points, grid[["x", "y"]], knots=knots)
        timed("locate", mesh.locate, points)
        print(f"    {len(mesh.vertices)} vertices, smallest angle {mesh.min_angle:.1f}°")
    return grid


def draw(grid: pd.DataFrame, years: int) -> bytes:
    density = [2 + np.sin(grid["lon"] / 3 + year) for year in range(years)]
    return png_bytes(map_cells(grid, density, label="Simulated density", titles=range(years), log=True))


if __name__ == "__main__":
    make_mesh([[0, 0]])  # imports scipy.spatial before the clock starts
    grids = [measure(count) for count in list(map(int, sys.argv[1:])) or [100_000, 10_000_000]]
    print(f"maps of {len(grids[0]):,} cells")
    for years in (23, 75):
        timed(f"{years} panels", draw, grids[0], years)
