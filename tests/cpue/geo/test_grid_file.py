import logging

import numpy as np
import pandas as pd
import pytest

from cpue._common.errors import InputError
from cpue._geo.cells import cell_area
from cpue._geo.grid_file import read_grid_file
from cpue._geo.projection import Projection


def lattice(x, y):
    east, north = np.meshgrid(x, y)
    return pd.DataFrame({"x": east.ravel(), "y": north.ravel()}, dtype=float)


CELLS = lattice(np.arange(5, 60, 10), np.arange(5, 50, 10))
AREAS = np.where(CELLS.x > 50, 12.5, 100.0)  # the eastern cells are mostly land
ZONES = 1 + CELLS.x // 20


def read_grid(source, projection=None):
    return read_grid_file(source, projection).cells


def test_a_users_regular_cells_get_true_areas_and_keep_covariates():
    cells = pd.DataFrame(
        {"lon": [177.5, 182.5] * 2, "lat": [-12.5, -12.5, -7.5, -7.5], "depth": [1, 2, 3, 4]}
    )
    yearly = pd.concat([cells.assign(Year=2001), cells.assign(Year=2002)]).rename(
        columns={"lon": "Longitude"}
    )
    grid = read_grid(yearly, Projection(180, -10))
    assert grid["lon"].tolist() == [177.5, -177.5] * 4
    assert grid["year"].tolist() == [2001] * 4 + [2002] * 4
    assert grid["depth"].tolist() == [1, 2, 3, 4] * 2
    np.testing.assert_allclose(grid["area"], cell_area(grid["lat"], 5, 5))


@pytest.mark.parametrize(
    "text, degrees, message",
    [
        ("x,y,area\n0,0,1\n1,0,-1\n", False, "line 3: the area"),
        ("x,y,area\n0,0,1\n1,,1\n", False, "line 3: x or y"),
        ("x,y,area\n0,0,1\n0,0,1\n", False, "line 3: this cell is listed twice"),
        ("x,y,area\n0,0,0\n1,0,0\n", False, "Every area"),
        ("x,y\n0,0\n1.1,7.3\n5.2,3.4\n9.9,0.1\n", False, "not regularly spaced"),
        ("x,y,area,year\n0,0,1,2000\n1,0,1,2000\n0,0,1,2001\n", False, "only 1 of them in 2001"),
        ("x,y,area,year\n0,0,1,2000\n0,0,2,2001\n", False, "changes between years"),
        ("lon,lat\n150,40\n151,40\n", False, "records are in km"),
        ("x,y,area\n0,0,1\n", True, "records are in degrees"),
        ("lon,lat\n40,150\n41,150\n", True, "line 2"),
    ],
)
def test_a_bad_grid_is_refused(tmp_path, text, degrees, message):
    (tmp_path / "grid.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_grid(tmp_path / "grid.csv", Projection(150, 40) if degrees else None)


def test_a_grid_may_use_hemisphere_letters():
    grid = read_grid(pd.DataFrame({"lon": ["175E", "175W"], "lat": "05S", "area": 1}), Projection(180, 0))
    assert grid[["lon", "lat"]].to_numpy().tolist() == [[175, -5], [-175, -5]]


@pytest.mark.parametrize(
    "header, per_km2",
    [
        ("Area_in_survey_km2", 1),
        ("AreaSQkm", 1),
        ("cell.area", 1),
        ("Area (km²)", 1),
        ("面積", 1),
        ("km2", 1),
        ("area (m2)", 1e6),
        ("area [m^2]", 1e6),
        ("Area, square metres", 1e6),
        ("area_ha", 100),
        ("AREA_NM2", 1 / 3.429904),
    ],
)
def test_areas_are_found_under_other_names_and_units(header, per_km2, caplog):
    with caplog.at_level(logging.INFO, "cpuekit"):
        grid = read_grid_file(CELLS.assign(**{header: AREAS * per_km2}))
    np.testing.assert_allclose(grid.cells.area, AREAS)
    assert grid.warnings == ()
    assert f"x = 'x', y = 'y', area = '{header}'" in caplog.text


@pytest.mark.parametrize(
    "columns, areas, warning",
    [
        ({"area": ZONES, "area_km2": AREAS}, AREAS, "Not read: 'area'"),
        ({"Shape_Area": 1e6 * AREAS}, AREAS, "read as m²"),
        ({"area": 100 * AREAS + 0.5}, 100 * AREAS + 0.5, "100 times"),
        ({"area": AREAS, "Include": (CELLS.y > 10) * 1}, AREAS, "Not read: 'Include'"),
        ({"area": AREAS, "in_survey": np.where(CELLS.y > 10, "yes", "no")}, AREAS, "Not read: 'in_survey'"),
        ({"stratum_area": 1234.5 * ZONES}, 100, "counts in full. Not read: 'stratum_area'"),
        ({"area": AREAS, "Shape_Area": 1e8}, AREAS, "Not read: 'Shape_Area'"),
        ({"w": AREAS}, 100, "Not read: 'w'"),
        ({"area": AREAS, "easting": CELLS.x + 300}, AREAS, "from 'x', and not from 'easting'"),
    ],
)
def test_a_doubtful_reading_is_named(columns, areas, warning):
    grid = read_grid_file(CELLS.assign(**columns))
    np.testing.assert_allclose(grid.cells.area, areas)
    assert len(grid.warnings) == 1 and warning in grid.warnings[0]


@pytest.mark.parametrize(
    "columns",
    [
        {"area": 1},
        {"area": np.resize([25, 50, 100], 30)},
        {"area": np.where(CELLS.x > 50, 0, 1)},
        {"area": np.where(CELLS.x > 50, 25, 100)},
        {
            "area": AREAS,
            "area_m2": 1e6 * AREAS,
            "stat_area": ZONES,
            "X": np.arange(1, 31),
            "sst": CELLS.y / 7,
        },
    ],
)
def test_plain_areas_draw_no_warning(columns):
    grid = read_grid_file(CELLS.assign(**columns))
    np.testing.assert_allclose(grid.cells.area, columns["area"])
    assert grid.warnings == ()


@pytest.mark.parametrize(
    "grid, message",
    [
        (CELLS.assign(area=ZONES), "area_km2"),
        (CELLS.assign(AREA=np.where(CELLS.x > 30, 61, 67)), "codes of zones"),
        (CELLS.assign(area=np.where(CELLS.x > 30, "4a", "4b")), "codes of zones"),
        (
            CELLS.assign(Area_km2=100, Area_in_survey_km2=AREAS),
            "several columns that could be the cells' areas",
        ),
        (CELLS.rename(columns={"x": "easting"}).assign(utm_x=CELLS.x + 1), "several columns that could be x"),
        (
            pd.concat([lattice(range(1, 20, 2), range(1, 20, 2)), lattice([25, 35], [5, 15])]),
            "2 km apart, and 4 are 10",
        ),
        (pd.concat([lattice(range(12), range(6)), lattice(range(1, 12, 3), [6, 7])]), "two sizes"),
        (CELLS.assign(depth=np.r_[-9999, np.arange(29.0)]), "code for a missing value"),
    ],
)
def test_a_grid_with_two_readings_is_refused(grid, message):
    with pytest.raises(InputError, match=message):
        read_grid_file(grid, variables=["depth"])


def test_cells_of_two_sizes_are_read_with_their_areas():
    small, large = lattice(range(1, 10, 2), range(1, 10, 2)), lattice(range(15, 70, 10), range(5, 70, 10))
    grid = read_grid_file(pd.concat([small.assign(area=4), large.assign(area=100)]))
    assert (grid.cells.area.sum(), grid.warnings) == (4300, ())


def test_a_ragged_grid_of_one_size_is_read():
    rng = np.random.default_rng(0)
    for share in (0.5, 0.7, 0.9) * 3:
        cells = lattice(range(30), range(20)).sample(frac=share, random_state=rng)
        assert (read_grid(cells).area == 1).all()


def test_a_column_that_a_formula_uses_is_not_unread():
    cells = CELLS.assign(Depth=CELLS.x * 1.5)
    assert read_grid_file(cells, variables=["depth"]).warnings == ()
    assert "'Depth'" in read_grid_file(cells).warnings[0]


def test_a_grid_may_list_its_cells_for_each_season():
    seasons = pd.concat([CELLS.assign(Quarter=f"Q{q}", sst=q) for q in (3, 4)])
    assert read_grid_file(seasons, None, "quarter").cells.groupby("quarter").sst.mean().to_dict() == {
        3: 3,
        4: 4,
    }
    with pytest.raises(InputError, match="change from one quarter"):
        read_grid_file(seasons[1:], None, "quarter")


HEADERS = [
    *("area", "Area", "AREA", "area_km2", "area_m2", "area_ha", "Area_in_survey_km2", "cell_area", "面積"),
    *("Shape_Area", "stratum_area", "x", "X", "y", "Y", "easting", "northing", "utm_x", "lon", "lat"),
    *("year", "yr", "id", "zone", "weight", "size", "a", "depth", "Depth"),
]


@pytest.mark.parametrize("seed", range(4))
def test_adding_renaming_or_reordering_columns_never_changes_a_result_silently(seed):
    rng = np.random.default_rng(seed)
    grid = CELLS.assign(area=AREAS, depth=rng.uniform(20, 200, 30))
    others = [
        np.arange(30) + 1,
        ZONES,
        np.full(30, 100),
        rng.uniform(0, 100, 30),
        1e6 * rng.random(30),
        CELLS.y,
    ]
    expected = read_grid_file(grid, variables=["depth"])
    assert expected.warnings == ()
    unchanged = 0
    for _ in range(40):
        header = rng.choice([name for name in HEADERS if name not in grid])
        if rng.random() < 0.5:
            changed = grid.assign(**{header: others[rng.integers(len(others))]})
        else:
            changed = grid.rename(columns={rng.choice(["x", "y", "area"]): header})
        try:
            found = read_grid_file(changed[rng.permutation(changed.columns)], variables=["depth"])
        except InputError:
            continue
        if not found.warnings:
            pd.testing.assert_frame_equal(found.cells[list(grid)], expected.cells[list(grid)])
            unchanged += 1
    assert unchanged >= 5
