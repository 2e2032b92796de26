import h5netcdf
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import xarray as xr

import cpuekit
from cpue._standardize.gis import write_density


def test_the_netcdf_export_has_what_cf_and_gdal_ask_for(tmp_path):
    axes = {"year": [2001, 2002], "lat": [40.5, 41.5], "lon": [178.5, 179.5, -179.5]}
    cells = pd.MultiIndex.from_product(axes.values(), names=axes).to_frame(index=False)
    cells = cells.assign(density=np.arange(12.0), se_log=0.1, lower=1.0, upper=2.0, area=9000.0)
    write_density(cells, tmp_path / "density.nc", "catch per unit effort")
    with h5netcdf.File(tmp_path / "density.nc") as file:
        for name in axes:
            assert "_FillValue" not in file[name].attrs and file[name].dtype != np.int64
    with xr.open_dataset(tmp_path / "density.nc") as data:
        assert pyproj.CRS.from_cf(data[data.density.grid_mapping].attrs).to_epsg() == 4326
        assert (data.lon.standard_name, data.lat.standard_name) == ("longitude", "latitude")
        assert data.density.sel(year=2002, lat=40.5, lon=180.5) == 8


def test_a_binomial_fit_exports_a_chance_and_not_a_catch_rate(tmp_path):
    rng = np.random.default_rng(0)
    lon, lat = rng.integers(150, 154, 200) + 0.5, rng.integers(38, 42, 200) + 0.5
    simulated = pd.DataFrame({"year": np.repeat([2001, 2002], 100), "lon": lon, "lat": lat, "effort": 1})
    result = cpuekit.standardize(simulated.assign(catch=rng.poisson(1, 200)), method="glm", family="binomial")
    result.write(tmp_path, report=False, export="nc")
    result.export(tmp_path / "density.gpkg")
    with xr.open_dataset(tmp_path / "density.nc") as data:
        assert data.density.long_name == "chance of a catch at standard catchability"
        assert data.lower.comment == "a probability"
    assert (
        "chance of a catch" in pyogrio.read_info(tmp_path / "density.gpkg")["layer_metadata"]["DESCRIPTION"]
    )
