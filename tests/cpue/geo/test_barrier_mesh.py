import geopandas
import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cpue._common.errors import InputError
from cpue._common.limits import LIMITS
from cpue._geo.barrier import barrier_mesh
from cpue._geo.coast import land_within
from cpue._geo.land import sea_share
from cpue._geo.mesh import make_mesh
from cpue._geo.projection import Projection
from cpue._geo.triangulate import MIN_ANGLE, signed_areas

POINTS = np.random.default_rng(0).uniform(0, 100, (600, 2))


def polygons(*shapes, crs=None):
    return geopandas.GeoDataFrame(geometry=list(shapes), crs=crs)


def at_sea(land):
    return POINTS[~shapely.contains_xy(land, *POINTS.T)]


def connected(mesh, first, second):
    """Whether water triangles lead from one place to the other, even if they share only a vertex."""
    water, size = mesh.triangles[~mesh.land], len(mesh.vertices)
    links = sparse.coo_array(
        (np.ones(water.size), (water.ravel(), np.roll(water, 1, axis=1).ravel())), (size, size)
    )
    triangles = mesh.triangle_at([first, second])
    assert not mesh.land[triangles].any()
    return len(set(connected_components(links, directed=False)[1][mesh.triangles[triangles, 0]])) == 1


@pytest.mark.parametrize("seed", range(12))
def test_land_of_any_width_separates_the_waters_on_its_two_sides(seed):
    rng = np.random.default_rng(seed)
    line = np.column_stack([rng.uniform(35, 65, 7), np.linspace(-60, 160, 7)])
    islands = shapely.buffer(shapely.points(line), rng.uniform(0, 12, 7))
    land = shapely.union_all([shapely.LineString(line).buffer(10 ** rng.uniform(-2, 0.7)), *islands])
    mesh, _ = barrier_mesh(polygons(land), None, at_sea(land), knots=rng.integers(30, 90))
    assert not connected(mesh, (5, 50), (95, 50))
    assert mesh.min_angle >= MIN_ANGLE - 1e-6
    assert (mesh.triangle_at(POINTS) >= 0).all()


def test_a_spit_keeps_its_shape_and_the_water_goes_round_its_tip():
    spit = shapely.box(48, -50, 52, 80)
    mesh, warnings = barrier_mesh(polygons(spit), None, at_sea(spit))
    assert warnings == () and connected(mesh, (40, 20), (60, 20))
    corners = mesh.vertices[mesh.triangles[mesh.land]]
    fished = corners.mean(axis=1)[:, 1] > 0
    assert np.abs(signed_areas(corners[fished])).sum() == pytest.approx(4 * 80, rel=0.1)
    assert len(mesh.vertices) < 2 * len(make_mesh(at_sea(spit)).vertices)


def test_a_long_coast_keeps_within_the_limit_on_vertices(monkeypatch):
    monkeypatch.setitem(LIMITS, "mesh vertices", (150, ""))
    comb = shapely.union_all([shapely.box(x, -60, x + 1, 160) for x in (20, 40, 60, 80)])
    mesh, _ = barrier_mesh(polygons(comb), None, at_sea(comb), knots=60)
    assert len(mesh.vertices) <= 150 and not connected(mesh, (3, 50), (97, 50))


def test_the_bundled_coast_closes_the_isthmus_of_panama():
    lon, lat = np.random.default_rng(0).uniform([-83, 6], [-77, 12], (900, 2)).T
    water = sea_share(lon, lat, 0.01, 0.01) > 0.9
    projection = Projection.centred_on(lon, lat)
    mesh, _ = barrier_mesh(
        "land", projection, np.column_stack(projection.forward(lon[water], lat[water])), knots=50
    )
    assert not connected(mesh, projection.forward(-80, 10.5), projection.forward(-79.3, 7))


@pytest.mark.parametrize("west, south", [(165, -48), (175, 60), (-10, 48)])
def test_the_coastline_agrees_with_the_land_mask_also_across_180(west, south):
    lon, lat = np.random.default_rng(0).uniform([west, south], [west + 20, south + 10], (2000, 2)).T
    projection = Projection.centred_on(lon, lat)
    x, y = projection.forward(lon, lat)
    land = land_within("land", projection, shapely.box(x.min(), y.min(), x.max(), y.max()))
    assert (shapely.contains_xy(land, x, y) == (sea_share(lon, lat, 0.01, 0.01) < 0.5)).mean() > 0.97


def test_polygons_in_degrees_may_overlap_and_cross_180():
    projection = Projection(180, -15)
    points = np.column_stack(projection.forward(177 + 0.06 * POINTS[:, 0], -18 + 0.06 * POINTS[:, 1]))
    land = polygons(shapely.box(170, -15.05, 181, -15), shapely.box(-180, -15.05, -170, -15), crs=4326)
    mesh, _ = barrier_mesh(land, projection, points, knots=40)
    assert not connected(mesh, projection.forward(180, -17), projection.forward(180, -13))


def test_a_given_mesh_is_kept_and_named_if_it_is_too_coarse():
    given, block = make_mesh(POINTS, knots=40), shapely.box(-50, -50, 20, 150)
    mesh, warnings = barrier_mesh(polygons(block), None, POINTS[POINTS[:, 0] > 30], given=given)
    assert mesh.vertices is given.vertices and warnings == ()
    np.testing.assert_array_equal(mesh.land, given.vertices[given.triangles][..., 0].mean(axis=1) < 20)
    _, warnings = barrier_mesh(polygons(shapely.box(50, -50, 50.5, 80)), None, POINTS, given=given)
    assert "correlation still crosses" in " ".join(warnings)


def test_land_that_is_absent_or_is_the_water_is_named():
    mesh, warnings = barrier_mesh(polygons(shapely.box(900, 0, 950, 50)), None, POINTS, knots=20)
    assert mesh.land is None and "no effect" in warnings[0]
    with pytest.raises(InputError, match="not of the water"):
        barrier_mesh(polygons(shapely.box(0, 0, 100, 100)), None, POINTS, knots=20)
    with pytest.raises(InputError, match="records are in km"):
        barrier_mesh("land", None, POINTS, knots=20)
