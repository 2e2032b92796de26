"""The products that join design matrices to the Hessian and its inverse."""

from functools import cached_property

import numpy as np
from scipy import sparse

from cpue._engine.arrow import Arrow
from cpue._engine.cholesky import Covariance
from cpue._engine.design import Design, dense_parts, row_parts, slot_pairs

PAIRS_AT_ONCE = 2**17  # small enough to stay in the cache


class Product:
    """Z₁' diag(w) Z₂ and its adjoint, diag(Z₁ Σ Z₂'), for two designs on the same rows.

    The place of every pair of slots is found once, so each later product is one pass over the rows.
    It must be made before the layout has settled, to get its entries in the Hessian.
    """

    def __init__(self, left: Design, right: Design) -> None:
        if left.layout.is_settled:
            raise LookupError("The layout had settled before this product was made.")
        self.left, self.right, self.same = left, right, left is right
        touched = (_is_filled(left).T.tocsr() @ _is_filled(right)).tocoo()
        wanted = touched.row <= touched.col if self.same else slice(None)
        left.layout.expect(
            touched.row[wanted], touched.col[wanted], np.r_[left.dense_columns, right.dense_columns]
        )

    @cached_property
    def _order(self) -> np.ndarray:
        """The rows by their first column, which is of a time step if any is, so that a pass stays in the cache."""
        left = self.left
        first = np.where(left.values != 0, left.columns, left.layout.size).min(
            axis=1, initial=left.layout.size
        )
        return np.argsort(first, kind="stable")

    @cached_property
    def _pairs(self) -> sparse.csr_array:
        """The pairs of slots on the pattern, in `_order`."""
        left, right, pattern = self.left, self.right, self.left.layout.pattern
        rows, pairs = len(left.columns), slot_pairs(left, right)
        index_type = np.int32 if max(pattern.count, rows * len(pairs)) < 2**31 else np.int64
        positions, values = np.empty((rows, len(pairs)), index_type), np.empty((rows, len(pairs)))
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        share = np.where(self.same & (first == second), 0.5, 1.0)
        # SciPy searches a row by halves only when it is asked for more than a tenth of the entries.
        count = 1 + max(PAIRS_AT_ONCE, pattern.count // 8) // max(len(pairs), 1)
        for part in row_parts(rows, count):
            some = self._order[part]
            found = pattern.find(
                left.columns[some].take(first, axis=1), right.columns[some].take(second, axis=1)
            )
            # A pair outside the pattern has an unused slot, so its value is zero.
            positions[part] = found.clip(min=0)
            values[part] = (
                left.values[some].take(first, axis=1) * right.values[some].take(second, axis=1) * share
            )
        starts = (np.arange(rows + 1) * len(pairs)).astype(index_type)
        return sparse.csr_array((values.ravel(), positions.ravel(), starts), (rows, pattern.count))

    def add_to(self, half: Arrow, weights: np.ndarray) -> None:
        """Add this pair's part of the Hessian, both orders of it if the designs differ."""
        half.flat += self._pairs.T @ weights[self._order]
        for columns, crossed in dense_parts(self.left, self.right, weights):
            np.add.at(half.flat, half.layout.pattern.whole_columns(columns).ravel(), crossed.ravel())

    def covariances(self, covariance: Covariance) -> np.ndarray:
        out = np.empty(len(self._order))
        out[self._order] = self._pairs @ covariance.flat * (2 if self.same else 1)
        return out + _covariances_with_dense(self.left, self.right, covariance)


def predicted_covariances(left: Design, right: Design, covariance: Covariance) -> np.ndarray:
    """diag(Z₁ Σ Z₂') for rows that are used once, and may join columns that no record does.

    Neighbouring rows often have the same columns, as a grid's cells in one triangle do. They share one search.
    """
    layout, is_new = left.layout, np.arange(len(left.columns)) == 0
    has_random = [
        [column.min(initial=layout.size) < layout.random for column in own.columns.T] for own in (left, right)
    ]
    pairs = [(a, b) for a, b in slot_pairs(left, right) if has_random[0][a] and has_random[1][b]]
    out = _covariances_with_dense(left, right, covariance)
    if not pairs:
        return out
    first, second = np.array(pairs).T
    for own in [left] if left is right else [left, right]:
        for columns, values in zip(own.columns.T, own.values.T, strict=True):
            is_new[1:] |= (columns[1:] != columns[:-1]) | ((values[1:] == 0) != (values[:-1] == 0))
    starts, run = np.flatnonzero(is_new), is_new.cumsum() - 1
    heads = left.take(starts), right.take(starts)
    rows, columns = heads[0].columns.T[first], heads[1].columns.T[second]
    places = layout.pattern.find(rows, columns)
    entries = covariance.flat[places]
    if (outside := (places < 0) & (heads[0].values.T[first] != 0) & (heads[1].values.T[second] != 0)).any():
        entries[outside] = covariance.solved(rows[outside], columns[outside])
    if left is right:
        entries[first != second] *= 2
    left_values, right_values = left.values.T.copy(), right.values.T.copy()
    for (a, b), own_entries in zip(pairs, entries, strict=True):
        out += own_entries.take(run) * left_values[a] * right_values[b]
    return out


def _covariances_with_dense(left: Design, right: Design, covariance: Covariance) -> np.ndarray:
    """The part of diag(Z₁ Σ Z₂') in which a dense column takes part."""
    out = np.zeros(len(left.columns))
    if (right.dense_columns < right.layout.random).any():
        toward_right = covariance.whole_columns(right.dense_columns)
        crossed = left.slots @ toward_right * (2 if left is right else 1)
        out += np.einsum("ij,ij->i", crossed + left.dense @ toward_right[left.dense_columns], right.dense)
    if (left.dense_columns < left.layout.random).any() and left is not right:
        toward_left = covariance.whole_columns(left.dense_columns)
        out += np.einsum("ij,ij->i", right.slots @ toward_left, left.dense)
    return out


def _is_filled(design: Design) -> sparse.csr_array:
    """A slot that a row does not use holds a zero, at any column."""
    slots = design.slots
    return sparse.csr_array((slots.data != 0, slots.indices, slots.indptr), slots.shape)
