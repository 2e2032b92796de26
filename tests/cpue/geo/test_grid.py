import numpy as np
import pandas as pd
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._common.errors import InputError
from cpue._geo.cells import cell_area, cell_size
from cpue._geo.grid import check_grid_near_records, default_grid
from cpue._geo.projection import Projection, wrap_longitude


def block(lon, lat, repeats=3):
    east, north = np.meshgrid(lon, lat)
    return pd.DataFrame({"lon": np.repeat(east.ravel(), repeats), "lat": np.repeat(north.ravel(), repeats)})


def grid_of(records, cell=None):
    return default_grid(records, Projection.centred_on(records["lon"], records["lat"]), cell)


def centres(frame):
    return set(zip(wrap_longitude(frame["lon"]).round(3), frame["lat"].round(3), strict=True))


@pytest.mark.parametrize("lat", [-62.5, 0, 42.5])
def test_cell_area_agrees_with_the_geodesic_area(lat):
    edge = np.linspace(0, 5, 500)
    area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(
        [*edge, *edge[::-1]], np.repeat([lat - 2.5, lat + 2.5], 500)
    )
    assert cell_area(np.array(lat), 5, 5) == pytest.approx(area / 1e6, rel=1e-6)


@pytest.mark.parametrize("width, height", [(1, 1), (0.25, 0.25), (1 / 6, 1 / 6), (1, 0.5)])
def test_cells_are_those_of_the_data_across_180(width, height):
    records = block(178 + width * np.arange(14), 33 + height * np.arange(8)).round(4)
    grid = grid_of(records)
    assert cell_size(grid) == pytest.approx((width, height), rel=1e-4)
    assert centres(grid) == centres(records)
    np.testing.assert_allclose(grid["area"], cell_area(grid["lat"], width, height), rtol=2e-4)


def test_small_gaps_close_large_ones_stay_and_outliers_go():
    full = block(np.arange(160.5, 180), np.arange(32.5, 44))
    small = full["lon"].between(162, 164) & full["lat"].between(34, 36)
    large = full["lon"].between(170, 175) & full["lat"].between(35, 40)
    strays = pd.DataFrame({"lon": [-170.5, -169.5, 165.5, 166.37], "lat": [38.5, 38.5, -35.5, 36.21]})
    assert centres(grid_of(pd.concat([full[~small & ~large], strays]))) == centres(full[~large])


def test_a_lone_cell_that_is_much_fished_stays():
    records = pd.concat([block(np.arange(160.5, 170), np.arange(32.5, 40)), block([175.5], [35.5], 20)])
    assert (175.5, 35.5) in centres(grid_of(records))


def test_land_is_left_out_and_the_coast_counts_by_its_sea():
    grid = grid_of(block(np.arange(138.5, 147), np.arange(40.5, 47)), cell=1).set_index(["lon", "lat"])
    share = grid["area"] / cell_area(grid.index.get_level_values("lat").to_numpy(), 1, 1)
    assert (142.5, 43.5) not in share.index  # the middle of Hokkaido
    assert share[146.5, 40.5] == pytest.approx(1)
    assert 0.2 < share[143.5, 42.5] < 0.8
    with pytest.raises(InputError, match="on land"):
        grid_of(block([20, 21, 22], [22, 23, 24]))


@pytest.mark.parametrize("count", [300, 6900, 60_000])
@pytest.mark.parametrize("decimals", [1, 2, 12])
def test_exact_or_sparse_positions_recover_the_regions_area(count, decimals):
    rng = np.random.default_rng(count)
    records = pd.DataFrame({"lon": rng.uniform(160, 188, count), "lat": rng.uniform(33, 46, count)})
    grid = grid_of(records.round(decimals))
    assert 50 < len(grid) <= 20_000
    assert grid["area"].sum() == pytest.approx(
        cell_area(np.array(39.5), 28, 13), rel=0.1 if count < 1000 else 0.04
    )


@given(
    st.sampled_from([0.25, 1, 1e-3]), st.sampled_from([40, 2000]), st.integers(0, 3000), st.integers(0, 99)
)
def test_order_shift_and_mirror_do_not_change_the_grid(step, count, shift, seed):
    rng = np.random.default_rng(seed)
    records = pd.DataFrame({"lon": rng.uniform(172, 186, count), "lat": rng.uniform(36, 44, count)})
    records = (records / step).round() * step
    moved = records.assign(lon=wrap_longitude(records["lon"] + 30 + shift / 100), lat=-records["lat"])
    grid, other = grid_of(records), grid_of(moved.sample(frac=1, random_state=seed))
    np.testing.assert_allclose(other[["x", "y", "area"]] * [1, -1, 1], grid[["x", "y", "area"]], atol=1e-6)


def test_km_records_have_no_land_and_one_position_has_one_cell():
    records = block(10.0 * np.arange(6), 10.0 * np.arange(5)).set_axis(["x", "y"], axis=1)
    grid = default_grid(records)
    assert list(grid) == ["x", "y", "area"]
    assert grid["area"].tolist() == [100] * 30
    assert centres(grid_of(block([170], [35]))) == {(170, 35)}


def test_cell_size_is_found_without_help():
    grid = block([175, -180, -175], [10, 12], repeats=1)
    assert cell_size(grid) == (5, 2)
    turned = pd.DataFrame(block(np.arange(9), np.arange(9), 1).to_numpy() @ [[2.4, 1.8], [-1.8, 2.4]])
    assert cell_size(turned.set_axis(["x", "y"], axis=1)) == pytest.approx((3, 3))


@pytest.mark.parametrize("centre", [(0, 0), (450, 5700)])
def test_a_grid_in_metres_is_refused(centre):
    points = np.random.default_rng(0).normal(centre, 50, (100, 2))
    check_grid_near_records(points + 100, points)
    with pytest.raises(InputError, match="not metres"):
        check_grid_near_records(1000 * points, points)
