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


def test_barrier_precision_equals_a_dense_build_of_the_papers_equations():
    """Bakka et al. (2019): Q = A C⁻¹ A, A = J + Σ r²D/8 and C = (π/2) Σ r² × lumped mass, over sea and land."""
    vertices = np.random.default_rng(3).uniform(0, 100, (40, 2))
    triangles = Delaunay(vertices).simplices
    land = np.abs(vertices[triangles, 0].mean(axis=1) - 50) < 12
    operator, noise = np.zeros((40, 40)), np.zeros(40)
    midpoints = (1 - np.eye(3)) / 2  # the rule on the edges' midpoints is exact for products of planes
    for corners, reach in zip(triangles, np.where(land, 3.5, 35.0), strict=True):
        plane = np.column_stack([np.ones(3), vertices[corners]])
        area, gradients = abs(np.linalg.det(plane)) / 2, np.linalg.inv(plane)[1:]
        operator[np.ix_(corners, corners)] += area * (
            midpoints.T @ midpoints / 3 + reach**2 / 8 * gradients.T @ gradients
        )
        noise[corners] += np.pi / 2 * reach**2 * area / 3
    spde = Spde(vertices, triangles, land)
    found = spde.matrix(spde.values(np.log(35.0))).toarray()
    np.testing.assert_allclose(found, operator / noise @ operator, rtol=1e-9, atol=1e-11)
