import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._common.errors import InputError
from simulate._fishery import matern
from simulate._fishery.changes import with_contraction, with_range_shift, with_zeros
from simulate._fishery.population import matern_population, population_from_frame, sea_cells


def test_the_default_truth_is_on_the_thesis_domain():
    stock = matern_population(np.random.default_rng(0))
    assert stock.years.tolist() == list(range(1997, 2020))
    assert stock.cells[["lon", "lat"]].agg(["min", "max"]).to_numpy().tolist() == [
        [140.125, 35.125],
        [169.875, 49.875],
    ]
    assert not ((stock.cells.lon == 142.875) & (stock.cells.lat == 43.625)).any()  # Hokkaido
    assert stock.index.mean() == pytest.approx(1)


def test_the_cells_left_out_around_hokkaido_have_its_area():
    with_land = sea_cells(160, 166, 41.5, 45.5)  # the same box in open water
    assert with_land.area.sum() - sea_cells(139.75, 145.75, 41.5, 45.5).area.sum() == pytest.approx(
        78_000, rel=0.05
    )


def test_cells_across_180_have_true_areas_and_stay_neighbours():
    cells = sea_cells(178, -178, 40, 42, 1.0)
    assert sorted(set(cells.lon)) == [-179.5, -178.5, 178.5, 179.5]
    assert np.ptp(cells.x) < 300
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter([178, 182, 182, 178], [40, 40, 42, 42])
    assert cells.area.sum() == pytest.approx(area / 1e6, rel=0.005)


@pytest.mark.parametrize(
    ("sds", "lasting", "yearly"),
    [({"spatial_sd": 0.3, "yearly_sd": 0}, 0.3, 0), ({"spatial_sd": 0, "yearly_sd": 0.5}, 0, 0.5)],
)
def test_each_field_has_its_standard_deviation(sds, lasting, yearly, monkeypatch):
    monkeypatch.setattr(matern, "NODES_PER_RANGE", 4)
    cells = sea_cells(size=0.5)
    log = np.log(
        matern_population(np.random.default_rng(1), cells=cells, years=[1, 2], range_km=60, **sds).density
    )
    assert (log[1] - log[0]).std() == pytest.approx(np.sqrt(2) * yearly, rel=0.07, abs=1e-9)
    assert np.cov(log)[0, 1] == pytest.approx(lasting**2, abs=0.02)


def test_the_level_walks_through_gaps_in_the_years(monkeypatch):
    monkeypatch.setattr(matern, "NODES_PER_RANGE", 1)
    one_cell = pd.DataFrame({"x": [0.0], "y": [0.0], "area": [1.0]})
    stock = matern_population(
        np.random.default_rng(2), cells=one_cell, years=range(0, 8000, 4), spatial_sd=0, yearly_sd=0
    )
    assert np.diff(np.log(stock.total)).std() == pytest.approx(0.2 * np.sqrt(4), rel=0.05)


def test_summaries_of_a_small_table():
    frame = pd.DataFrame(
        {"year": [1, 1, 2, 2], "x": [0, 10] * 2, "y": 0, "area": [1, 3] * 2, "density": [1, 1, 12, 0]}
    )
    stock = population_from_frame(frame)
    assert stock.index.tolist() == [0.5, 1.5]
    assert stock.centre_of_gravity.tolist() == [[7.5, 0], [0, 0]]
    assert stock.effective_area.tolist() == [4, 1]


@pytest.mark.parametrize("left_out", [[], ["x", "y"], ["lon", "lat"]])
def test_a_shuffled_table_gives_back_the_population(stock, left_out):
    stock = with_zeros(stock, 0.2)
    again = population_from_frame(stock.to_frame().drop(columns=left_out).sample(frac=1, random_state=0))
    pd.testing.assert_series_equal(again.total, stock.total)
    np.testing.assert_allclose(again.centre_of_gravity, stock.centre_of_gravity)
    assert (again.encounter * again.biomass).sum() == pytest.approx((stock.encounter * stock.biomass).sum())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f.drop(columns="area"), "needs rows of year, area"),
        (lambda f: f.iloc[:0], "has 0 rows"),
        (lambda f: f.iloc[1:], "missing, or of another area"),
        (lambda f: pd.concat([f, f.head(1)]), "repeats a cell"),
        (lambda f: f.assign(density=np.log(f.density)), "negative density"),
        (lambda f: f.assign(density=f.density.mask(f.index == 4)), "Row 5 .* no number for density"),
        (lambda f: f.assign(density=f.density.mask(f.year == 2003, 0)), "no fish in 2003"),
        (lambda f: f.assign(lat=f.lon), "latitude beyond"),
        (lambda f: f.assign(encounter=0), "impossible encounter"),
    ],
)
def test_a_faulty_table_is_refused(stock, spoil, message):
    with pytest.raises(InputError, match=message):
        population_from_frame(spoil(stock.to_frame()))


@given(east=st.floats(-80, 80), north=st.floats(-50, 50))
def test_a_range_shift_moves_the_centre_exactly_and_keeps_the_total(stock, east, north):
    shifted = with_range_shift(stock, east_km=east, north_km=north)
    moved = shifted.centre_of_gravity - stock.centre_of_gravity
    np.testing.assert_allclose(moved, np.outer(np.arange(8) - 3.5, [east, north]), atol=0.01)
    np.testing.assert_allclose(shifted.total, stock.total)


def test_a_shift_out_of_the_region_is_refused(stock):
    with pytest.raises(InputError, match="out of the region in 2000"):
        with_range_shift(stock, east_km=500)


def test_a_falling_stock_contracts_and_its_core_is_hyperstable(stock):
    frame = stock.to_frame().assign(density=np.outer(0.8 ** np.arange(8), stock.density[0]).ravel())
    falling = population_from_frame(frame)
    contracted = with_contraction(falling, 0.5)
    np.testing.assert_allclose(contracted.total, falling.total)
    np.testing.assert_allclose(contracted.density[0], falling.density[0])
    np.testing.assert_allclose(with_contraction(falling, 0).density, falling.density)
    assert (np.diff(contracted.effective_area) < 0).all()
    spread = np.log(contracted.density).std(axis=1)
    np.testing.assert_allclose(spread / spread[0], 0.8 ** (-0.5 * np.arange(8)))
    assert contracted.density[-1].max() > 1.5 * falling.density[-1].max()


@given(share=st.floats(0.001, 0.99))
def test_zeros_have_the_share_asked_and_fall_where_fish_are_scarce(stock, share):
    encounter = with_zeros(stock, share).encounter.ravel()
    assert 1 - encounter.mean() == pytest.approx(share)
    assert (np.diff(encounter[np.argsort(stock.density.ravel())]) >= 0).all()
