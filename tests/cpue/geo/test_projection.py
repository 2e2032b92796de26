import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._geo.projection import EARTH_RADIUS, Projection, central_longitude, unwrap_longitude, wrap_longitude

REGIONS = {
    "saury": ((142, 170), (36, 49), 0.005),
    "survey": ((-131, -128), (50.8, 52.7), 0.0002),
    "south pacific": ((140, 290), (-45, -5), 0.035),
    "whole pacific": ((100, 290), (-60, 60), 0.42),
}


def lattice(region):
    lon, lat, _ = REGIONS[region]
    return (axis.ravel() for axis in np.meshgrid(np.linspace(*lon, 11), np.linspace(*lat, 11)))


@pytest.mark.parametrize("region", REGIONS)
def test_agrees_with_snyders_equations_and_inverts(region):
    lon, lat = lattice(region)
    ours = Projection.centred_on(lon, lat)
    east, lat0 = np.radians(wrap_longitude(lon - ours.lon0)), np.radians(ours.lat0)
    north = np.log(np.tan(np.pi / 4 + np.radians(lat) / 2) / np.tan(np.pi / 4 + lat0 / 2))
    expected = np.array([east, north])
    if cone := np.sin(lat0):
        radius = np.exp(-cone * north)
        expected = np.array([radius * np.sin(cone * east), 1 - radius * np.cos(cone * east)]) / np.tan(lat0)
    np.testing.assert_allclose(ours.forward(lon, lat), EARTH_RADIUS * ours.scale * expected, atol=1e-5)
    np.testing.assert_allclose(ours.inverse(*ours.forward(lon, lat)), (wrap_longitude(lon), lat), atol=1e-8)


@pytest.mark.parametrize("region", REGIONS)
def test_error_of_scale_is_as_documented(region):
    lon, lat = lattice(region)
    projection = Projection.centred_on(lon, lat)
    step = np.hypot(*np.subtract(projection.forward(lon, lat + 1e-4), projection.forward(lon, lat)))
    assert np.abs(step / (EARTH_RADIUS * np.radians(1e-4)) - 1).max() < REGIONS[region][2]


@given(st.integers(-36000, 36000), st.integers(-60, 50), st.integers(0, 99))
def test_shift_and_mirror_give_the_same_bits(hundredths, south, seed):
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(100, 290, 300).round(3), rng.uniform(south, south + 25, 300).round(3)
    moved = rng.choice([-360, 0, 360], 300) + lon + hundredths / 100
    x, y = Projection.centred_on(lon, lat).forward(lon, lat)
    np.testing.assert_array_equal(Projection.centred_on(moved, -lat).forward(moved, -lat), (x, -y))


def test_a_cone_that_is_nearly_flat_meets_the_cylinder():
    for lat0 in (1e-9, 1e-6, -1e-5):
        np.testing.assert_allclose(
            Projection(0, lat0).forward(50, 30), Projection(0, 0).forward(50, 30), atol=0.001
        )


def test_a_stray_record_does_not_move_the_centre():
    lon, lat = np.tile([150.0, 160.0], 500), np.tile([40.0, 45.0], 500)
    assert Projection.centred_on([*lon, -150], [*lat, -40]) == Projection.centred_on(lon, lat)


def test_one_position_and_a_pole_are_finite():
    assert Projection.centred_on([170], [30]).forward(170, 30) == (0, 0)
    assert np.isfinite(Projection.centred_on([0, 90, 180], [80, 85, 90]).forward(10, 90)).all()


def test_longitudes_run_on_across_180():
    assert central_longitude([170, -170]) == -180
    assert np.diff(unwrap_longitude([175, 180, -175, 190])).tolist() == [5, 5, 5]
