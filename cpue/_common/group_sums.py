"""Sums of the records' values in a two-way table."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse


def group_sums(
    rows: np.ndarray, columns: np.ndarray, values: Sequence[np.ndarray], shape: tuple[int, int]
) -> list[sparse.csr_array]:
    """A table for each of `values`. Counting into an array is faster than sorting, if the table is small."""
    if shape[0] * shape[1] > len(rows):
        return [sparse.csr_array((own, (rows, columns)), shape) for own in values]
    places = rows.astype(np.intp, copy=False) * shape[1] + columns
    return [sparse.csr_array(np.bincount(places, own, shape[0] * shape[1]).reshape(shape)) for own in values]
