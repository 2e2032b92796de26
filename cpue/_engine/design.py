"""Design matrices, and the products that join them to block arrows."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np
from scipy import sparse

from cpue._engine.arrow import Arrow, Layout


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
    """

    def __init__(self, left: Design, right: Design) -> None:
        self.left, self.right, self.same = left, right, left is right
        rows, left_slots = left.columns.shape
        if self.same:
            pairs = list(combinations_with_replacement(range(left_slots), 2))
        else:
            pairs = list(product(range(left_slots), range(right.columns.shape[1])))
        storage = left.layout.sections[-1]
        index_type = np.int32 if max(storage, rows * len(pairs)) < 2**31 else np.int64
        positions, values = np.empty((rows, len(pairs)), index_type), np.empty((rows, len(pairs)))
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        share = np.where(self.same & (first == second), 0.5, 1.0)
        for start in range(0, rows, 2048):  # small enough to stay in the cache
            part = slice(start, start + 2048)
            positions[part] = left.layout.positions(
                left.columns[part][:, first], right.columns[part][:, second]
            )
            values[part] = left.values[part][:, first] * right.values[part][:, second] * share
        starts = np.arange(rows + 1, dtype=index_type) * index_type(len(pairs))
        self._pairs = sparse.csr_array((values.ravel(), positions.ravel(), starts), (rows, storage))

    def add_to(self, half: Arrow, weights: np.ndarray) -> None:
        """Add this pair's part of the Hessian, both orders of it if the designs differ."""
        half.flat += self._pairs.T @ weights
        add_dense_part(half, self.left, self.right, weights)

    def covariances(self, covariance: Arrow) -> np.ndarray:
        left, right, stacked = self.left, self.right, self.left.layout.stacked
        out = self._pairs @ covariance.flat * (2 if self.same else 1)
        if right.dense.size:
            toward_right = covariance.border_columns[:, right.dense_columns - stacked]
            crossed = left.slots @ toward_right * (2 if self.same else 1)
            out += np.einsum("ij,ij->i", crossed + left.dense @ toward_right[left.dense_columns], right.dense)
        if left.dense.size and not self.same:
            toward_left = covariance.border_columns[:, left.dense_columns - stacked]
            out += np.einsum("ij,ij->i", right.slots @ toward_left, left.dense)
        return out


def add_dense_part(half: Arrow, left: Design, right: Design, weights: np.ndarray) -> None:
    """Add the entries of Z₁' diag(w) Z₂ in which a dense column takes part."""
    stacked = left.layout.stacked
    if right.dense.size:
        weighted = right.dense * weights[:, None]
        crossed = left.slots.T @ weighted
        crossed[left.dense_columns] += left.dense.T @ weighted * (0.5 if left is right else 1)
        half.border_columns[:, right.dense_columns - stacked] += crossed
    if left.dense.size and left is not right:
        half.border_columns[:, left.dense_columns - stacked] += right.slots.T @ (
            left.dense * weights[:, None]
        )
