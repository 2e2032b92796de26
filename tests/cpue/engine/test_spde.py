"""The SPDE precision against the Matérn covariance that it approximates."""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.special import kv

from cpue._derived.estimates import ellipse
from cpue._engine.spde import Spde

AXIS = np.linspace(-3, 3, 41)
VERTICES = np.column_stack([np.tile(AXIS, len(AXIS)), np.repeat(AXIS, len(AXIS))])


@pytest.mark.parametrize("shape", [(0.0, 0.0), (0.4, 0.3)])
def test_covariance_is_matern_with_the_stated_ranges(shape):
    spde, centre = Spde(VERTICES, Delaunay(VERTICES).simplices), len(VERTICES) // 2
    covariance = np.linalg.solve(
        spde.matrix(spde.values(np.log(1.8), *shape)).toarray(), np.eye(spde.size)[centre]
    )
    axes = ellipse(1.8, *shape)
    angle = np.radians(axes["range_angle"])
    along, across = (VERTICES @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]).T
    scaled = np.sqrt(8) * np.hypot(along / axes["range_max"], across / axes["range_min"]) + 1e-9
    near = np.abs(VERTICES).max(axis=1) < 1.5
    np.testing.assert_allclose(covariance[near], (scaled * kv(1, scaled))[near], atol=0.07)
