"""Design matrices, with their sums and cross-products."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np
from scipy import sparse

from cpue._engine.arrow import Layout

ROWS_AT_ONCE = 2**13  # small enough to stay in the cache
DENSE_ENTRIES_A_ROW = 20  # with no more entries than this, an array of all of them is the faster way to sum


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

    def take(self, rows: slice | np.ndarray) -> "Design":
        own = self.columns[rows], self.values[rows], self.dense_columns, self.dense[rows], self.offset[rows]
        return Design(self.layout, *own)

    def sums_by(self, groups: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The (groups, latent) weighted sums of the rows. `groups` numbers the rows from 0."""
        out = np.zeros((groups.max() + 1, self.layout.size))
        for rows in row_parts(len(groups), ROWS_AT_ONCE):
            places = self.columns[rows] + groups[rows, None].astype(np.intp) * self.layout.size
            np.add.at(out.ravel(), places.ravel(), (self.values[rows] * weights[rows, None]).ravel())
        for column, values in zip(self.dense_columns, self.dense.T, strict=True):
            out[:, column] += np.bincount(groups, values * weights)
        return out

    def crossed_half(self, weights: np.ndarray, other: "Design | None" = None) -> sparse.csr_array:
        """A matrix A with A + A' = Z' diag(w) Z, or with `other`, A + A' = Z' diag(w) Z₂ + Z₂' diag(w) Z."""
        size, other = self.layout.size, other or self
        if size**2 <= DENSE_ENTRIES_A_ROW * len(weights):
            half = _crossed_slots_in_an_array(self, other, weights)
            for columns, entries in dense_parts(self, other, weights):
                half[:, columns] += entries
            filled = np.flatnonzero(half != 0)
            starts = np.searchsorted(filled, np.arange(0, size**2 + 1, size))
            return sparse.csr_array((half.take(filled), filled % size, starts), half.shape)
        total = _crossed_slots(self, other, weights)
        for columns, entries in dense_parts(self, other, weights):
            rows, which = np.nonzero(entries)
            total += sparse.csr_array((entries[rows, which], (rows, columns[which])), total.shape)
        return total


def row_parts(rows: int, count: int) -> Iterator[slice]:
    return (slice(start, start + count) for start in range(0, rows, count))


def slot_pairs(left: Design, right: Design) -> list[tuple[int, int]]:
    """A design with itself has each pair once."""
    if left is right:
        return list(combinations_with_replacement(range(left.columns.shape[1]), 2))
    return list(product(range(left.columns.shape[1]), range(right.columns.shape[1])))


def _crossed_slots_in_an_array(left: Design, right: Design, weights: np.ndarray) -> np.ndarray:
    size = left.layout.size
    half = np.zeros(size**2)
    for rows in row_parts(len(weights), ROWS_AT_ONCE):
        columns, values = right.columns[rows].T.astype(np.intp, order="C"), right.values[rows].T.copy()
        if left is right:
            starts, weighted = columns * size, values * weights[rows]
        else:
            starts, weighted = left.columns[rows].T * np.intp(size), left.values[rows].T * weights[rows]
        for first, second in slot_pairs(left, right):
            entries = weighted[first] * values[second]
            if left is right and first == second:
                entries /= 2
            np.add.at(half, starts[first] + columns[second], entries)
    return half.reshape(size, size)


def _crossed_slots(left: Design, right: Design, weights: np.ndarray) -> sparse.csr_array:
    """A design with itself gives the upper triangle, with half the diagonal."""
    total = sparse.csr_array((left.layout.size,) * 2)
    for rows in row_parts(len(weights), max(4 * ROWS_AT_ONCE, left.layout.size)):
        weighted = replace(right.take(rows), values=right.values[rows] * weights[rows, None])
        crossed = left.take(rows).slots.T.tocsr() @ weighted.slots
        total += sparse.triu(crossed, format="csr") if left is right else crossed
    if left is right:
        total.data[total.indices == np.repeat(np.arange(total.shape[0]), np.diff(total.indptr))] /= 2
    return total


def dense_parts(left: Design, right: Design, weights: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The half of Z₁' diag(w) Z₂ in which a dense column takes part: those columns, and their entries."""
    if right.dense.size:
        weighted = right.dense * weights[:, None]
        crossed = left.slots.T @ weighted
        crossed[left.dense_columns] += left.dense.T @ weighted * (0.5 if left is right else 1)
        yield right.dense_columns, crossed
    if left.dense.size and left is not right:
        yield left.dense_columns, right.slots.T @ (left.dense * weights[:, None])
