"""Predicted density as a GeoPackage or NetCDF file."""

import os
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.single_file import replacing
from cpue._common.version import __version__
from cpue._families.family import Family
from cpue._geo.cells import has_degrees, plane_coordinates, regular_size
from cpue._geo.projection import wrap_longitude

if TYPE_CHECKING:
    import xarray as xr

_ABOUT = {
    "density": "{density_name} at standard catchability",
    "se_log": "standard error of log density",
    "lower": "lower 95% limit of density",
    "upper": "upper 95% limit of density",
    "area": "sea area of the cell, km2",
}
_AXES = {
    "lon": ("longitude", "degrees_east", "X"),
    "lat": ("latitude", "degrees_north", "Y"),
    "x": ("projection_x_coordinate", "km", "X"),
    "y": ("projection_y_coordinate", "km", "Y"),
}


def write_density(density: pd.DataFrame, path: str | os.PathLike[str], density_name: str) -> None:
    """`density_name` says what the density is in the fitted family, such as "catch per unit effort"."""
    writer = {".gpkg": _write_geopackage, ".nc": _write_netcdf}.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"Cannot tell the format of '{path}'. End its name with .gpkg or .nc.")
    with replacing(path) as partial:
        writer(density, partial, density_name)


def _write_geopackage(density: pd.DataFrame, path: Path, density_name: str) -> None:
    """One feature for each cell and year: its square if the cells are regular, else its centre."""
    import geopandas
    import shapely

    degrees, size = has_degrees(density), regular_size(density)
    east, north = plane_coordinates(density)
    east = wrap_longitude(east) if degrees else east
    if size is None:
        shapes = shapely.points(east, north)
    else:
        shapes = shapely.box(east - size[0] / 2, north - size[1] / 2, east + size[0] / 2, north + size[1] / 2)
    crs = "EPSG:4326" if degrees else 'LOCAL_CS["projected records",UNIT["kilometre",1000]]'
    about = {"DESCRIPTION": _ABOUT["density"].format(density_name=density_name)}
    layer = geopandas.GeoDataFrame(density, geometry=shapes, crs=crs)
    layer.to_file(path, layer="density", driver="GPKG", layer_metadata=about)


def _write_netcdf(density: pd.DataFrame, path: Path, density_name: str) -> None:
    """A raster for each year if the cells are regular, else a list of cells."""
    axes = ["lat", "lon"] if has_degrees(density) else ["y", "x"]
    times = [name for name in ("year", "quarter", "month") if name in density]
    size, (east, north) = regular_size(density), plane_coordinates(density)
    if has_degrees(density) and east.min() < -180:
        east = east + 360  # across 180°, tools expect 0 to 360
    if size is None:
        cells = density.assign(cell=density.groupby(axes).ngroup())
        data = cells.set_index([*times, "cell"])[list(_ABOUT)].to_xarray()
        data = data.assign_coords({axis: ("cell", cells.groupby("cell")[axis].first()) for axis in axes})
    else:
        # Number the rows and columns, so that those with no cell are kept and the raster stays regular.
        lines = {
            axis: (values, step) for axis, values, step in zip(axes, (north, east), size[::-1], strict=True)
        }
        numbers = {
            axis: np.rint((values - values.min()) / step).astype(int)
            for axis, (values, step) in lines.items()
        }
        data = density.assign(**numbers).set_index([*times, *axes])[list(_ABOUT)].to_xarray()
        data = data.reindex({axis: np.arange(numbers[axis].max() + 1) for axis in axes})
        data = data.assign_coords(
            {axis: values.min() + step * data[axis] for axis, (values, step) in lines.items()}
        )
    _describe(data, axes, density_name)
    encoding: dict[Hashable, dict[str, object]] = {name: {"zlib": True} for name in _ABOUT}
    # CF allows a coordinate no fill value, and version 1.8 no whole numbers of 64 bits.
    for name in data.coords:
        encoding[name] = {"_FillValue": None, "dtype": "float64" if name in axes else "int32"}
    data.to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _describe(data: "xr.Dataset", axes: list[str], density_name: str) -> None:
    """Add the attributes that the CF conventions ask for, from which GDAL takes the reference system."""
    import pyproj

    for name, meaning in _ABOUT.items():
        data[name].attrs = {
            "long_name": meaning.format(density_name=density_name),
            "units": "km2" if name == "area" else "1",
        }
    is_rate = density_name == Family.density_name
    for name in ("density", "lower", "upper"):
        data[name].attrs["comment"] = (
            "in the logbook's units of catch and effort" if is_rate else "a probability"
        )
    for coordinate in data.coords:
        data[coordinate].attrs = {"long_name": str(coordinate), "units": "1"}
    for axis in axes:
        standard_name, units, letter = _AXES[axis]
        data[axis].attrs = {"standard_name": standard_name, "long_name": standard_name, "units": units}
        if axis in data.dims:
            data[axis].attrs["axis"] = letter
    if "lon" in axes:
        data["crs"] = ((), np.int32(0), pyproj.CRS.from_epsg(4326).to_cf())
        for name in _ABOUT:
            data[name].attrs["grid_mapping"] = "crs"
    source = f"cpuekit {__version__}"
    data.attrs = {
        "Conventions": "CF-1.8",
        "title": "Predicted density",
        "source": source,
        "history": f"Written by {source}",
    }
