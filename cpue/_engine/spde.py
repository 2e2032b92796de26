"""The SPDE approximation to a Matérn field of smoothness 1 (Lindgren, Rue and Lindström 2011)."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

LAND_RANGE = 0.1  # the range on land, as a share of that at sea


class Spde:
    """Q = τ²(κ²J + G)C⁻¹(κ²J + G), with C the lumped mass, range √8/κ and variance 1/(4πτ²κ²) = 1.

    Without a barrier J is C, which gives τ²(κ⁴C + 2κ²G + GC⁻¹G). With one (Bakka et al. 2019), J is the full
    mass matrix, and each triangle marked `land` adds to G and C only `LAND_RANGE`² of what it would at sea.
    G is linear in the anisotropy matrix, so Q is a sum of ten fixed matrices on one pattern.
    """

    def __init__(self, vertices: np.ndarray, triangles: np.ndarray, land: np.ndarray | None = None) -> None:
        self.vertices = vertices
        self.size = size = len(vertices)
        corners = vertices[triangles]
        edges = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)  # each opposite its corner
        area = np.abs(edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]) / 2
        share = np.ones(len(area)) if land is None else np.where(land, LAND_RANGE**2, 1.0)
        lumped = np.bincount(triangles.ravel(), np.repeat(share * area / 3, 3), size)
        self.edge_length = float(np.median(np.hypot(edges[..., 0], edges[..., 1])))
        places = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()

        def assembled(entries: np.ndarray) -> sparse.csr_array:
            return sparse.csr_array((entries.ravel(), places), (size, size))

        def stiffness(left: np.ndarray, right: np.ndarray) -> sparse.csr_array:
            return assembled(left[:, :, None] * right[:, None, :] * (share / (4 * area))[:, None, None])

        mass = assembled(area[:, None, None] * (np.eye(3) / 3 if land is None else (1 + np.eye(3)) / 12))
        # A basis function's gradient is its opposite edge turned by a right angle, over twice the area.
        along_x, along_y = -edges[..., 1], edges[..., 0]
        crossed = stiffness(along_x, along_y)
        operators = [mass, stiffness(along_x, along_x), crossed + crossed.T, stiffness(along_y, along_y)]
        basis = []
        for first, second in combinations_with_replacement(operators, 2):
            term = first @ sparse.diags_array(1 / lumped) @ second
            basis.append(term if first is second else term + term.T)
        neighbours = assembled(np.ones(len(places[0])))
        self.pattern = (neighbours @ neighbours).tocsr()
        self.pattern.sort_indices()
        self.rows = np.repeat(np.arange(size), np.diff(self.pattern.indptr))
        self.columns = self.pattern.indices
        self._basis = np.array([matrix.tocsr()[self.rows, self.columns] for matrix in basis])

    def values(self, log_range: complex, h1: complex = 0.0, h2: complex = 0.0) -> np.ndarray:
        """The entries of Q at `rows` and `columns`."""
        kappa2 = 8 * np.exp(-2 * log_range)
        weights = [a * b for a, b in combinations_with_replacement([kappa2, *anisotropy_entries(h1, h2)], 2)]
        return np.array(weights) / (4 * np.pi * kappa2) @ self._basis

    def matrix(self, values: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array((values, self.pattern.indices, self.pattern.indptr), self.pattern.shape)


def anisotropy_entries(h1: complex, h2: complex) -> np.ndarray:
    """H₁₁, H₁₂ and H₂₂ of the anisotropy matrix, whose determinant is 1."""
    return np.array([np.exp(h1), h2, (1 + h2**2) * np.exp(-h1)])
