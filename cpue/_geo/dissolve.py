"""Labelled grid cells as one polygon for each label."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cpue._geo.cells import cell_size, has_degrees, plane_coordinates, regular_size

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def dissolve_cells(grid: pd.DataFrame, labels: ArrayLike, column: str = "stratum") -> "GeoDataFrame":
    """A GeoDataFrame of `column`, `area` (km², if the grid has it) and geometry, without unlabelled cells.

    A grid with `lon` and `lat` gives WGS 84 shapes, cut at 180° as GeoJSON requires; any other gives km.
    """
    import geopandas
    import shapely

    from cpue._geo.antimeridian import split_at_180

    codes, names = pd.factorize(pd.Series(labels), sort=True)
    pieces, piece_codes = _pieces(grid, codes)
    # Simplifying drops the corners of cells along straight borders. Long edges are then cut again,
    # since readers take an edge of over 180° to go the other way round.
    shapes = [shapely.union_all(pieces[piece_codes == code]).simplify(0) for code in range(len(names))]
    if has_degrees(grid):
        shapes = [split_at_180(shape).segmentize(90) for shape in shapes]
    table = pd.DataFrame({column: np.asarray(names)})
    if "area" in grid:
        table["area"] = np.bincount(codes[codes >= 0], grid["area"].to_numpy()[codes >= 0], len(names))
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=4326 if has_degrees(grid) else None)


def _pieces(grid: pd.DataFrame, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Shapes that cover the cells, and the code of each. Neighbours in a regular row are one shape, to save time."""
    import shapely

    centres, size = np.column_stack(plane_coordinates(grid)), np.array(cell_size(grid))
    if regular_size(grid) is not None:
        # Corners come from whole steps, so that neighbours share them to the last bit.
        steps = np.rint((centres - centres.min(axis=0)) / size)
        order = np.lexsort([*steps.T, codes])
        steps, codes = steps[order], codes[order]
        apart = (np.diff(np.column_stack([steps, codes]), axis=0) != [1, 0, 0]).any(axis=1)
        first, last = np.r_[True, apart], np.r_[apart, True]
        low, high = (
            np.round(centres.min(axis=0) + own * size, 7) for own in (steps[first] - 0.5, steps[last] + 0.5)
        )
        return shapely.box(*low.T, *high.T), codes[first]
    # An irregular cell is the ground nearest to its centre, out to one usual spacing.
    reach = shapely.box(*(centres - size).T, *(centres + size).T)
    frame = shapely.box(*shapely.total_bounds(reach))
    nearest = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=frame))
    if len(nearest) < 2:
        return reach, codes
    owner = shapely.STRtree(nearest).nearest(shapely.points(centres))
    return shapely.intersection(nearest[owner], reach), codes
