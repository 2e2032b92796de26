import numpy as np
import pandas as pd
import pyproj
import pytest
from scipy.stats import chisquare

from cpue._common.errors import InputError
from simulate._fishery.changes import with_zeros
from simulate._fishery.population import Population, matern_population, sea_cells
from simulate._fishery.sampling import Closure, Fleet, Port, distance_to, sample_logbook

CELLS = pd.DataFrame({"x": [0.0, 1000, 2000, 3000], "y": 0.0, "area": [1.0, 2, 3, 4]})
DENSITY = np.array([1.0, 1.1, 1.2, 0.9])


def line(*densities):
    return Population(2000 + np.arange(len(densities)), CELLS, np.array(densities))


def fish(population, **fleet):
    return sample_logbook(population, Fleet(**fleet), np.random.default_rng(0))


def assert_shares(logbook, weights):
    counts = logbook.x.value_counts().reindex(CELLS.x, fill_value=0)
    assert chisquare(counts, len(logbook) * np.divide(weights, np.sum(weights))).pvalue > 0.001


def test_the_defaults_are_the_thesis_settings(stock):
    logbook = fish(stock)
    assert list(logbook) == ["year", "lon", "lat", "effort", "catch"]
    assert logbook.groupby("year").size().tolist() == [300] * 8
    joined = logbook.merge(stock.to_frame(), on=["year", "lon", "lat"], validate="m:1")
    assert len(joined) == len(logbook)
    assert np.log(joined.catch / joined.density).std() == pytest.approx(0.2, rel=0.05)
    pd.testing.assert_frame_equal(logbook, fish(stock))


@pytest.mark.parametrize(
    ("fleet", "weights"),
    [
        ({}, np.ones(4)),
        ({"by_area": True}, CELLS.area),
        ({"preference": 8}, DENSITY**8),
        ({"port": Port((0, 0), 1500)}, np.exp(-CELLS.x / 1500)),
        ({"preference": 3, "port": Port((0, 0), 1500)}, DENSITY**3 * np.exp(-CELLS.x / 1500)),
    ],
)
def test_cells_are_chosen_with_their_stated_chances(fleet, weights):
    assert_shares(fish(line(DENSITY), records=40_000, **fleet), weights)


def test_preference_inflates_log_catch_by_its_exponent_times_the_variance():
    cells = pd.DataFrame({"x": np.arange(50_000.0), "y": 0.0, "area": 1.0})
    stock = Population(np.array([1]), cells, np.random.default_rng(1).lognormal(0, 0.3, (1, 50_000)))
    logbook = fish(stock, records=50_000, preference=3, error_sd=0)
    assert np.log(logbook.catch).mean() == pytest.approx(3 * 0.3**2, abs=0.01)


def test_a_following_fleet_goes_by_last_year_not_this():
    logbook = fish(line(DENSITY, DENSITY[::-1], np.ones(4)), records=40_000, following=8, error_sd=0)
    for year, weights in ((2000, np.ones(4)), (2001, DENSITY**8), (2002, DENSITY[::-1] ** 8)):
        assert_shares(logbook[logbook.year == year], weights)


def test_a_following_fleet_survives_a_year_without_catch():
    stock = Population(np.array([1, 2]), CELLS, np.ones((2, 4)), np.array([[1e-12] * 4, [1.0] * 4]))
    logbook = fish(stock, records=1000, following=2)
    assert logbook.query("year == 1").catch.sum() == 0
    assert_shares(logbook.query("year == 2"), np.ones(4))


def test_a_closure_holds_in_its_years_and_across_180():
    stock = matern_population(
        np.random.default_rng(0), cells=sea_cells(176, -176, 40, 42, 1.0), years=[1, 2, 3]
    )
    logbook = fish(stock, closures=(Closure(179, -179, 0, 60, first_year=2, last_year=2),))
    assert set(logbook[logbook.lon.abs() > 179].year) == {1, 3}
    assert logbook[logbook.year == 2].lon.nunique() == 6


def test_fishing_power_compounds():
    logbook = fish(line(*np.ones((4, 4))), power_growth=0.05, error_sd=0)
    np.testing.assert_allclose(logbook.groupby("year").catch.mean(), 1.05 ** np.arange(4))


def test_catch_has_the_density_as_its_mean_even_with_zeros():
    logbook = fish(with_zeros(line(DENSITY), 0.4), records=200_000, error_sd=0.6)
    assert (logbook.catch == 0).mean() == pytest.approx(0.4, abs=0.005)
    np.testing.assert_allclose(logbook.groupby("x").catch.mean(), DENSITY, rtol=0.02)


def test_distance_to_port_matches_the_geodesic(stock):
    lon, lat = stock.cells.lon.to_numpy(), stock.cells.lat.to_numpy()
    *_, metres = pyproj.Geod(ellps="WGS84").inv(lon, lat, np.full_like(lon, 144.4), np.full_like(lat, 43.0))
    np.testing.assert_allclose(distance_to(stock.cells, (144.4, 43.0)), metres / 1000, rtol=0.005)


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ({"records": 0}, "1 or more"),
        ({"records": 10**7}, "limit on simulated records"),
        ({"preference": np.nan}, "preference must be 0 or more"),
        ({"power_growth": 2}, "a fraction"),
        ({"port": Port((43, 144))}, "longitude first"),
        ({"closures": (Closure(0, 360, -90, 90, 2003),)}, "no open cell in 2003"),
        ({"closures": (Closure(0, 10, 0, 10),)}, "covers none"),
    ],
)
def test_an_impossible_fleet_is_refused(stock, fleet, message):
    with pytest.raises(InputError, match=message):
        fish(stock, **fleet)
