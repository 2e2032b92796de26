import numpy as np
import pytest
from sklearn.gaussian_process.kernels import Matern

from cpue._common.errors import InputError
from simulate._fishery import matern
from simulate._fishery.matern import draw_matern, matern_correlation

POINTS = np.array([[0, 0], [37, 0], [0, 160], [213, 213], [600, 0], [1500, 400]], dtype=float)


def oracle(smoothness):
    # scikit-learn scales distance by √(2ν)/length, so its length is half the range.
    return Matern(length_scale=300, nu=smoothness)(POINTS)


@pytest.mark.parametrize("smoothness", [0.5, 1.0, 2.5])
def test_correlation_matches_scikit_learn(smoothness):
    distance = np.linalg.norm(POINTS[:, None] - POINTS, axis=-1)
    np.testing.assert_allclose(matern_correlation(distance, 600, smoothness), oracle(smoothness), atol=1e-9)


@pytest.mark.parametrize("smoothness", [0.5, 1.0])
def test_draws_have_the_matern_covariance(smoothness, monkeypatch):
    monkeypatch.setattr(matern, "NODES_PER_RANGE", 12)  # coarser, so quicker and a harder test
    count = 3000
    fields = draw_matern(POINTS, count, np.random.default_rng(1), range_km=600, smoothness=smoothness)
    np.testing.assert_allclose(fields.T @ fields / count, oracle(smoothness), atol=4 * np.sqrt(2 / count))
    assert abs(np.corrcoef(fields[::2, 0], fields[1::2, 0])[0, 1]) < 4 / np.sqrt(count / 2)


def test_roughness_between_neighbouring_cells_is_right():
    xy = np.stack(np.meshgrid(np.arange(0, 2000, 25.0), np.arange(0, 2000, 25.0)), axis=-1).reshape(-1, 2)
    fields = draw_matern(xy, 6, np.random.default_rng(2), range_km=600).reshape(6, 80, 80)
    for lag, tolerance in ((1, 0.12), (4, 0.06)):
        variogram = np.mean((fields[:, lag:] - fields[:, :-lag]) ** 2) / 2
        assert variogram == pytest.approx(1 - matern_correlation(25.0 * lag, 600), rel=tolerance)


def test_a_field_does_not_depend_on_the_origin_or_unit():
    first = draw_matern(POINTS, 3, np.random.default_rng(3), range_km=600)
    moved = draw_matern(2 * POINTS - 4096, 3, np.random.default_rng(3), range_km=1200)
    np.testing.assert_allclose(first, moved, atol=1e-9)


@pytest.mark.parametrize("range_km", [0, -1, np.nan, np.inf])
def test_a_bad_range_is_refused(range_km):
    with pytest.raises(InputError, match="positive range"):
        draw_matern(POINTS, 1, np.random.default_rng(0), range_km=range_km)
