import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.text import Text

import cpuekit
from cpue._common.page import Plot
from cpue._common.plot_style import png_bytes
from cpue._logbook.confidentiality import Confidentiality
from cpue._report.choices import Choices
from cpue._report.standardization import sharing_note, standardization_sections
from tests.fishery import GRID, fishery, in_degrees

NAMES = ["Albatross", "Borealis", "第八栄丸", "Dunlin II", "Eider", "Fulmar", "Gannet", "Heron"]
SKIPPERS = [f"Skipper{letter}" for letter in "QRSTUVWX"]
LONE = (250.0, 250.0)  # two vessels fish here, in every year


@pytest.fixture(scope="module")
def records():
    frame = fishery(years=2, each=1000, zeros=True)[0]
    number = frame["vessel"].str[1].astype(int)
    number[(frame["x"] == LONE[0]) & (frame["y"] == LONE[1])] %= 2
    frame = frame.assign(vessel=np.array(NAMES)[number], skipper=np.array(SKIPPERS)[number])
    return frame.assign(catch=frame["catch"].where(frame["vessel"] != "Eider", 0))  # a warning names this one


def all_text(folder):
    return "\n".join(
        path.name + ("" if path.suffix == ".png" else re.sub('base64,[^"]*', "", path.read_text("utf-8")))
        for path in folder.rglob("*")
        if path.is_file()
    )


def figures_of(result, confidential):
    sections = standardization_sections(result._analysis, Choices(confidential=confidential))
    return {b.name: b.figure for section in sections for b in section.blocks if isinstance(b, Plot)}


def is_painted(figure, x, y):
    painted = []
    for image in (image for axes in figure.axes for image in axes.images):
        (west, east, south, north), pixels = image.get_extent(), image.get_array()
        if west < x < east and south < y < north:
            row, column = (
                (y - south) / (north - south) * len(pixels),
                (x - west) / (east - west) * pixels.shape[1],
            )
            painted.append(pixels[int(row), int(column), 3] > 0)
    return any(painted)


@pytest.mark.slow
@pytest.mark.parametrize("covariates", ["vessel", "sst:skipper + (1|vessel)"])
def test_no_name_is_in_any_file_or_figure(records, covariates, tmp_path):
    source = tmp_path / "Fulmar.csv"
    records.to_csv(source, index=False)
    logbook = cpuekit.read_logbook(source, where="vessel != 'Heron'")
    family = "delta-lognormal" if covariates == "vessel" else "tweedie"
    result = cpuekit.standardize(logbook, method="glm", family=family, covariates=covariates)
    result.write(tmp_path / "open", report=False)
    result.write(tmp_path / "shared", confidential=True)

    def names_in(text):
        return {name for name in NAMES + SKIPPERS if name in text or json.dumps(name)[1:-1] in text}

    assert {"Fulmar", "Heron"} < names_in(all_text(tmp_path / "open"))
    assert names_in(all_text(tmp_path / "shared")) == set()
    for figure in figures_of(result, True).values():
        png_bytes(figure, dpi=20)  # ticks get their text when drawn
        assert names_in("\n".join(text.get_text() for text in figure.findobj(Text))) == set()
    assert (tmp_path / "shared/index.csv").read_bytes() == (tmp_path / "open/index.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"knots": 15}, {"method": "adhoc"}])
def test_a_cell_of_two_vessels_is_on_no_map(records, options):
    result = cpuekit.standardize(records, family="delta-lognormal", grid=GRID, **options)
    maps = {"effort", "density", "residual-map"}
    shown, hidden = figures_of(result, False), figures_of(result, True)
    assert all(is_painted(shown[name], *LONE) for name in maps)
    vessels = records.groupby(["x", "y"])["vessel"].nunique()
    assert all(is_painted(hidden[name], *vessels.idxmax()) for name in maps)
    assert vessels[LONE] == 2
    assert not any(
        is_painted(figure, *cell) for figure in hidden.values() for cell in vessels.index[vessels < 3]
    )
    assert "mesh" not in hidden


def test_an_export_holds_just_the_cells_and_years_of_three_vessels(records, tmp_path):
    import geopandas

    frame = in_degrees(records.query("catch > 0"), west=177)
    result = cpuekit.standardize(frame, method="glm")
    result.write(tmp_path, report=False, confidential=True, export="gpkg")
    vessels = (
        frame.assign(lon=(frame["lon"] + 180) % 360 - 180).groupby(["year", "lon", "lat"])["vessel"].nunique()
    )
    written = geopandas.read_file(tmp_path / "density.gpkg").set_index(["year", "lon", "lat"])
    assert set(written.index) == set(vessels.index[vessels >= 3])
    assert 0 < len(written) < len(vessels)


def test_with_no_vessel_column_no_cell_is_shown_and_the_report_says_so(records):
    result = cpuekit.standardize(records.query("catch > 0").drop(columns=["vessel", "skipper"]), knots=15)
    assert not [name for name, figure in figures_of(result, True).items() if is_painted(figure, 100, 100)]
    logbook = result._analysis.logbook
    assert "Every map of cells" in sharing_note(Confidentiality(logbook, True))
    assert "the maps show every fished cell" in sharing_note(Confidentiality(logbook, False))


def test_a_saved_fit_is_refused():
    with pytest.raises(cpuekit.InputError, match="holds every record"):
        Choices(confidential=True, save_fit=True)


def test_vessels_that_are_numbers_go_and_other_numbers_stay(records):
    numbered = records.assign(
        vessel=records["vessel"].map(dict(zip(NAMES, ["7", "007", "2001", *"12345"], strict=True)))
    )
    rule = Confidentiality(cpuekit.read_logbook(numbered), True)
    message = "Every catch is zero for vessel 007, 2001, so 7 records of 2001 go. I(vessel == 7)"
    assert (
        rule.text(message) == "Every catch is zero for vessel [hidden], so 7 records of 2001 go. I([hidden])"
    )


@given(
    st.lists(
        st.tuples(st.integers(0, 3), st.sampled_from(["A", "B", "C", "D", None])), min_size=1, max_size=30
    )
)
def test_a_group_is_shown_only_with_three_known_vessels(rows):
    frame = pd.DataFrame(rows, columns=["group", "vessel"])
    rule = Confidentiality(cpuekit.Logbook(frame, frame[:0], {"vessel": "vessel"}), True)
    expected = [len({vessel for own, vessel in rows if own == group and vessel}) >= 3 for group in range(4)]
    assert rule.shown_groups(frame["group"], 4).tolist() == expected
