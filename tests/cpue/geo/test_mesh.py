import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.tri import Triangulation
from scipy.spatial import ConvexHull, KDTree
from sklearn.cluster import KMeans

from cpue._common.errors import InputError
from cpue._geo.grid import default_grid
from cpue._geo.knots import distinct_positions, kmeans_knots
from cpue._geo.mesh import Mesh, make_mesh, read_mesh
from cpue._geo.projection import Projection
from cpue._geo.triangulate import MIN_ANGLE, signed_areas

SHAPES = {
    "cloud": lambda rng, n: rng.normal(0, [500, 200], (n, 2)),
    "lattice": lambda rng, n: 50.0 * rng.integers(0, [30, 12], (n, 2)),
    "line": lambda rng, n: rng.uniform(0, 900, (n, 1)) * rng.choice([[1, 0], [0, 1], [1, 0.3]]),
    "clumps": lambda rng, n: rng.uniform(0, 2000, (4, 2))[rng.integers(0, 4, n)] + rng.normal(0, 3, (n, 2)),
    "outlier": lambda rng, n: np.vstack([rng.normal(0, 30, (n, 2)), [[9000, -7000]]]),
}
positions = st.builds(
    lambda shape, count, seed: SHAPES[shape](np.random.default_rng(seed), count),
    st.sampled_from(list(SHAPES)),
    st.sampled_from([1, 2, 3, 10, 60, 2000]),
    st.integers(0, 10**6),
)


@given(positions, st.integers(3, 120), st.sampled_from(["kmeans", "uniform"]))
def test_mesh_is_well_shaped_whole_and_covers_with_a_margin(points, knots, placement):
    cover = points[:5] + 40
    mesh = make_mesh(points, cover, knots=knots, placement=placement)
    hull, everything = ConvexHull(mesh.vertices), np.vstack([points, cover])
    assert mesh.min_angle >= MIN_ANGLE - 1e-6
    assert np.abs(signed_areas(mesh.vertices[mesh.triangles])).sum() == pytest.approx(hull.volume)
    assert len(np.unique(mesh.triangles)) == len(mesh.vertices)
    clearance = -(everything @ hull.equations[:, :2].T + hull.equations[:, 2]).max()
    assert clearance > 0.149 * np.ptp(everything, axis=0).max()
    corners, weights = mesh.locate(everything)
    np.testing.assert_allclose(
        (mesh.vertices[corners] * weights[..., None]).sum(axis=1), everything, atol=0.02
    )


@given(positions.filter(lambda points: len(points) >= 10), st.sampled_from(["kmeans", "uniform"]))
def test_shuffled_and_mirrored_records_give_the_mirrored_mesh(points, placement):
    mesh = make_mesh(points, knots=30, placement=placement)
    mirrored = make_mesh(
        np.random.default_rng(0).permutation(points) * [1, -1], knots=30, placement=placement
    )
    flip = [1, -1] if np.ptp(points[:, 1]) else [1, 1]
    np.testing.assert_array_equal(mirrored.triangles, mesh.triangles)
    np.testing.assert_array_equal(mirrored.vertices * flip, mesh.vertices)


@pytest.mark.parametrize("decimals", [0, 3])
def test_a_fishery_moved_off_180_and_over_the_equator_gets_the_same_weights(decimals):
    def weights(lon, lat):
        projection = Projection.centred_on(lon, lat)
        cells = default_grid(pd.DataFrame({"lon": lon, "lat": lat}), projection)[["x", "y"]]
        mesh = make_mesh(np.column_stack(projection.forward(lon, lat)), cells)
        corners, shares = mesh.locate(cells)
        return np.bincount(corners.ravel(), shares.ravel(), len(mesh.vertices))

    lon, lat = np.random.default_rng(5).uniform([170, 35], [190, 45], (3000, 2)).round(decimals).T
    np.testing.assert_allclose(weights(lon[::-1] - 320.3, -lat[::-1]), weights(lon, lat), atol=1e-5)


@pytest.mark.parametrize("knots, most", [(100, 160), (1000, 1300)])
def test_few_vertices_are_added_to_the_knots(knots, most):
    mesh = make_mesh(np.random.default_rng(1).uniform(0, [2300, 1400], (20_000, 2)), knots=knots)
    assert knots < len(mesh.vertices) <= most


def test_knots_are_as_good_as_scikit_learns():
    points = np.random.default_rng(2).normal(0, [9000, 4000], (20_000, 2)).astype(int)
    ours = kmeans_knots(*distinct_positions(points), 50, seed=0)
    inertia = np.sum(KDTree(ours).query(points)[0] ** 2)
    assert inertia < 1.05 * KMeans(50, n_init=1, random_state=0).fit(points).inertia_


def test_uniform_knots_ignore_where_effort_piles_up():
    rng = np.random.default_rng(3)
    points = np.vstack([rng.uniform(0, 1000, (4000, 2)), rng.uniform(0, 250, (40_000, 2))])
    in_corner = {
        placement: np.all(make_mesh(points, placement=placement).vertices[:100] < 250, axis=1).sum()
        for placement in ("kmeans", "uniform")
    }
    assert in_corner["uniform"] <= 10 < 30 <= in_corner["kmeans"]


def test_locate_agrees_with_matplotlib_on_a_mesh_with_a_hole():
    rng = np.random.default_rng(4)
    whole = make_mesh(rng.normal(0, 100, (500, 2)), knots=60)
    mesh = Mesh(
        whole.vertices, whole.triangles[np.hypot(*whole.vertices[whole.triangles].mean(axis=1).T) > 60]
    )
    points = rng.uniform(-500, 500, (70_000, 2))
    expected = Triangulation(*mesh.vertices.T, mesh.triangles).get_trifinder()(*points.T)
    np.testing.assert_array_equal(
        mesh.locate(points[expected >= 0])[0], mesh.triangles[expected[expected >= 0]]
    )
    np.testing.assert_allclose(whole.locate(whole.vertices)[1].max(axis=1), 1)
    with pytest.raises(InputError, match=f"{np.sum(expected < 0):,} of 70,000 grid cells lie outside"):
        mesh.locate(points, "grid cells")


@pytest.mark.parametrize(
    "options, message",
    [({"knots": 0}, "at least 3"), ({"knots": 10**6}, "limit"), ({"placement": "kmean"}, "kmeans")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        make_mesh([[0, 0]], **options)


SQUARE = "x,y\n0,0\n1,0\n1,1\n0,1\n"


def write_mesh(folder, triangles, vertices=SQUARE):
    (folder / "vertices.csv").write_text(vertices)
    (folder / "triangles.csv").write_text(triangles)
    return folder


@pytest.mark.parametrize("text", ["a,b,c\n0,1,2\n0,3,2\n", '"","V1","V2","V3"\n"1",1,2,3\n"2",1,4,3\n'])
def test_reads_a_mesh_counted_from_0_or_as_r_writes_it(tmp_path, text):
    mesh = read_mesh(write_mesh(tmp_path, text))
    assert mesh.triangles.tolist() == [[0, 1, 2], [0, 3, 2]]
    assert mesh.edge_length_at([[0.7, 0.2]]) == pytest.approx((2 + np.sqrt(2)) / 3)


def test_a_mesh_in_degrees_is_projected(tmp_path):
    projection = Projection(180, 40)
    folder = write_mesh(tmp_path, "a,b,c\n0,1,2\n", "lon,lat\n170,35\n-170,35\n180,45\n")
    expected = np.column_stack(projection.forward([170, 190, 180], [35, 35, 45]))
    np.testing.assert_allclose(read_mesh(folder, projection).vertices, expected)


@pytest.mark.parametrize(
    "rows, message",
    [
        ("0,1,2\n0,2,7\n", "line 3: vertex numbers"),
        ("0,1,2\n0,2,2.5\n", "line 3: vertex numbers"),
        ("0,1,2\n0,3,3\n", "line 3: the triangle has no area"),
        ("0,1,2\n0,2,3\n2,1,0\n", "line 4: this triangle overlaps"),
        ("0,1,\n", "line 2: vertex numbers"),
        ("0,1,2\n", "line 5: no triangle uses"),
    ],
)
def test_a_broken_mesh_is_refused_by_line(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_mesh(write_mesh(tmp_path, "a,b,c\n" + rows))


@pytest.mark.parametrize("case", ["cod-tweedie", "albacore-negbin-ar1"])
def test_reference_meshes_hold_their_grids(shared, case):
    mesh, grid = read_mesh(shared / "reference" / case), pd.read_csv(shared / "reference" / case / "grid.csv")
    corners, weights = mesh.locate(grid[["x", "y"]])
    np.testing.assert_allclose((mesh.vertices[corners, 0] * weights).sum(axis=1), grid["x"], atol=1e-3)
