import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._common.errors import InputError
from cpue._common.tables.table import read_table
from cpue._geo.positions import parse_position, read_degrees


def degrees(axis, **columns):
    return list(read_degrees(read_table(pd.DataFrame(columns)), next(iter(columns)), axis))


@pytest.mark.parametrize(
    "text",
    [
        *("41.5N", "N41.5", "41,5 n", "41°30'N", "41 30.0 N", "41°30′00″N", "41º30’", "41:30:00", "41-30N"),
        *("4130N", "41d30'N", "北緯41度30分", "４１°３０′Ｎ", "41°30' с.ш.", "북위 41도 30분", "41.5° North"),
    ],
)
def test_spellings_of_a_latitude(text):
    assert parse_position(text, "lat") == 41.5


def test_hemispheres():
    assert degrees("lat", lat=["05S", "00N", "41 30.5 N", "-0 30"]) == [-5, 0, 41 + 30.5 / 60, -0.5]
    assert degrees("lon", lon=["140E", "170W", "180W", "180E", "17030W"]) == [140, -170, -180, -180, -170.5]


@pytest.mark.parametrize("text", ["140E", "41 60 N", "41.5 30 N", "-41N", "N41S", "41°30'15'", "north", ""])
def test_what_is_not_a_latitude(text):
    assert math.isnan(parse_position(text, "lat"))


@given(st.integers(-180_000, 179_999))
def test_longitude_conventions_give_the_same_floats(thousandths):
    lon = thousandths / 1000
    lettered = f"{abs(lon)}{'W' if lon < 0 else 'E'}"
    assert degrees("lon", lon=[f"{lon % 360:.3f}", f"{lon % 360 - 360:.3f}", lettered]) == [lon] * 3


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 59), st.sampled_from("EW"))
def test_degrees_minutes_and_seconds(d, m, s, side):
    expected = (d + m / 60 + s / 3600) * (1 if side == "E" else -1)
    for text in (f"{d}°{m}'{s}\"{side}", f"{side} {d:03} {m:02} {s:02}", f"{d}:{m}:{s} {side}"):
        assert parse_position(text, "lon") == pytest.approx(expected)


@given(st.text("0123456789NSEW°'\" .,:-度分１²", max_size=14) | st.text())
def test_any_text_is_a_position_or_nothing(text):
    value = parse_position(text, "lon")
    assert math.isnan(value) or abs(value) < 1001


def test_parts_in_columns_of_their_own():
    assert degrees("lon", lon_deg=[170, 170], lon_min=[30, 15], EW=["E", "W"]) == [170.5, -170.25]
    assert degrees("lat", lat=[40, 45], lat_min=[38, 43], lat_max=[42, 47]) == [40, 45]
    assert degrees("lon", **{"Longitude (°W)": [170.5]}) == [-170.5]
    assert degrees("lon", lon=[170.5], wind_dir=["W"]) == [170.5]


def test_three_decimals_of_a_degree_are_never_thousands():
    np.testing.assert_array_equal(degrees("lat", lat=["41,125", "42,250"]), [41.125, 42.25])


def test_the_strict_reader_names_the_line():
    with pytest.raises(InputError, match=r"line 3: '95' .* not a latitude"):
        degrees("lat", lat=[40, 95])
