"""The barrier from the option to the index. benchmarks/barrier.py measures the index's error on more logbooks."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import cpue

SPIT = shapely.box(-1, -100, 1, 200)
YEARS = np.arange(2001, 2006)
LAND = geopandas.GeoDataFrame(geometry=[SPIT])
GRID = pd.DataFrame(
    [(x, y, 16.0) for x in range(-26, 30, 4) for y in range(2, 60, 4)], columns=["x", "y", "area"]
)


@pytest.fixture(scope="module")
def records():
    """Opposite trends on the two sides, and no record within 15 km of the east shore."""
    rng, year = np.random.default_rng(0), np.repeat(YEARS, 120)
    x = np.where(rng.random(len(year)) < 0.5, rng.uniform(-30, -1, len(year)), rng.uniform(15, 30, len(year)))
    catch = np.exp(0.5 * (year - 2003) * np.sign(x) + rng.normal(0, 0.2, len(year)))
    return pd.DataFrame(
        {"year": year, "x": x, "y": rng.uniform(0, 60, len(year)), "effort": 1.0, "catch": catch}
    )


@pytest.fixture(scope="module")
def result(records):
    return cpue.standardize(records, grid=GRID, knots=30, barrier=LAND, knot_sensitivity=[20])


def error(index):
    truth = np.cosh(0.5 * (YEARS - 2003))
    return np.sqrt(np.mean(np.log(index.to_numpy() * truth.mean() / truth) ** 2))


def test_it_halves_the_error_also_in_a_refit_with_other_knots(records, result):
    plain = error(cpue.standardize(records, grid=GRID, knots=30).index["index"])
    assert error(result.index["index"]) < plain / 2
    assert error(result.tables["knot_sensitivity"]["index"]) < plain / 2


def test_a_saved_fit_keeps_the_land(result, tmp_path):
    result.save(tmp_path / "fit.cpuekit")
    pd.testing.assert_frame_equal(cpue.load_fit(tmp_path / "fit.cpuekit").index, result.index, rtol=1e-3)


def test_the_default_grid_leaves_out_the_users_land(records):
    block = geopandas.GeoDataFrame(geometry=[shapely.box(-40, -50, -22, 100)])
    cells = cpue.standardize(records, knots=15, spatiotemporal="off", barrier=block).predict()
    assert -22 <= cells["x"].min() < -10
