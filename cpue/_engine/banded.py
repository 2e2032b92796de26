"""The factorization for large meshes with independent time steps, where dense blocks waste most of their work.

Ordered along the mesh, a step's block is itself block tridiagonal, and its edge is sparse.
"""

from itertools import pairwise

import numpy as np
from scipy import sparse

from cpue._engine.arrow import Arrow
from cpue._engine.cholesky import Factor, gram, inverse_root, premultiply


def band_ordering(neighbours: sparse.csr_array, vertices: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """An order of the vertices, and cuts in it such that neighbours lie in the same or adjacent slices.

    It is the cheaper of reverse Cuthill-McKee and a sweep along the mesh's long axis.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    long_axis = np.linalg.eigh(np.cov(vertices.T))[1][:, -1]
    candidates = []
    for order in (reverse_cuthill_mckee(neighbours, symmetric_mode=True), np.argsort(vertices @ long_axis)):
        ordered = neighbours[order][:, order]
        reach = np.maximum.accumulate(np.maximum.reduceat(ordered.indices, ordered.indptr[:-1]))
        cuts = [0, int(reach[0]) + 1]
        while cuts[-1] < len(order):
            cuts.append(max(int(reach[cuts[-1] - 1]), cuts[-1]) + 1)
        candidates.append((order, cuts))
    return min(candidates, key=lambda candidate: np.square(np.diff(candidate[1])).sum())


class _Band:
    """LL' for one step's block, from its half."""

    def __init__(self, half: np.ndarray, slices: list[slice]) -> None:
        self.slices = slices
        self.roots: list[np.ndarray] = []
        self.links: list[np.ndarray] = []
        self.log_root = 0.0
        for number, own in enumerate(slices):
            block = half[own, own] + half[own, own].T
            if number:
                block -= self.links[-1].T @ self.links[-1]
            root, log_diagonal = inverse_root(block)
            self.roots.append(root)
            self.log_root += log_diagonal.sum()
            if number + 1 < len(slices):
                self.links.append(root @ half[own, slices[number + 1]])

    def forward(self, right: np.ndarray) -> np.ndarray:
        """Overwrite a C-ordered matrix with L⁻¹ times it."""
        for number, own in enumerate(self.slices):
            if number:
                right[own] -= self.links[number - 1].T @ right[self.slices[number - 1]]
            premultiply(self.roots[number], right[own])
        return right

    def backward(self, right: np.ndarray) -> np.ndarray:
        """Overwrite a C-ordered matrix with L'⁻¹ times it."""
        for number, own in reversed(list(enumerate(self.slices))):
            if number < len(self.links):
                right[own] -= self.links[number] @ right[self.slices[number + 1]]
            premultiply(self.roots[number], right[own], transpose=True)
        return right

    def inverse_into(self, out: np.ndarray) -> None:
        """Write the inverse's diagonal tiles and those just above them."""
        for number, own in reversed(list(enumerate(self.slices))):
            out[own, own] = gram(self.roots[number])
            if number < len(self.links):
                following, carried = self.slices[number + 1], self.roots[number].T @ self.links[number]
                out[own, following] = -carried @ out[following, following]
                out[own, own] -= out[own, following] @ carried.T


class BandedFactor(Factor):
    """The same L as `Factor`'s. Its covariance holds a step's block only within the band."""

    def _eliminate_steps(self, half: Arrow) -> tuple[np.ndarray, float]:
        self._slices = [slice(*ends) for ends in pairwise(self.layout.cuts)]
        self._bands = [_Band(block, self._slices) for block in half.diagonal]
        self._sparse_edges = []
        self._edge = half.edge  # becomes D⁻¹E
        removed = np.zeros_like(half.corner)
        for band, edge in zip(self._bands, self._edge, strict=True):
            places = np.flatnonzero(edge.ravel() != 0)
            own = sparse.csr_array((edge.ravel()[places], np.divmod(places, self.layout.border)), edge.shape)
            self._sparse_edges.append(own)
            removed += own.T.tocsr() @ band.backward(band.forward(edge))
        return removed, sum(band.log_root for band in self._bands)

    def _whiten_steps(self, stacked: np.ndarray) -> np.ndarray:
        passed_on = self._stacked_edge.T @ stacked
        for band, block in zip(self._bands, self._blocks(stacked), strict=True):
            band.forward(block.reshape(len(block), -1))
        return passed_on

    def _colour_steps(self, stacked: np.ndarray, border: np.ndarray) -> None:
        for band, block in zip(self._bands, self._blocks(stacked), strict=True):
            band.backward(block.reshape(len(block), -1))
        stacked -= self._stacked_edge @ border

    def _invert_steps(self, out: Arrow) -> None:
        minus_corner = -out.corner
        for step, band in enumerate(self._bands):
            block, edge = out.diagonal[step], out.edge[step]
            edge[:] = band.backward(band.forward(self._sparse_edges[step] @ minus_corner))
            band.inverse_into(block)
            for own, following in zip(self._slices, [*self._slices[1:], self._slices[-1]], strict=True):
                tiles = slice(own.start, following.stop)
                block[own, tiles] -= edge[own] @ self._edge[step][tiles].T
