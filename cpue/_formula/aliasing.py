"""Find the columns that add nothing to those before them."""

import numpy as np
from scipy import linalg

_NEGLIGIBLE = 1e-10  # of a column's sum of squares


def independent(gram: np.ndarray, given: int) -> np.ndarray:
    """For each column after the first `given`, whether it is outside the span of all before it.

    `gram` holds the columns' cross-products.
    """
    lengths = np.sqrt(gram.diagonal())
    lengths[lengths == 0] = 1
    gram = gram / np.outer(lengths, lengths)
    values, vectors = linalg.eigh(gram[:given, :given])
    explained = (vectors[:, values > _NEGLIGIBLE] / np.sqrt(values[values > _NEGLIGIBLE])).T @ gram[
        :given, given:
    ]
    left = gram[given:, given:] - explained.T @ explained
    kept = np.zeros(len(left), bool)
    for column in range(len(left)):
        if left[column, column] > _NEGLIGIBLE:
            kept[column], rest = True, slice(column + 1, None)
            left[rest, rest] -= np.outer(left[rest, column], left[column, rest] / left[column, column])
    return kept
