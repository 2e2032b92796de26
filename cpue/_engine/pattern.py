"""Which entries of a symmetric matrix are stored, and where."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse


class Pattern:
    """The upper triangle by rows, with rows and columns in the order of elimination.

    `order` lists the columns of `groups` in turn, `rank` is its inverse, and each group starts at one of `cuts`.
    The entries are the (2, n) `pairs`, all pairs of `shared` columns, and the whole of the `dense` columns.
    """

    def __init__(
        self, groups: Sequence[np.ndarray], pairs: np.ndarray, shared: np.ndarray, dense: np.ndarray
    ) -> None:
        self.order, self.dense = np.concatenate(groups), dense
        self.cuts = np.cumsum([0, *map(len, groups)])
        size = len(self.order)
        self.rank = np.empty(size, np.int32)
        self.rank[self.order] = np.arange(size)
        whole_columns = np.array(np.meshgrid(np.arange(size, dtype=np.int32), dense)).reshape(2, -1)
        among_shared = shared[np.array(np.triu_indices(len(shared)))]
        ranked = self._ranked(*np.hstack([pairs, among_shared, whole_columns]))
        upper = sparse.csr_array((np.ones(len(ranked[0]), bool), ranked), (size, size))
        self.starts, self.columns, self.count = upper.indptr, upper.indices, upper.nnz
        numbers = np.arange(1, self.count + 1, dtype=self.starts.dtype)
        self._numbers = sparse.csr_array((numbers, self.columns, self.starts), upper.shape)

    def _ranked(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = self.rank.take(rows), self.rank.take(columns)
        return np.minimum(first, second), np.maximum(first, second)

    def find(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The places of entries, or −1 for those that are not stored."""
        low, high = self._ranked(rows, columns)
        if not low.size:
            return low
        return np.asarray(self._numbers[low.ravel(), high.ravel()]).reshape(low.shape) - 1

    @cached_property
    def _dense_places(self) -> np.ndarray:
        return self.find(np.arange(len(self.order))[:, None], self.dense)

    def whole_columns(self, columns: np.ndarray) -> np.ndarray:
        """The (size, columns) places of the entries of some columns, with −1 as in `find`."""
        if np.isin(columns, self.dense).all():
            return self._dense_places[:, np.searchsorted(self.dense, columns)]
        return self.find(np.arange(len(self.order))[:, None], columns)
