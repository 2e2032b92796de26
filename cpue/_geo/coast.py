"""Land as one shape in the records' kilometres: from the bundled coastline, or from the user's polygons."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from cpue._common.errors import InputError
from cpue._common.source_types import PolygonSource
from cpue._geo.antimeridian import polygon_parts
from cpue._geo.cells import KM_PER_DEGREE
from cpue._geo.land import shorelines
from cpue._geo.polygons import read_shapes
from cpue._geo.projection import Projection, unwrap_longitude

BUNDLED = "land"
_SEAM = 179.999  # degrees from the projection's centre
_POLE = 89.0


def land_within(source: PolygonSource, projection: Projection | None, region: BaseGeometry) -> BaseGeometry:
    """The land inside `region`, both in km."""
    bundled = isinstance(source, str) and source.casefold() == BUNDLED
    if projection is None:
        if bundled:
            raise InputError(
                "--barrier land needs longitudes and latitudes, and the records are in km. Give the records as "
                "lon and lat, or give --barrier a file of land polygons in the records' projection."
            )
        return _polygons(shapely.union_all(shapely.intersection(read_shapes(source, degrees=False), region)))
    window = _window(projection, region)
    width = max(window[2] - window[0], window[3] - window[1])
    land = _coastline(window, width) if bundled else _moved_into(read_shapes(source), window)
    # An edge that is straight in degrees is a curve in km.
    land = shapely.transform(
        land.segmentize(width / 200), lambda points: np.column_stack(projection.forward(*points.T))
    )
    return _polygons(shapely.make_valid(land) & region)


def _polygons(geometry: BaseGeometry) -> BaseGeometry:
    return shapely.MultiPolygon(polygon_parts(geometry))


def _window(projection: Projection, region: BaseGeometry) -> tuple[float, float, float, float]:
    """West, south, east and north of the region, with longitudes that run on around the projection's centre."""
    west, south, east, north = region.bounds
    x, y = np.meshgrid(np.linspace(west, east, 60), np.linspace(south, north, 60))
    lon, lat = projection.inverse(x.ravel(), y.ravel())
    lon, centre = unwrap_longitude(lon, projection.lon0), projection.lon0
    slack = max(east - west, north - south) / KM_PER_DEGREE / 10
    return (
        max(lon.min() - slack, centre - _SEAM),
        max(lat.min() - slack, -_POLE),
        min(lon.max() + slack, centre + _SEAM),
        min(lat.max() + slack, _POLE),
    )


def _coastline(window: tuple[float, float, float, float], width: float) -> BaseGeometry:
    west, south, east, north = window
    box = shapely.box(*window)
    levels: list[tuple[bool, list[BaseGeometry]]] = []
    for ring, is_land in shorelines(west, east, south, north, detail=width / 2000):
        if len(ring) >= 4:
            if not levels or levels[-1][0] != is_land:
                levels.append((is_land, []))
            levels[-1][1].extend(polygon_parts(shapely.make_valid(shapely.Polygon(ring)) & box))
    land: BaseGeometry = shapely.Polygon()
    for is_land, shapes in levels:  # land, its lakes, and their islands
        land = land | shapely.union_all(shapes) if is_land else land - shapely.union_all(shapes)
    return _polygons(land)


def _moved_into(shapes: list[BaseGeometry], window: tuple[float, float, float, float]) -> BaseGeometry:
    """The parts of shapes within ±180 that lie in a window, which may pass 180."""
    pieces = [
        shapely.intersection(
            shapely.transform(shapes, lambda points, by=turn: points + np.array([by, 0])),
            shapely.box(*window),
        )
        for turn in (-360, 0, 360)
    ]
    return _polygons(shapely.union_all(np.concatenate(pieces)))
