from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import cpuekit
from cpue._common.errors import InputError
from cpue._treatments.strata.clustering import cell_features, elbow
from cpue._treatments.strata.medoids import SAMPLE, k_medoids, pam


def blobs(column, row):
    """Two round patches, one rich and one poor, on a plain ground."""
    return 2.0 * (np.hypot(column - 3, row - 3) < 2.5) - 2.0 * (np.hypot(column - 9, row - 6) < 2.5)


def test_planted_blobs_are_recovered_with_their_number(fishery):
    result = cpuekit.standardize(
        fishery(blobs, records=2500, shape=(13, 10)), method="cluster", cluster_weight=0.1
    )
    grid = result._analysis.setup.grid
    pairs = set(zip(grid["stratum"], blobs(grid["lon"] - 150.5, grid["lat"] - 30.5), strict=True))
    assert len(pairs) == grid["stratum"].nunique() == 3
    assert result.tables["strata_selection"]["strata"].tolist() == [1, 2, 3, 4, 5, 6]


def test_the_weight_decides_whether_distant_twins_are_joined(fishery):
    records = fishery(lambda column, row: 1.0 * (np.abs(column - 5.5) > 2), records=1500, shape=(12, 1))

    def strata(**options):
        grid = cpuekit.standardize(records, method="cluster", **options)._analysis.setup.grid
        return "".join(grid.sort_values("lon")["stratum"])

    assert strata(cluster_weight=1.0, strata_count=3) == "111122223333"
    assert strata(cluster_weight=0.1, strata_count=2) in ("111122221111", "222211112222")


def test_features_follow_the_published_distance():
    cells, rate = np.array([[0, 0], [1, 0], [5, 2]]), np.array([0.0, 2.0, 8.0])
    columns = np.column_stack([cells, np.log([1, 2, 8])])
    east, north, cpue = (columns[0] - columns[2]) / columns.std(axis=0)
    features = cell_features(cells, rate, 0.1)
    assert np.linalg.norm(features[0] - features[2]) == pytest.approx(
        np.sqrt(0.01 * (east**2 + north**2) + cpue**2)
    )


def cost(points, medoids):
    return cdist(points, points[list(medoids)]).min(axis=1).sum()


def test_medoids_of_a_few_points_are_the_best():
    points = np.random.default_rng(0).normal(size=(18, 3)) + 4 * np.eye(3).repeat(6, axis=0)
    best = min(cost(points, medoids) for medoids in combinations(range(18), 3))
    assert cost(points, k_medoids(points, [3], 0)[3]) == pytest.approx(best)


@pytest.mark.parametrize("count", [1, 2, 5])
def test_no_exchange_of_one_medoid_lowers_the_cost(count):
    points = np.random.default_rng(count).normal(size=(40, 3))
    found = set(pam(cdist(points, points), [count])[count])
    exchanges = [cost(points, found - {old} | {new}) for old in found for new in range(40)]
    assert len(found) == count
    assert min(exchanges) == pytest.approx(cost(points, found))


def test_medoids_of_many_points_are_as_good_as_pam_on_all():
    points = np.random.default_rng(1).normal(size=(2 * SAMPLE, 3))
    whole = cost(points, pam(cdist(points, points), [5])[5])
    assert cost(points, k_medoids(points, [5], 0)[5]) < 1.01 * whole


@pytest.mark.parametrize(
    ("aic", "expected"),
    [([100, 50, 8, 4, 0], 3), ([100, 80, 60, 40, 20], 5), ([100, 104, 102, 108], 3), ([100], 1)],
)
def test_elbow(aic, expected):
    assert elbow(dict(enumerate(aic, 1))) == expected


def test_thin_cells_are_warned_of(fishery):
    result = cpuekit.standardize(fishery(records=100), method="cluster", strata_count=2)
    assert any("partly follow chance" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "options", [{"strata_count": 0}, {"strata_count": 49}, {"cluster_weight": -1}, {"cluster_weight": np.nan}]
)
def test_bad_options_are_refused(fishery, options):
    with pytest.raises(InputError, match=next(iter(options)).replace("_", "-")):
        cpuekit.standardize(fishery(), method="cluster", **options)
