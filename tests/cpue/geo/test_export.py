import h5netcdf
import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from cpue._standardize.gis import write_density


def test_the_netcdf_export_has_what_cf_and_gdal_ask_for(tmp_path):
    axes = {"year": [2001, 2002], "lat": [40.5, 41.5], "lon": [178.5, 179.5, -179.5]}
    cells = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    cells = cells.assign(density=np.arange(12.0), se_log=0.1, lower=1.0, upper=2.0, area=9000.0)
    write_density(cells, tmp_path / "density.nc")
    with h5netcdf.File(tmp_path / "density.nc") as file:
        for name in axes:
            assert "_FillValue" not in file[name].attrs and file[name].dtype != np.int64
    with xr.open_dataset(tmp_path / "density.nc") as data:
        assert pyproj.CRS.from_cf(data[data.density.grid_mapping].attrs).to_epsg() == 4326
        assert (data.lon.standard_name, data.lat.standard_name) == ("longitude", "latitude")
        assert data.density.sel(year=2002, lat=40.5, lon=180.5) == 8
