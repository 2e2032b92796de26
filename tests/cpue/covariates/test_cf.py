"""NetCDF as the CF conventions and the usual publishers write it. All values are simulated."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cpuekit
from cpue._common.errors import InputError
from cpue._covariates.ocean import match_ocean

LON, LAT = np.arange(150.5, 160), np.arange(40.5, 48)
MONTHS = pd.date_range("2003-01-01", periods=24, freq="MS")
PLACE = {"lon": 152.5, "lat": 41.5}
PATTERN = 0.37 * (LON - 152.5) + 0.53 * (LAT[:, None] - 41.5)  # zero at PLACE


def ocean(times=MONTHS, name="time", **attributes):
    """At PLACE, the value is the number of the step."""
    values = PATTERN + np.arange(len(times))[:, None, None]
    return xr.Dataset(
        {"sst": ((name, "lat", "lon"), values)}, {name: (name, times, attributes), "lat": LAT, "lon": LON}
    )


def at(source, *times):
    """The values at PLACE, and the warnings, for months such as 2003-08 or for dates."""
    dates = pd.to_datetime(times)
    when = {"month": dates.month} if len(times[0]) == 7 else {"date": dates}
    matched = match_ocean(source, ["sst"], pd.DataFrame({"year": dates.year, **when, **PLACE}))
    return pytest.approx(matched.frame.sst.tolist(), abs=1e-4, nan_ok=True), " ".join(matched.warnings)


def with_odd_value(value):
    """A file whose node at PLACE is odd in step 7, where its neighbours have the mean 7."""
    data = ocean()
    data["sst"].loc[{"time": MONTHS[7], **PLACE}] = value
    return data


@pytest.mark.parametrize("flag", [-1000, -999, -99.9, 99.9, 9999, -32767])
def test_an_undeclared_flag_is_missing_and_named(flag):
    values, warnings = at(with_odd_value(flag), "2003-08")
    assert values == [7]
    assert f"holds {flag}, which looks like a flag" in warnings


def test_an_unusual_flag_over_most_of_the_map_is_found():
    data = with_odd_value(-888)
    data["sst"][:, 3:] = -888
    assert at(data, "2003-08")[0] == [7]


def test_a_wild_value_is_named():
    values, warnings = at(with_odd_value(71.3), "2003-08")
    assert values == [71.3]
    assert "outliers, far from all its other values: 71.3" in warnings


@pytest.mark.parametrize("name", ["chlorophyll", "depth", "ice"])
def test_long_tails_and_deep_water_are_neither_flags_nor_wild(name):
    rng = np.random.default_rng(0)
    for _ in range(10):
        values = {
            "chlorophyll": rng.lognormal(-1, 1.2, (8, 10)),
            "depth": np.r_[-999, -1000, -rng.integers(0, 6000, 78)].reshape(8, 10),
            "ice": np.where(rng.random((8, 10)) < 0.5, 0, rng.uniform(85, 100, (8, 10))),
        }[name]
        data = xr.Dataset({name: (("lat", "lon"), values)}, {"lat": LAT, "lon": LON})
        records = data[name].to_dataframe().reset_index().assign(year=2003)
        matched = match_ocean(data, [name], records)
        np.testing.assert_allclose(matched.frame[name], records[name])
        assert all("single map" in warning for warning in matched.warnings)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize(
    "attributes",
    [
        {"valid_range": np.int16([-1300, 300])},
        {"valid_max": np.int16(300)},
        {"valid_range": np.float32([-3, 13])},  # unpacked, as NOAA's Physical Sciences Laboratory states it
        {"_FillValue": np.int16(400)},
        {"_FillValue": np.int16(-32768), "missing_value": np.int16(400)},
    ],
)
def test_limits_and_fill_values_apply_to_the_packed_numbers(tmp_path, engine, attributes):
    data = with_odd_value(14)
    data["sst"] = ((data.sst - 10) * 100).round().astype("int16")
    data["sst"].attrs = {"scale_factor": np.float32(0.01), "add_offset": np.float32(10), **attributes}
    data.to_netcdf(tmp_path / "a.nc", engine=engine)
    assert at(tmp_path / "a.nc", "2003-08")[0] == [7]
    assert at(data, "2003-08")[0] == [7]


def test_a_value_on_the_limit_is_valid():
    data = with_odd_value(np.float32(9.1))
    data["sst"].attrs["valid_max"] = 9.1
    assert at(data, "2003-08")[0] == [9.1]


def test_files_of_one_variable_are_joined_in_any_order_and_layout(tmp_path):
    data = ocean()
    data.isel(time=slice(12)).to_netcdf(tmp_path / "sst-2003.nc", engine="scipy")
    later = data.isel(time=slice(12, None), lat=slice(None, None, -1)).assign_coords(lon=LON - 360)
    later.to_netcdf(tmp_path / "sst-2004.nc", engine="h5netcdf")
    paths = sorted(tmp_path.iterdir())
    for source in (paths, paths[::-1], paths * 2, tmp_path / "sst-*.nc"):
        assert at(source, "2003-08", "2004-02") == ([7, 13], "")


@pytest.mark.parametrize("kind", ["dimension", "scalar", "attributes"])
def test_a_file_for_each_month_of_the_season_is_joined(kind):
    data, files = ocean(), []
    for step in (7, 8, 19, 20):
        files.append(data.isel(time=[step] if kind == "dimension" else step, drop=kind == "attributes"))
        files[-1].attrs = {
            "time_coverage_start": f"{MONTHS[step].date()}T00:15:00Z",
            "time_coverage_end": f"{MONTHS[step + 1].date()}T02:50:00Z",
        }
    assert at(files, "2003-08-31", "2004-09-01") == ([7, 20], "")


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda data: data.assign_coords(lon=LON + 0.25), "different grids"),
        (lambda data: data.assign(sst=data.sst.assign_attrs(units="K")), "degC and K"),
        (lambda data: data.isel(time=0, drop=True), "does not state its time"),
        (lambda data: data.assign_coords(time=MONTHS[6:18]), "twice, first on 2003-07-01"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(change, message):
    data = ocean()
    data["sst"].attrs["units"] = "degC"
    with pytest.raises(InputError, match=message):
        at([data.isel(time=slice(12)), change(data.isel(time=slice(12, None)))], "2003-08")


def test_one_month_never_serves_every_year_unannounced():
    for drop in (False, True):
        values, warnings = at(ocean().isel(time=7, drop=drop), "2003-08", "2004-01")
        assert values == [7, 7] and "every year and month gets the same values" in warnings
    with pytest.raises(InputError, match="does not cover"):
        at(ocean().isel(time=[7]), "2003-08", "2004-08")


@pytest.mark.parametrize(
    "calendar, dates, months",
    [
        ("360_day", [57, 58, 60, 89], [44.5, 74.5]),
        ("noleap", [58, 58, 59, 89], [44.5, 74]),
        ("all_leap", [58, 59, 60, 90], [45, 75]),
    ],
)
def test_daily_files_in_a_models_calendar_serve_every_real_day(calendar, dates, months):
    data = ocean(np.arange(120) + 0.5, units="days since 2004-01-01", calendar=calendar)
    decoded = ocean(cftime.num2date(data.time.values, data.time.units, calendar))
    for source in (data, decoded):
        assert at(source, "2004-02-28", "2004-02-29", "2004-03-01", "2004-03-31") == (dates, "")
        assert at(source, "2004-02", "2004-03") == (months, "")


@pytest.mark.parametrize("days", [(0, 10, 20), (4, 14, 24), (5, 15, 25)])
def test_ten_day_composites_start_again_each_month(days):
    data = ocean(pd.DatetimeIndex([month + pd.Timedelta(days=day) for month in MONTHS[:4] for day in days]))
    assert at(data, "2003-01-10", "2003-01-11", "2003-01-31", "2003-02-28", "2003-03-01") == (
        [0, 1, 2, 5, 6],
        "",
    )
    assert at(data, "2003-01") == ([(10 + 2 * 11) / 31], "")


def test_other_composites_start_on_nasas_days_or_are_said_to_be_centred():
    starts = pd.date_range("2003-01-01", periods=46, freq="8D")
    assert at(ocean(starts), "2003-01-08", "2003-01-09", "2003-12-31") == ([0, 1, 45], "")
    values, warnings = at(
        ocean(pd.date_range("2003-01-05", periods=9, freq="7D")), "2003-01-08", "2003-01-09"
    )
    assert values == [0, 1] and "centred" in warnings


def with_bounds(stamps, starts, ends, attribute):
    def days(dates):
        return (pd.DatetimeIndex(dates) - pd.Timestamp("1990-01-01")).days.to_numpy()

    data = ocean(days(stamps), units="days since 1990-01-01", **{attribute: "limits"})
    return data.assign(limits=(("time", "two"), np.c_[days(starts), days(ends)]))


STARTS, ENDS = (
    pd.date_range("1991-01-01", periods=12, freq="MS"),
    pd.date_range("2020-02-01", periods=12, freq="MS"),
)
MID_MONTHS = 15 + 30.4 * np.arange(12)


@pytest.mark.parametrize(
    "data, expected",
    [
        (with_bounds(STARTS, STARTS, ENDS, "climatology"), [0, 1, 11]),
        (with_bounds(ENDS - pd.Timedelta(days=15), STARTS, ENDS, "bounds"), [0, 1, 11]),
        (with_bounds(STARTS[3::3], STARTS[2::3][:3], ENDS[4::3], "climatology"), None),
        (ocean(24 * MID_MONTHS, units="hour since 0000-01-01 00:00:00"), [0, 1, 11]),
        (ocean(MID_MONTHS - 657_073, units="days since 1800-01-01"), [0, 1, 11]),
        (ocean(np.arange(12) + 0.5, units="months since 0000-01-01"), [0, 1, 11]),
        (ocean(np.arange(365), units="days since 0001-01-01"), [0, 58, 364]),
        (ocean(np.arange(1, 367), "dayofyear"), [0, 59, 365]),
        (ocean(["DJF", "JJA", "MAM", "SON"], "season"), [0, 0, 0]),
    ],
)
def test_a_climatology_serves_every_year_and_says_so(data, expected):
    dates = (
        ("2003-01-01", "2004-02-29", "2011-12-31") if expected else ("2003-03-01", "2004-06-01", "2011-11-30")
    )
    values, warnings = at(data, *dates)
    assert values == (expected or [0, 1, 2])
    assert "climatology" in warnings


def test_a_fit_takes_variables_from_several_files_in_any_case():
    rng = np.random.default_rng(0)
    records = pd.DataFrame(
        {"year": np.repeat([2003, 2004], 30), "month": rng.integers(1, 13, 60), "effort": 1.0}
    )
    records = records.assign(lon=rng.choice(LON, 60), lat=rng.choice(LAT, 60), catch=rng.lognormal(size=60))
    data = ocean()
    files = [data.isel(time=slice(12)), data.isel(time=slice(12, None)), data.rename(sst="ssh")]
    whole = cpuekit.standardize(records, method="glm", density="sst", ocean=data)
    parts = cpuekit.standardize(records, method="glm", density="SST", ocean=files)
    pd.testing.assert_frame_equal(parts.index, whole.index)
    assert any("No formula uses" in warning and "ssh" in warning for warning in parts.warnings)


@pytest.mark.parametrize(("name", "form"), [("time", "%Y%m"), ("time", "%Y%m15.5"), ("date", "%Y%m01")])
def test_times_that_are_written_as_numbers(name, form):
    assert at(ocean(MONTHS.strftime(form).astype(float), name), "2003-08", "2004-01") == ([7, 12], "")


def test_seasons_that_start_in_december_are_not_calendar_quarters():
    values, warnings = at(ocean(pd.date_range("2002-12", periods=8, freq="QS-DEC")), "2003-02", "2003-08")
    assert values == [0, 2] and "starts in 2002-12" in warnings
