import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from cpue import read_logbook
from cpue._common.errors import InputError
from cpue._covariates.ocean import match_ocean, ocean_on_grid, ocean_variables

MONTHS = pd.date_range("2001-01-01", "2002-12-01", freq="MS")
RECORDS = pd.DataFrame(
    {
        "year": [2001, 2001, 2001, 2002],
        "month": [8.0, 8.0, 11.0, 1.0],
        "lon": [179.7, -179.9, 172.25, -171.0],
        "lat": [41.2, 38.0, 44.9, 40.5],
    }
)


def truth(lon, lat, step):
    """Linear across 180°, so that interpolation and cell means have exact answers."""
    return 0.1 * (lon % 360) - 0.5 * lat + step


EXPECTED = truth(RECORDS.lon, RECORDS.lat, np.array([7, 7, 10, 12]))


def ocean(times=MONTHS, lon=None, lat=None):
    lon = np.arange(165.5, 195) if lon is None else lon
    lat = np.arange(35.5, 50) if lat is None else lat
    values = truth(lon, lat[:, None], np.arange(len(times))[:, None, None])
    return xr.Dataset({"sst": (("time", "lat", "lon"), values)}, {"time": times, "lat": lat, "lon": lon})


def sst(source, records=RECORDS, **options):
    return match_ocean(source, ["sst"], records, **options).frame["sst"].to_numpy()


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize(
    "lon",
    [
        np.arange(165.5, 195),
        np.arange(-194.5, -165),
        np.r_[-179.5:-165, 165.5:180],
        np.arange(-179.5, 180),
        np.arange(-180.0, 181),
        np.arange(359.0, -1, -1),
    ],
)
def test_every_layout_of_a_file_gives_the_same_values(tmp_path, engine, lon):
    data = ocean(lon=lon, lat=np.arange(49.5, 35, -1)).expand_dims(zlev=[0.0]).rename(lon="X", lat="Latitude")
    data["X"].attrs["units"] = "degrees_east"
    packing = {"sst": {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32768}}
    data.transpose("X", "time", "zlev", "Latitude").to_netcdf(
        tmp_path / "a.nc", engine=engine, encoding=packing
    )
    assert ocean_variables(tmp_path / "a.nc") == ["sst"]
    matched = match_ocean(tmp_path / "a.nc", ["sst"], RECORDS)
    np.testing.assert_allclose(matched.frame.sst, EXPECTED, atol=1e-9)
    assert matched.warnings == ()


@given(st.integers(-360, 360), st.integers(0, 99), st.sampled_from([None, 5.0]))
def test_moving_file_and_records_in_longitude_changes_nothing(shift, seed, cell):
    data = ocean(MONTHS[:2], lon=np.arange(0.5, 360))
    data["sst"] += np.random.default_rng(seed).normal(size=data.sst.shape)
    records = RECORDS.assign(year=2001, month=1, lon=[0.1, -0.2, 179.9, 33.0])
    moved = data.assign_coords(lon=(data.lon + shift) % 360).sortby("lon")
    np.testing.assert_allclose(
        sst(moved, records.assign(lon=records.lon + shift), cell=cell),
        sst(data, records, cell=cell),
        atol=1e-8,
    )


def test_interpolation_is_that_of_xarray():
    data = ocean()
    data["sst"] += np.random.default_rng(0).normal(size=data.sst.shape)
    expected = data.sst[7].interp(lon=xr.DataArray(RECORDS.lon % 360), lat=xr.DataArray(RECORDS.lat))
    np.testing.assert_allclose(sst(data, RECORDS.assign(year=2001, month=8)), expected)


def test_a_large_cell_takes_the_mean_of_its_sea():
    data = ocean()
    data["sst"] += np.random.default_rng(0).normal(size=data.sst.shape)
    data["sst"].loc[{"lon": slice(176, 179), "lat": slice(41, 44)}] = np.nan
    box = data.sst[7].sel(lon=slice(175, 180), lat=slice(40, 45))
    expected = box.weighted(np.cos(np.radians(box.lat))).mean()
    np.testing.assert_allclose(sst(data, RECORDS[:1].assign(lon=177.5, lat=42.5), cell=5), expected)


DAYS = (MONTHS - MONTHS[0]).days.to_numpy()
NOLEAP = {"units": "days since 2001-01-01", "calendar": "noleap"}


@pytest.mark.parametrize(
    ("times", "attributes"),
    [
        (DAYS + 14.5, {"units": "days since 2001-01-01"}),
        (np.r_[DAYS[1:], 730] - 1, {"units": "days since 2001-01-01"}),
        (24.0 * (DAYS + 730_487), {"units": "hours since 1-1-1 00:00:0.0"}),
        (np.arange(24) + 492.5, {"units": "months since 1960-01-01", "calendar": "360"}),
        (30 * np.arange(24), {"units": "days since 2001-01-01", "calendar": "360_day"}),
        (np.r_[DAYS[1:], 730], {**NOLEAP, "bounds": "time_bounds"}),
    ],
)
def test_months_are_found_however_they_are_stamped(tmp_path, times, attributes):
    data = ocean(times).assign(time_bounds=(("time", "two"), np.c_[DAYS, np.r_[DAYS[1:], 730]]))
    data["time"].attrs = attributes
    data.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    np.testing.assert_allclose(sst(tmp_path / "a.nc"), EXPECTED)


def test_a_daily_file_serves_dates_months_and_quarters():
    data, first = ocean(pd.date_range("2001-01-01 12:00", periods=365)), RECORDS[:1]
    place = truth(179.7, 41.2, 0)
    assert sst(data, first.assign(date=pd.Timestamp("2001-02-03 23:00"))) == pytest.approx([place + 33])
    assert sst(data, first.assign(month=2)) == pytest.approx([place + 44.5])
    assert sst(data, first.drop(columns="month").assign(quarter="Q1")) == pytest.approx([place + 44.5])
    yearly = match_ocean(data, ["sst"], first.drop(columns="month"))
    assert yearly.frame.sst[0] == pytest.approx(place + 182)
    assert "whole years" in yearly.warnings[0]


def test_yearly_climatological_and_fixed_fields():
    place = truth(RECORDS.lon, RECORDS.lat, 0)
    for yearly in (
        ocean(pd.to_datetime(["2001-07-01", "2002-07-01"])),
        ocean([2001, 2002]).rename(time="year"),
    ):
        np.testing.assert_allclose(sst(yearly) - place, [0, 0, 0, 1], atol=1e-9)
        assert "one value for each year" in match_ocean(yearly, ["sst"], RECORDS).warnings[0]
    np.testing.assert_allclose(sst(ocean(np.arange(1, 13)).rename(time="month")), place + RECORDS.month - 1)
    np.testing.assert_allclose(sst(ocean().isel(time=0, drop=True)), place)


def test_a_fishing_year_reads_the_calendar_year():
    records = RECORDS.assign(calendar_year=RECORDS.year, year=2001)
    np.testing.assert_allclose(sst(ocean(), records), EXPECTED)
    grid = ocean_on_grid(ocean(), ["sst"], RECORDS[["lon", "lat"]], records).frame
    np.testing.assert_allclose(grid.sst, truth(grid.lon, grid.lat, (7 + 7 + 10 + 12) / 4))


@pytest.mark.parametrize("fill", [np.nan, 9.96921e36, -999.0])
def test_land_is_never_averaged_in_and_every_gap_is_reported(fill):
    data = ocean()
    data["sst"].loc[{"lon": slice(165, 175)}] = fill
    records = RECORDS.assign(year=2001, month=1, lat=40.5, lon=[175.0, 174.0, 168.0, 150.0])
    matched = match_ocean(data, ["sst"], records)
    coast = truth(175.5, 40.5, 0)
    np.testing.assert_allclose(matched.frame.sst, [coast, coast, np.nan, np.nan])
    for phrase in ("no value at 1 of the records", "leaves out 1 of", "place and time of 1 of"):
        assert phrase in " ".join(matched.warnings)


def test_a_month_that_is_partly_covered_is_reported():
    matched = match_ocean(ocean(pd.date_range("2001-08-01", periods=20)), ["sst"], RECORDS[:2])
    assert "only part of 2001-08" in matched.warnings[0]


def test_the_grid_takes_the_fished_months_as_the_records_weight_them():
    cells = pd.DataFrame({"lon": [178.0, -178.0], "lat": 40.0, "area": 1.0})
    grid = ocean_on_grid(ocean(), ["sst"], cells, RECORDS).frame
    assert grid.year.tolist() == [2001, 2001, 2002, 2002]
    np.testing.assert_allclose(grid.sst, truth(grid.lon, 40, np.array([8, 8, 12, 12])))
    unfished = ocean_on_grid(ocean(), ["sst"], cells.assign(year=2002), RECORDS[:3]).frame
    np.testing.assert_allclose(unfished.sst, truth(cells.lon, 40, 20))
    monthly = ocean_on_grid(ocean(), ["sst"], cells.assign(year=2002, month=[2, 5]), RECORDS).frame
    np.testing.assert_allclose(monthly.sst, truth(cells.lon, 40, np.array([13, 16])))


def test_a_grid_cell_beyond_the_file_is_refused():
    with pytest.raises(InputError, match="2 of the grid's rows, such as longitude 160, latitude 40 in 2001"):
        ocean_on_grid(ocean(), ["sst"], pd.DataFrame({"lon": [178.0, 160.0], "lat": 40.0}), RECORDS)


@pytest.mark.parametrize(
    ("data", "records", "message"),
    [
        (ocean(MONTHS[:12]), RECORDS, "does not cover 2002-01"),
        (ocean(MONTHS.delete(10)), RECORDS, "does not cover 2001-11"),
        (ocean(MONTHS.repeat(2)), RECORDS, "same time twice"),
        (ocean(np.arange(24)), RECORDS, "have no units"),
        (ocean().rename(sst="SST"), RECORDS, "Did you mean 'SST'"),
        (ocean().expand_dims(depth=[0, 50]), RECORDS, "2 levels of 'depth'"),
        (ocean().rename(lon="i", lat="j"), RECORDS, "Regrid"),
        (ocean(), RECORDS.assign(lat=-40.0), "No position lies within"),
        (ocean(), RECORDS.assign(month=13), "numbers 1 to 12"),
        (ocean(), RECORDS.rename(columns={"lon": "x", "lat": "y"}), "positions in degrees"),
    ],
)
def test_what_cannot_be_matched_is_refused(data, records, message):
    with pytest.raises(InputError, match=message):
        sst(data, records)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_broken_file_is_refused(tmp_path, engine):
    path = tmp_path / "a.nc"
    with pytest.raises(InputError, match="no file"):
        sst(path)
    ocean().to_netcdf(path, engine=engine)
    for number, content in enumerate((path.read_bytes()[:3000], b"<html>Not found</html>")):
        (broken := tmp_path / f"{number}.nc").write_bytes(content)
        with pytest.raises(InputError, match="Cannot read"):
            sst(broken)


def test_dates_without_a_day_are_matched_by_month():
    dates = ["2001-08", "2001-08", "2001-11", "2002-01"]
    records = read_logbook(RECORDS[["lon", "lat"]].assign(date=dates, catch=1.0, effort=1.0)).records
    assert sst(ocean(), records) == pytest.approx(EXPECTED)
