"""Polygons in degrees that cross 180°, however they were written, as valid shapes within ±180."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry


def polygon_parts(geometry: BaseGeometry) -> list[shapely.Polygon]:
    """The plain polygons in a geometry, without any lines or points."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def split_at_180(geometry: BaseGeometry) -> BaseGeometry:
    """Cut a shape whose longitudes run on past ±180, and move each piece back between them."""
    west, _, east, _ = geometry.bounds
    pieces = []
    for turn in range(int((west + 180) // 360), int((east + 180) // 360) + 1):
        moved = shapely.transform(geometry, lambda points, by=360 * turn: np.round(points - [by, 0], 9))
        pieces += polygon_parts(shapely.make_valid(moved) & shapely.box(-180, -90, 180, 90))
    return shapely.union_all(pieces)


def normalize_polygon(polygon: shapely.Polygon) -> BaseGeometry:
    """The shape that was meant, whether its longitudes run 0 to 360 or jump from 170 to -170."""
    shell, *holes = (split_at_180(_enclosed(ring)) for ring in shapely.get_rings(polygon))
    return shell - shapely.union_all(holes) if holes else shell


def _enclosed(ring: shapely.LinearRing) -> BaseGeometry:
    lon, lat = shapely.get_coordinates(ring).T
    steps = np.diff(lon)
    # An edge that is over 180° long is a jump across 180°. But a file that uses 0 to 360, or stops at
    # 180°, needs no such jump, so a wide box such as 100 to 290 is read as it is written.
    at_seam = np.abs(lon) == 180
    literal = (np.abs(lon).max() > 180) | at_seam[1:] | at_seam[:-1]
    jumps = np.sign(steps) * (np.abs(steps) > np.where(literal, 270, 180))
    # An edge from -180 to 180 either circles the globe or has no length.
    for turns in (np.where(np.abs(steps) == 360, 0, jumps), jumps):
        points = np.column_stack([lon - 360 * np.append(0, np.cumsum(turns)), lat])
        if turns.sum() == 0 and shapely.Polygon(points).is_valid:
            return shapely.Polygon(points)
    if jumps.sum():  # the ring goes round a pole
        pole = np.copysign(90, lat.mean())
        points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
    return shapely.make_valid(shapely.Polygon(points))
