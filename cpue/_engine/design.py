"""Design matrices, and the products that join them to the Hessian and its inverse."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np
from scipy import sparse

from cpue._engine.arrow import Arrow, Layout
from cpue._engine.cholesky import Covariance

PAIRS_AT_ONCE = 2**17  # small enough to stay in the cache


@dataclass(frozen=True)
class Design:
    """η = Z x + offset. Each row has a few slots (mesh weights, indicators) and some dense columns.

    `columns` and `values` are (rows, slots). The dense columns must lie in the border.
    """

    layout: Layout
    columns: np.ndarray
    values: np.ndarray
    dense_columns: np.ndarray
    dense: np.ndarray
    offset: np.ndarray

    @cached_property
    def slots(self) -> sparse.csr_array:
        rows, width = self.columns.shape
        starts = np.arange(rows + 1, dtype=np.int32) * np.int32(width)
        return sparse.csr_array((self.values.ravel(), self.columns.ravel(), starts), (rows, self.layout.size))

    def times(self, x: np.ndarray) -> np.ndarray:
        """Z x, without the offset."""
        return self.slots @ x + self.dense @ x[self.dense_columns]

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.times(x) + self.offset

    def transposed_times(self, weights: np.ndarray) -> np.ndarray:
        out = self.slots.T @ weights
        out[self.dense_columns] += self.dense.T @ weights
        return out


class Product:
    """Z₁' diag(w) Z₂ and its adjoint, diag(Z₁ Σ Z₂'), for two designs on the same rows.

    The place of every pair of slots is found once, so each later product is one pass over the rows.
    A product that is made before the layout has settled gets its entries in the Hessian.
    """

    def __init__(self, left: Design, right: Design) -> None:
        self.left, self.right, self.same = left, right, left is right
        if not left.layout.is_settled:
            touched = (_is_filled(left).T.tocsr() @ _is_filled(right)).tocoo()
            wanted = touched.row <= touched.col if self.same else slice(None)
            dense = np.r_[left.dense_columns, right.dense_columns]
            left.layout.expect(touched.row[wanted], touched.col[wanted], dense)

    @cached_property
    def _order(self) -> np.ndarray:
        """The rows by their first column, which is of a time step if any is, so that a pass stays in the cache."""
        left = self.left
        first = np.where(left.values != 0, left.columns, left.layout.size).min(
            axis=1, initial=left.layout.size
        )
        return np.argsort(first, kind="stable")

    @cached_property
    def _pairs(self) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
        """The pairs of slots on the pattern, in `_order`. Then, of those outside it: (row, two columns), values."""
        left, right, pattern = self.left, self.right, self.left.layout.pattern
        rows, left_slots = left.columns.shape
        if self.same:
            pairs = list(combinations_with_replacement(range(left_slots), 2))
        else:
            pairs = list(product(range(left_slots), range(right.columns.shape[1])))
        index_type = np.int32 if max(pattern.count, rows * len(pairs)) < 2**31 else np.int64
        positions, values = np.empty((rows, len(pairs)), index_type), np.empty((rows, len(pairs)))
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        share = np.where(self.same & (first == second), 0.5, 1.0)
        outside, outside_values = [np.empty((3, 0), int)], [np.empty(0)]
        # SciPy searches a row by halves only when it is asked for more than a tenth of the entries.
        count = 1 + max(PAIRS_AT_ONCE, pattern.count // 8) // max(len(pairs), 1)
        for start in range(0, rows, count):
            part = slice(start, start + count)
            some = self._order[part]
            columns = left.columns[some].take(first, axis=1), right.columns[some].take(second, axis=1)
            found = pattern.find(*columns)
            own = left.values[some].take(first, axis=1) * right.values[some].take(second, axis=1) * share
            if found.min(initial=0) < 0:
                lost = (found < 0) & (own != 0)
                outside.append(np.array([some[lost.nonzero()[0]], columns[0][lost], columns[1][lost]]))
                outside_values.append(own[lost])
                own[found < 0], found[found < 0] = 0, 0
            positions[part], values[part] = found, own
        starts = np.arange(rows + 1, dtype=index_type) * index_type(len(pairs))
        inside = sparse.csr_array((values.ravel(), positions.ravel(), starts), (rows, pattern.count))
        return inside, np.hstack(outside), np.hstack(outside_values)

    def add_to(self, half: Arrow, weights: np.ndarray) -> None:
        """Add this pair's part of the Hessian, both orders of it if the designs differ."""
        inside, outside, _ = self._pairs
        if outside.size:
            raise LookupError("The layout had settled before this product was made.")
        half.flat += inside.T @ weights[self._order]
        for columns, crossed in dense_parts(self.left, self.right, weights):
            places = half.layout.pattern.whole_columns(columns)
            if places.min() < 0:
                raise LookupError("The layout had settled before this product was made.")
            np.add.at(half.flat, places.ravel(), crossed.ravel())

    def covariances(self, covariance: Covariance) -> np.ndarray:
        left, right = self.left, self.right
        inside, outside, values = self._pairs
        out = np.empty(len(self._order))
        out[self._order] = inside @ covariance.flat
        if outside.size:
            np.add.at(out, outside[0], values * covariance.solved(*outside[1:]))
        out *= 2 if self.same else 1
        if (right.dense_columns < right.layout.random).any():
            toward_right = covariance.whole_columns(right.dense_columns)
            crossed = left.slots @ toward_right * (2 if self.same else 1)
            out += np.einsum("ij,ij->i", crossed + left.dense @ toward_right[left.dense_columns], right.dense)
        if (left.dense_columns < left.layout.random).any() and not self.same:
            toward_left = covariance.whole_columns(left.dense_columns)
            out += np.einsum("ij,ij->i", right.slots @ toward_left, left.dense)
        return out


def _is_filled(design: Design) -> sparse.csr_array:
    """A slot that a row does not use holds a zero, at any column."""
    slots = design.slots
    return sparse.csr_array((slots.data != 0, slots.indices, slots.indptr), slots.shape)


def dense_parts(left: Design, right: Design, weights: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The half of Z₁' diag(w) Z₂ in which a dense column takes part: those columns, and their entries."""
    if right.dense.size:
        weighted = right.dense * weights[:, None]
        crossed = left.slots.T @ weighted
        crossed[left.dense_columns] += left.dense.T @ weighted * (0.5 if left is right else 1)
        yield right.dense_columns, crossed
    if left.dense.size and left is not right:
        yield left.dense_columns, right.slots.T @ (left.dense * weights[:, None])
