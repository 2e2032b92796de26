"""Predicted density as a GeoPackage or NetCDF file."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.single_file import replacing
from cpue._common.version import __version__
from cpue._geo.cells import has_degrees, plane_coordinates, regular_size
from cpue._geo.projection import wrap_longitude

_ABOUT = {
    "density": "catch per unit effort at standard catchability",
    "se_log": "standard error of log density",
    "lower": "lower 95% limit of density",
    "upper": "upper 95% limit of density",
    "area": "sea area of the cell, km2",
}
_AXIS_UNITS = {"lon": "degrees_east", "lat": "degrees_north", "x": "km", "y": "km"}


def write_density(density: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    writer = {".gpkg": _write_geopackage, ".nc": _write_netcdf}.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"Cannot tell the format of '{path}'. End its name with .gpkg or .nc.")
    with replacing(path) as partial:
        writer(density, partial)


def _write_geopackage(density: pd.DataFrame, path: Path) -> None:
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
    geopandas.GeoDataFrame(density, geometry=shapes, crs=crs).to_file(path, layer="density", driver="GPKG")


def _write_netcdf(density: pd.DataFrame, path: Path) -> None:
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
    for name, meaning in _ABOUT.items():
        data[name].attrs["long_name"] = meaning
    for axis in axes:
        data[axis].attrs["units"] = _AXIS_UNITS[axis]
    data.attrs = {"Conventions": "CF-1.8", "source": f"cpuekit {__version__}"}
    data.to_netcdf(path, engine="h5netcdf", encoding={name: {"zlib": True} for name in _ABOUT})
