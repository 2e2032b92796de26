import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._common.errors import InputError
from cpue._logbook.squares import KINDS, c_square, grid_code, ices_rectangle
from cpuekit import read_logbook


def logbook(codes, name="code", **options):
    frame = pd.DataFrame({"year": 2019, name: codes, "catch": np.arange(len(codes)) / 2, "effort": 1})
    return read_logbook(frame, **options)


@pytest.mark.parametrize(
    ("read", "code", "square"),
    [
        (ices_rectangle, "37F4", (4.5, 54.25, 0.5, 1)),
        (ices_rectangle, "31E4", (-5.5, 51.25, 0.5, 1)),
        (ices_rectangle, "01A0", (-43.5, 36.25, 0.5, 1)),
        (ices_rectangle, "50B0", (-39.5, 60.75, 0.5, 1)),
        (ices_rectangle, "70J0", (30.5, 70.75, 0.5, 1)),
        (ices_rectangle, "99M8", (68.5, 85.25, 0.5, 1)),
        (grid_code, "6205065", (67.5, -7.5, 5, 5)),
        (grid_code, "5100051", (51.5, 0.5, 1, 1)),
        (grid_code, "7330040", (-45, -35, 10, 10)),
        (grid_code, "2120060", (70, 25, 10, 20)),
        (grid_code, "64150015500", (-157.5, 17.5, 5, 5)),
        (grid_code, "34100202", (-20.75, 10.25, 0.5, 0.5)),
        (c_square, "3414", (145, -45, 10, 10)),
        (c_square, "3414:2", (147.5, -42.5, 5, 5)),
        (c_square, "3414:227:3", (147.25, -42.75, 0.5, 0.5)),
        (c_square, "7501:114:383:4", (-14.375, 51.875, 0.05, 0.05)),
    ],
)
def test_known_squares(read, code, square):
    assert read(code) == pytest.approx(square)


@pytest.mark.parametrize(
    "code", ["00F4", "37I4", "37A4", "37M9", "1100030", "9000080", "6190010", "6105180", "3414:127", "2414:1"]
)
def test_what_is_no_square(code):
    assert all(read(code) is None for read in KINDS.values())


@given(st.integers(-17_999, 17_999).filter(bool), st.integers(-8_999, 8_999).filter(bool))
def test_a_square_holds_the_position_that_it_was_made_from(east, north):
    x, y = f"{abs(east):05}", f"{abs(north):04}"
    corner = (east < 0, north < 0)
    code = {(0, 0): "1", (0, 1): "3", (1, 1): "5", (1, 0): "7"}[corner] + y[0] + x[:2]
    for up, across in zip(y[1:], x[2:], strict=True):
        code += f":{1 + 2 * (up >= '5') + (across >= '5')}{up}{across}"
    cwp = "5" + {(0, 0): "1", (0, 1): "2", (1, 1): "3", (1, 0): "4"}[corner] + y[:2] + x[:3]
    for square in (grid_code(cwp), *(c_square(code[:length]) for length in range(4, 17, 2))):
        assert abs(square.lon - east / 100) <= square.width / 2 + 1e-9
        assert abs(square.lat - north / 100) <= square.height / 2 + 1e-9


@given(st.text("0123456789:AEFM ٣", max_size=14) | st.text())
def test_any_text_is_a_square_on_the_globe_or_nothing(text):
    for square in filter(None, (read(text) for read in KINDS.values())):
        assert abs(square.lon) < 180 and abs(square.lat) < 90


def test_rectangles_that_look_like_numbers(save):
    path = save("year,LE_RECT,effort,catch\n2010,31E4,1,3\n2010,30e2,1,8\n2011,NVT,1,8\n2011,,1,8\n")
    read = read_logbook(path, square="LE_RECT")
    assert read.records[["lon", "lat"]].to_numpy().tolist() == [[-5.5, 51.25], [-7.5, 50.75]]
    assert list(read.records["LE_RECT"]) == ["31E4", "30e2"]
    assert list(read.dropped["reason"]) == ["unreadable square", "missing square"]


@pytest.mark.parametrize("spoilt", ["310000", "3.10E+05"])
def test_rectangles_that_a_spreadsheet_made_numbers(spoilt):
    with pytest.raises(InputError, match="Import the column again as text"):
        logbook(["37F4", spoilt], square="code")


def test_squares_are_taken_unasked_only_under_a_name_that_means_them():
    assert logbook([6205065, 6210065], "cwp_grid").cell == 5
    assert not logbook(["A1", "B2"], "grid").has_positions
    unnamed = logbook(["37F4", "37F5"])
    assert not unnamed.has_positions and "holds ICES rectangles" in unnamed.warnings[0]
    with pytest.raises(InputError, match="holds no ICES rectangles"):
        logbook(["A1", "B2"], square="code")


def test_squares_of_two_sizes():
    codes = [6205065, 5206066, 5207066]
    assert "2 of 1° by 1°, 1 of 5° by 5°" in logbook(codes, square="code").warnings[0]
    large = logbook(codes, square="code", where="square_height == 5")
    assert (large.cell, large.warnings) == (5, ())
