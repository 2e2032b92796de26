"""Design matrices, and the products that join them to the Hessian and its inverse."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np
from scipy import sparse

from cpue._engine.arrow import Arrow, Layout
from cpue._engine.cholesky import Covariance

ROWS_AT_ONCE, PAIRS_AT_ONCE = 2**13, 2**17  # small enough to stay in the cache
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
        for rows in _parts(len(groups), ROWS_AT_ONCE):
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


def _parts(rows: int, count: int) -> Iterator[slice]:
    return (slice(start, start + count) for start in range(0, rows, count))


def _slot_pairs(left: Design, right: Design) -> list[tuple[int, int]]:
    """A design with itself has each pair once."""
    if left is right:
        return list(combinations_with_replacement(range(left.columns.shape[1]), 2))
    return list(product(range(left.columns.shape[1]), range(right.columns.shape[1])))


def _crossed_slots_in_an_array(left: Design, right: Design, weights: np.ndarray) -> np.ndarray:
    size = left.layout.size
    half = np.zeros(size**2)
    for rows in _parts(len(weights), ROWS_AT_ONCE):
        columns, values = right.columns[rows].T.astype(np.intp, order="C"), right.values[rows].T.copy()
        if left is right:
            starts, weighted = columns * size, values * weights[rows]
        else:
            starts, weighted = left.columns[rows].T * np.intp(size), left.values[rows].T * weights[rows]
        for first, second in _slot_pairs(left, right):
            entries = weighted[first] * values[second]
            if left is right and first == second:
                entries /= 2
            np.add.at(half, starts[first] + columns[second], entries)
    return half.reshape(size, size)


def _crossed_slots(left: Design, right: Design, weights: np.ndarray) -> sparse.csr_array:
    """A design with itself gives the upper triangle, with half the diagonal."""
    total = sparse.csr_array((left.layout.size,) * 2)
    for rows in _parts(len(weights), max(4 * ROWS_AT_ONCE, left.layout.size)):
        weighted = replace(right.take(rows), values=right.values[rows] * weights[rows, None])
        crossed = left.take(rows).slots.T.tocsr() @ weighted.slots
        total += sparse.triu(crossed, format="csr") if left is right else crossed
    if left is right:
        total.data[total.indices == np.repeat(np.arange(total.shape[0]), np.diff(total.indptr))] /= 2
    return total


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
        rows, pairs = len(left.columns), _slot_pairs(left, right)
        index_type = np.int32 if max(pattern.count, rows * len(pairs)) < 2**31 else np.int64
        positions, values = np.empty((rows, len(pairs)), index_type), np.empty((rows, len(pairs)))
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        share = np.where(self.same & (first == second), 0.5, 1.0)
        outside, outside_values = [np.empty((3, 0), int)], [np.empty(0)]
        # SciPy searches a row by halves only when it is asked for more than a tenth of the entries.
        count = 1 + max(PAIRS_AT_ONCE, pattern.count // 8) // max(len(pairs), 1)
        for part in _parts(rows, count):
            some = self._order[part]
            # Neighbouring rows often have the same columns, as a grid's cells in one triangle do.
            slots = left.columns[some], right.columns[some]
            is_new = np.r_[True, np.hstack([own[1:] != own[:-1] for own in slots]).any(axis=1)]
            columns = slots[0][is_new].take(first, axis=1), slots[1][is_new].take(second, axis=1)
            run = is_new.cumsum() - 1
            found = pattern.find(*columns).take(run, axis=0)
            own = left.values[some].take(first, axis=1) * right.values[some].take(second, axis=1) * share
            if found.min(initial=0) < 0:
                row, pair = np.nonzero((found < 0) & (own != 0))
                outside.append(np.array([some[row], *(side[run[row], pair] for side in columns)]))
                outside_values.append(own[row, pair])
                own[found < 0], found[found < 0] = 0, 0
            positions[part], values[part] = found, own
        starts = (np.arange(rows + 1) * len(pairs)).astype(index_type)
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
