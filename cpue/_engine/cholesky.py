"""Sparse Cholesky factorization by dense fronts, with solves and the matching entries of the inverse.

A symmetric block is held as its upper triangle in C order, which LAPACK reads as a lower triangle.
"""

import weakref
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from cpue._engine.arrow import Arrow
from cpue._engine.fronts import Front

SOLVED_AT_ONCE = 2**24  # numbers in the right-hand sides
INVERTED_WHOLE = 100  # rows; a larger triangle is inverted faster by halves than by one call of LAPACK
STRIP = 72  # rows of a symmetric product that are taken together, from the diagonal on

Blocks = tuple[np.ndarray, np.ndarray, np.ndarray]  # of a front: its own block, its edge, and its boundary's


def _routine(name: str, like: np.ndarray) -> Any:
    """The routine of BLAS or LAPACK for an array's precision."""
    name = ("s" if like.dtype == np.float32 else "d") + name
    return getattr(blas, name, None) or getattr(lapack, name)


def inverse_root(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L⁻¹ and log diag L, where the symmetric `matrix` = LL'. The argument is overwritten."""
    if matrix.size == 0:
        return matrix, np.zeros(0)
    root, failed = _routine("potrf", matrix)(matrix.T, lower=1, overwrite_a=1)
    log_diagonal = np.log(root.diagonal(), dtype=float) if not failed else None
    if log_diagonal is None or not np.isfinite(log_diagonal).all():
        raise np.linalg.LinAlgError("not positive definite")
    _invert_triangle(root)
    return root, log_diagonal


def _invert_triangle(root: np.ndarray) -> None:
    if len(root) <= INVERTED_WHOLE:
        root[:] = _routine("trtri", root)(root, lower=1, overwrite_c=1)[0]
        return
    half = len(root) // 2
    first, second = np.asfortranarray(root[:half, :half]), np.asfortranarray(root[half:, half:])
    _invert_triangle(first)
    _invert_triangle(second)
    below = _routine("trmm", root)(-1.0, second, root[half:, :half], lower=1)
    root[half:, :half] = _routine("trmm", root)(1.0, first, below, side=1, lower=1, overwrite_b=1)
    root[:half, :half], root[half:, half:] = first, second


def gram(root: np.ndarray) -> np.ndarray:
    """root' root for a lower-triangular root, at a third of the cost of the full product."""
    lower = lapack.dlauum(root, lower=1)[0]
    whole = lower + lower.T
    np.fill_diagonal(whole, lower.diagonal())
    return whole


def premultiply(root: np.ndarray, block: np.ndarray, transpose: bool = False) -> np.ndarray:
    """Overwrite the C-ordered `block` with root @ block, or root' @ block."""
    if block.size:
        _routine("trmm", root)(1.0, root, block.T, side=1, lower=1, trans_a=int(not transpose), overwrite_b=1)
    return block


class Cholesky:
    """H = LL' for the Hessian whose half is given, with the columns in the layout's order of elimination.

    The fixed effects come last, so the factor of the random effects' own Hessian is the leading part of L.
    With `conditional`, a method uses that part alone, which treats the fixed effects as known.
    In `single` precision it takes about half the time, and is approximate. Its results are double in either case.
    """

    def __init__(self, half: Arrow, single: bool = False) -> None:
        self.layout = layout = half.layout
        self.is_single = single
        self._type: Any = np.float32 if single else np.float64
        fronts, entries = layout.fronts, half.flat.astype(self._type)
        entries[layout.pattern.starts[:-1]] *= 2
        storage = layout.spare.pop() if layout.spare else np.empty(layout.factor_size)
        weakref.finalize(self, layout.spare.append, storage)
        self._diagonal = entries[layout.pattern.starts[: layout.random]]
        panels = np.split(storage.view(self._type), np.cumsum([front.storage for front in fronts]))[:-1]
        # Each front's own block becomes the inverse of its root, and its edge that inverse times the edge.
        self._blocks = [front.blocks(panel) for front, panel in zip(fronts, panels, strict=True)]
        self.log_determinant = 0.0
        updates: dict[int, np.ndarray] = {}

        def update_of(number: int) -> np.ndarray:
            """The first call clears the front, just before it is used, so that it stays in the cache."""
            if number not in updates:
                panels[number].fill(0)
                updates[number] = np.zeros((len(fronts[number].boundary),) * 2, self._type)
            return updates[number]

        for number, (front, panel) in enumerate(zip(fronts, panels, strict=True)):
            left = update_of(number)
            np.add.at(panel, front.places, entries[front.entries])
            own, edge = self._blocks[number]
            log_root = _eliminate(own, edge)
            if front.own.stop <= layout.random:
                self.log_determinant += 2 * log_root
            if front.parent >= 0:
                beyond, link, split = update_of(front.parent), front.link, front.link.split
                _routine("syrk", edge)(-1.0, edge.T, beta=1.0, c=left.T, lower=1, overwrite_c=1)
                link.own.add(left[:split, :split], self._blocks[front.parent][0])
                link.edge.add(left[:split, split:], self._blocks[front.parent][1])
                link.beyond.add(left[split:, split:], beyond)
            del updates[number]

    @cached_property
    def fixed_root(self) -> np.ndarray:
        """The lower-triangular R with R'R the fixed effects' block of H⁻¹."""
        return self._blocks[-1][0].astype(float).T if self.layout.fixed else np.zeros((0, 0))

    def whiten(self, right: np.ndarray, conditional: bool = False) -> np.ndarray:
        """L⁻¹ right. Its rows are in the order of elimination, so only those of the fixed effects keep their places."""
        out = np.asarray(right, self._type).take(self.layout.pattern.order, axis=0)
        for front, (root, edge) in zip(self.layout.fronts, self._blocks, strict=True):
            own = out[front.own]
            if own.ndim == 1 or own.any():
                _times_root(root, own)
                out[front.boundary] -= edge.T @ own
        if conditional:
            out[self.layout.random :] = 0
        return out.astype(float, copy=False)

    def colour(self, white: np.ndarray) -> np.ndarray:
        """L'⁻¹ white: standard normals become draws with covariance H⁻¹."""
        out = np.array(white, dtype=self._type, order="C")
        for front, (root, edge) in zip(self.layout.fronts[::-1], self._blocks[::-1], strict=True):
            own = out[front.own]
            own -= edge @ out[front.boundary]
            _times_root(root, own, transpose=True)
        return out.take(self.layout.pattern.rank, axis=0).astype(float, copy=False)

    def solve(self, right: np.ndarray, conditional: bool = False) -> np.ndarray:
        return self.colour(self.whiten(right, conditional))

    def conditional_covariance(self) -> "Covariance":
        """By Takahashi's recursion, from the last front back to the first."""
        out, fronts = Covariance(self), self.layout.fronts
        waiting: dict[int, Blocks] = {}
        for number, front in reversed(list(enumerate(fronts))):
            if front.own.stop > self.layout.random:
                continue
            beyond = np.empty((front.random, front.random), self._type)
            if front.random:
                link, split, parent = front.random_link, front.random_link.split, waiting[front.parent]
                link.own.read(parent[0], beyond[:split, :split])
                link.edge.read(parent[1], beyond[:split, split:])
                link.beyond.read(parent[2], beyond[split:, split:])
                if number == fronts[front.parent].children[0]:
                    del waiting[front.parent]
            panel = np.empty(front.storage, self._type)
            own, edge = front.blocks(panel)
            edge[:, front.random :] = 0
            edge[:, : front.random] = crossed = _invert(front, *self._blocks[number], beyond, own)
            out.flat[front.entries] = panel.take(front.places)
            if front.children:
                waiting[number] = own, crossed, beyond
        return out

    def single_error(self, covariance: "Covariance") -> float:
        """The size of the error in the log determinant that single precision gives, or would give.

        Rounding changes each H_ii by a small share of itself, and d log det H = Σ_ii dH_ii.
        """
        variances = covariance.flat[self.layout.pattern.starts[: self.layout.random]]
        return float(np.finfo(np.float32).eps * np.abs(variances) @ self._diagonal)


class Covariance(Arrow):
    """The random effects' inverse Hessian where the pattern has entries. It is zero for the fixed effects."""

    def __init__(self, factor: Cholesky) -> None:
        super().__init__(factor.layout)
        self._factor = factor

    def whole_columns(self, columns: np.ndarray) -> np.ndarray:
        places = self.layout.pattern.whole_columns(columns)
        out = self.flat[places]
        rows, which = np.nonzero(places < 0)
        out[rows, which] = self.solved(rows, columns[which])
        return out

    def solved(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Entries that need not be in the pattern, at the cost of a solve for each distinct column."""
        size, out = self.layout.size, np.zeros(len(rows))
        rows, columns = np.minimum(rows, columns), np.maximum(rows, columns)
        distinct, count = np.unique(columns[columns < self.layout.random]), max(SOLVED_AT_ONCE // size, 1)
        for start in range(0, len(distinct), count):
            some = distinct[start : start + count]
            picks, wanted = np.zeros((size, len(some))), np.isin(columns, some)
            picks[some, np.arange(len(some))] = 1
            whole = self._factor.solve(picks, conditional=True)
            out[wanted] = whole[rows[wanted], np.searchsorted(some, columns[wanted])]
        return out


def _eliminate(own: np.ndarray, edge: np.ndarray) -> float:
    """Overwrite a front's own block with its inverse root, and whiten its edge. Returns Σ log diag L."""
    if own.ndim == 1:
        if not (np.isfinite(own).all() and (own > 0).all()):
            raise np.linalg.LinAlgError("not positive definite")
        log_diagonal = np.log(own, dtype=float) / 2
        own **= -0.5
    else:
        log_diagonal = inverse_root(own)[1]
    _times_root(own, edge)
    return float(log_diagonal.sum())


def _times_root(root: np.ndarray, block: np.ndarray, transpose: bool = False) -> None:
    """Overwrite `block` with a front's inverse root times it."""
    if root.ndim == 1:
        block *= root if block.ndim == 1 else root[:, None]
    elif block.ndim == 1:
        _routine("trmv", root)(root.T, block, lower=1, trans=int(transpose), overwrite_x=1)
    else:
        premultiply(root.T, block, transpose)


def _invert(
    front: Front, root: np.ndarray, edge: np.ndarray, beyond: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """From the covariance of a front's boundary, write that of its group to `own`, and return that between them."""
    if front.is_diagonal:
        own[:] = root**2
    else:
        own[:] = root
        _routine("lauum", own)(own.T, lower=1, overwrite_c=1)
    slopes = edge[:, : front.random].copy()
    if not front.random:
        return slopes
    _times_root(root, slopes, transpose=True)
    crossed = _routine("symm", root)(-1.0, beyond.T, slopes.T, lower=1).T
    if front.is_diagonal:
        own -= np.einsum("ij,ij->i", crossed, slopes)
    else:
        rows = max(STRIP, front.width // 6)
        for start in range(0, front.width, rows):
            strip = slice(start, start + rows)
            own[strip, start:] -= _routine("gemm", root)(1.0, slopes[start:].T, crossed[strip].T, trans_a=1).T
    return np.asarray(crossed)
