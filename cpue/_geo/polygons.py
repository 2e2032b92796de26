"""The user's named polygons, and which of them holds each position."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cpue._common.errors import InputError
from cpue._common.source_types import PolygonSource
from cpue._geo.projection import wrap_longitude
from cpue._geo.shapefile import code_page

if TYPE_CHECKING:
    from geopandas import GeoDataFrame, GeoSeries
    from shapely.geometry.base import BaseGeometry

GEOJSON_SUFFIXES = (".geojson", ".json")
_SIGNATURES = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}
POLYGON_SUFFIXES = (*GEOJSON_SUFFIXES, *_SIGNATURES)
_NAME_COLUMNS = ("stratum", "strata", "name", "label", "region", "zone")
_OVERLAP_ALLOWED = 0.001  # of the smaller polygon: borders traced by hand never meet exactly
_NUDGE = 1e-7


def read_polygons(source: PolygonSource, *, degrees: bool = True) -> dict[str, BaseGeometry]:
    """Shapes by name, from GeoJSON, a GeoPackage, a shapefile or a GeoDataFrame. One name is one shape.

    They come back in longitude and latitude, cut at 180°; or, for records in km (`degrees=False`), in km.
    """
    import shapely

    frame, where = _read_frame(source)
    names = _names(frame, where)
    parts: dict[str, list[BaseGeometry]] = {}
    for name, shapes in zip(names, _valid_parts(frame, names, where, degrees), strict=True):
        parts.setdefault(name, []).extend(shapes)
    polygons = {name: shapely.union_all(shapes) for name, shapes in parts.items()}
    _check_apart(polygons, where)
    return polygons


def read_shapes(source: PolygonSource, *, degrees: bool = True) -> list[BaseGeometry]:
    """The same shapes without names, for a use in which they may overlap."""
    return [shape for shapes in read_features(source, degrees=degrees)[1] for shape in shapes]


def read_features(
    source: PolygonSource, *, degrees: bool
) -> tuple[pd.DataFrame, list[list[BaseGeometry]], str]:
    """The table of attributes, the shapes of each of its rows, and what messages call the source."""
    frame, where = _read_frame(source)
    numbers = [f"polygon {number + 1}" for number in range(len(frame))]
    attributes = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    return attributes, _valid_parts(frame, numbers, where, degrees), where


def polygon_warnings(*sources: object) -> list[str]:
    """Doubts about the names in those of the sources that are shapefiles."""
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    shapefiles = [path for path in dict.fromkeys(paths) if path.suffix.lower() == ".shp"]
    return [warning for path in shapefiles for warning in code_page(path)[1]]


def _read_frame(source: PolygonSource) -> tuple[GeoDataFrame, str]:
    if not isinstance(source, pd.DataFrame | str | os.PathLike):
        raise InputError(f"Give polygons as a file or a GeoDataFrame, not as a {type(source).__name__}.")
    frame = source if isinstance(source, pd.DataFrame) else _read_file(Path(source).expanduser())
    where = "The table of polygons" if frame is source else str(source)
    if frame.empty or getattr(frame, "active_geometry_name", None) is None:
        raise InputError(f"{where} holds no polygons. Give one polygon or more.")
    return frame, where


def _valid_parts(
    frame: GeoDataFrame, names: list[str], where: str, degrees: bool
) -> list[list[BaseGeometry]]:
    import shapely

    from cpue._geo.antimeridian import normalize_polygon, polygon_parts

    for name, geometry in zip(names, frame.geometry, strict=True):
        if not polygon_parts(geometry):
            kind = "empty" if geometry is None or geometry.is_empty else f"a {geometry.geom_type}"
            raise InputError(f"{where}: '{name}' is {kind}, not a polygon. Give closed areas only.")
    geometries = _in_degrees(frame.geometry, where) if degrees else _in_km(frame.geometry)
    mend = normalize_polygon if degrees else shapely.make_valid
    return [list(map(mend, polygon_parts(geometry))) for geometry in geometries]


def assign_polygons(
    polygons: dict[str, BaseGeometry], lon: ArrayLike, lat: ArrayLike, *, degrees: bool = True
) -> np.ndarray:
    """The name of the polygon around each position, or None. A shared border goes to its east or north."""
    import shapely

    east = wrap_longitude(lon) if degrees else np.asarray(lon, float)
    group, distinct = pd.factorize(east + 1j * np.asarray(lat, float), use_na_sentinel=False)
    names = np.full(len(distinct), None, object)
    pending = np.arange(len(distinct))
    for right, up in ((2, 1), (2, -1), (-2, 1), (-2, -1)):  # the later tries take in the outer border
        x, y = distinct.real + right * _NUDGE, distinct.imag + up * _NUDGE
        x = wrap_longitude(x) if degrees else x
        for name, shape in polygons.items():
            shapely.prepare(shape)
            inside = shapely.intersects_xy(shape, x[pending], y[pending])
            names[pending[inside]] = name
            pending = pending[~inside]
    return names[group]


def _read_file(path: Path) -> GeoDataFrame:
    import geopandas

    suffix = path.suffix.lower()
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path of the polygons.")
    if suffix not in POLYGON_SUFFIXES:
        raise InputError(f"{path} is not a known kind of polygon file. Use {', '.join(POLYGON_SUFFIXES)}.")
    try:
        if suffix in GEOJSON_SUFFIXES:
            return _read_geojson(path)
        # GDAL picks a reader by content, and some of its readers open other files or addresses.
        with path.open("rb") as file:
            if not file.read(16).startswith(_SIGNATURES[suffix]):
                raise ValueError(f"its content is not {suffix}")
        layers = geopandas.list_layers(path).dropna()["name"].tolist()
        if len(layers) != 1:
            raise ValueError(f"it must have one layer, and has {len(layers)}: {', '.join(layers)}")
        encoding = code_page(path)[0] if suffix == ".shp" else None
        return geopandas.read_file(path, layer=layers[0], encoding=encoding)
    except Exception as error:  # json, shapely, pyproj and GDAL each raise several kinds of their own
        raise InputError(f"Cannot read polygons from {path} ({error}). Export them again.") from error


def _read_geojson(path: Path) -> GeoDataFrame:
    import geopandas

    document = json.loads(path.read_bytes())
    if document["type"] == "FeatureCollection":
        features = document["features"]
    else:
        features = [document if document["type"] == "Feature" else {"geometry": document}]
    crs = (document.get("crs") or {}).get("properties", {}).get("name")
    features = [{"properties": {}} | feature for feature in features]
    return geopandas.GeoDataFrame.from_features(features, crs=crs if features else None)


def _names(frame: GeoDataFrame, where: str) -> list[str]:
    columns = {str(name).casefold(): frame[name] for name in frame if name != frame.active_geometry_name}
    candidates = [columns[name] for name in _NAME_COLUMNS if name in columns]
    if not pd.api.types.is_integer_dtype(frame.index):
        candidates.append(frame.index.to_series())
    # A text column that repeats, such as the ocean's name, would merge strata by mistake.
    candidates += [c for c in columns.values() if pd.api.types.is_string_dtype(c) and c.is_unique]
    candidates += [
        columns[name] for name in ("id", "area") if name in columns and columns[name].dtype.kind == "i"
    ]
    if not candidates:
        return [str(number + 1) for number in range(len(frame))]
    if candidates[0].isna().any():
        number = np.argmax(candidates[0].isna().to_numpy()) + 1
        raise InputError(f"{where}: polygon {number} has no '{candidates[0].name}'. Give each one a name.")
    return [f"{name:.12g}" if isinstance(name, float) else str(name) for name in candidates[0]]


def _in_degrees(geometries: GeoSeries, where: str) -> GeoSeries:
    if geometries.crs is not None and not geometries.crs.is_geographic:
        # An edge that is straight in the file's projection is a curve in degrees.
        west, south, east, north = geometries.total_bounds
        geometries = geometries.segmentize(max(east - west, north - south) / 500).to_crs(4326)
    elif geometries.crs is not None and geometries.crs.geodetic_crs.to_epsg() not in (4326, None):
        geometries = geometries.to_crs(4326)
    if not np.all(np.abs(geometries.total_bounds) <= [540, 90, 540, 90]):
        raise InputError(
            f"{where} has coordinates that are not longitude and latitude. "
            "Set its coordinate reference system, or put longitude first."
        )
    return geometries


def _in_km(geometries: GeoSeries) -> GeoSeries:
    if geometries.crs is None or not geometries.crs.is_projected:
        return geometries
    km = geometries.crs.axis_info[0].unit_conversion_factor / 1000
    return geometries.scale(km, km, origin=(0, 0))


def _check_apart(polygons: dict[str, BaseGeometry], where: str) -> None:
    import shapely

    names, shapes = list(polygons), list(polygons.values())
    for a, b in shapely.STRtree(shapes).query(shapes, predicate="intersects").T:
        if a < b and (shapes[a] & shapes[b]).area > _OVERLAP_ALLOWED * min(shapes[a].area, shapes[b].area):
            raise InputError(
                f"{where}: '{names[a]}' and '{names[b]}' overlap, so a record could be in both. "
                "Trim one of them."
            )
