"""Cholesky factorization of a block arrow, with solves and the matching blocks of the inverse."""

import numpy as np
from scipy.linalg import blas, lapack

from cpue._engine.arrow import Arrow


def inverse_root(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L⁻¹ and log diag L, where the symmetric `matrix` = LL'. The argument is overwritten."""
    if matrix.size == 0:
        return matrix, np.zeros(0)
    root, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
    log_diagonal = np.log(root.diagonal()) if not failed else None
    if log_diagonal is None or not np.isfinite(log_diagonal).all():
        raise np.linalg.LinAlgError("not positive definite")
    return lapack.dtrtri(root, lower=1, overwrite_c=1)[0], log_diagonal


def gram(root: np.ndarray) -> np.ndarray:
    """root' root for a lower-triangular root, at a third of the cost of the full product."""
    lower = lapack.dlauum(root, lower=1)[0]
    whole = lower + lower.T
    np.fill_diagonal(whole, lower.diagonal())
    return whole


def premultiply(root: np.ndarray, block: np.ndarray, transpose: bool = False) -> np.ndarray:
    """Overwrite the C-ordered `block` with root @ block, or root' @ block."""
    if block.size:
        blas.dtrmm(1.0, root, block.T, side=1, lower=1, trans_a=int(not transpose), overwrite_b=1)
    return block


class Factor:
    """H = LL' for the Hessian whose half is given. The half's storage is taken over.

    The fixed effects come last, so the factor of the random effects' own Hessian is the leading part of L.
    Methods that speak of `conditional` use that part alone: they hold the fixed effects still.
    """

    def __init__(self, half: Arrow) -> None:
        self.layout = layout = half.layout
        self._stacked_edge = half.edge.reshape(layout.stacked, layout.border)
        removed, log_root = self._eliminate_steps(half)
        self._corner_root, log_diagonal = inverse_root(half.corner + half.corner.T - removed)
        self._random_border = layout.border - layout.fixed
        self.log_determinant = 2 * float(log_root + log_diagonal[: self._random_border].sum())

    @property
    def fixed_root(self) -> np.ndarray:
        """R with R'R the fixed effects' block of H⁻¹."""
        return self._corner_root[self._random_border :, self._random_border :]

    def whiten(self, right: np.ndarray, conditional: bool = False) -> np.ndarray:
        """L⁻¹ right."""
        out, stacked = np.array(right, dtype=float, order="C"), self.layout.stacked
        out[stacked:] = self._corner_root @ (out[stacked:] - self._whiten_steps(out[:stacked]))
        if conditional:
            out[self.layout.random :] = 0
        return out

    def colour(self, white: np.ndarray) -> np.ndarray:
        """L'⁻¹ white: standard normals become draws with covariance H⁻¹."""
        out, stacked = np.array(white, dtype=float, order="C"), self.layout.stacked
        out[stacked:] = self._corner_root.T @ out[stacked:]
        self._colour_steps(out[:stacked], out[stacked:])
        return out

    def solve(self, right: np.ndarray, conditional: bool = False) -> np.ndarray:
        return self.colour(self.whiten(right, conditional))

    def conditional_covariance(self) -> Arrow:
        """The random effects' inverse Hessian where the arrow has entries, on and above the diagonal.

        It is zero for the fixed effects.
        """
        out, random_rows = Arrow(self.layout), self._corner_root[: self._random_border]
        np.matmul(random_rows.T, random_rows, out=out.corner)
        self._invert_steps(out)
        return out

    def _blocks(self, stacked: np.ndarray) -> np.ndarray:
        return stacked.reshape(self.layout.steps, self.layout.width, *stacked.shape[1:])

    def _eliminate_steps(self, half: Arrow) -> tuple[np.ndarray, float]:
        """Factorize the steps' part. Returns what that removes from the corner, and its Σ log diag L."""
        self._above, self._edge = half.above, half.edge
        self._roots: list[np.ndarray] = []
        log_root = 0.0
        for step, block in enumerate(half.diagonal):
            block[:] = block + block.T
            if 0 < step <= self.layout.links:
                link = self._above[step - 1]
                block -= link.T @ link
                self._edge[step] -= link.T @ self._edge[step - 1]
            root, log_diagonal = inverse_root(block)
            self._roots.append(root)
            log_root += log_diagonal.sum()
            premultiply(root, self._edge[step])
            if step < self.layout.links:
                premultiply(root, self._above[step])
        return self._stacked_edge.T @ self._stacked_edge, log_root

    def _whiten_steps(self, stacked: np.ndarray) -> np.ndarray:
        """Whiten the steps' part in place. Returns what it passes on to the border."""
        blocks = self._blocks(stacked)
        for step, root in enumerate(self._roots):
            if 0 < step <= self.layout.links:
                blocks[step] -= self._above[step - 1].T @ blocks[step - 1]
            blocks[step] = root @ blocks[step]
        return self._stacked_edge.T @ stacked

    def _colour_steps(self, stacked: np.ndarray, border: np.ndarray) -> None:
        stacked -= self._stacked_edge @ border
        blocks = self._blocks(stacked)
        for step in reversed(range(self.layout.steps)):
            if step < self.layout.links:
                blocks[step] -= self._above[step] @ blocks[step + 1]
            blocks[step] = self._roots[step].T @ blocks[step]

    def _invert_steps(self, out: Arrow) -> None:
        """Takahashi's recursion, from the corner that `out` already holds back to the first step."""
        minus_corner = -out.corner
        for step in reversed(range(self.layout.steps)):
            root, edge, block = self._roots[step], out.edge[step], out.diagonal[step]
            on_border = premultiply(root, self._edge[step].copy(), transpose=True)
            np.matmul(on_border, minus_corner, out=edge)
            block[:] = gram(root)
            if step < self.layout.links:
                on_next = premultiply(root, self._above[step].copy(), transpose=True)
                edge -= on_next @ out.edge[step + 1]
                out.above[step] = -(on_next @ out.diagonal[step + 1] + on_border @ out.edge[step + 1].T)
                block -= out.above[step] @ on_next.T
            block -= edge @ on_border.T
