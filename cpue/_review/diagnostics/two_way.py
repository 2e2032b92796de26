"""Year effects beside one factor, from the (years, levels) table of the records' information."""

import numpy as np
from scipy import sparse


def year_covariance(information: sparse.csr_array, precision: float = 0.0) -> np.ndarray:
    """The covariance of the year effects, valid for contrasts between years that levels link.

    `precision` is that of the levels' prior: 0 for a fixed factor, and infinite for one that is left out.
    """
    own = information.sum(axis=1)
    shared = (_shares(information, precision) @ information.T).toarray()
    values, vectors = np.linalg.eigh(np.diag(own) - shared)
    kept = values > 1e-9 * own.max()
    return (vectors[:, kept] / values[kept]) @ vectors[:, kept].T


def shift_if_fixed(information: sparse.csr_array, score: sparse.csr_array) -> np.ndarray:
    """One Newton step of the year effects, if each level gets a fixed effect of its own."""
    yearly = information.sum(axis=1)
    # Under the Laplace approximation a year's score is not quite zero, and the factor is not the cause.
    level = np.divide(score.sum(axis=1), yearly, out=np.zeros(len(yearly)), where=yearly > 0)
    by_level = score.sum(axis=0) - level @ information
    return -year_covariance(information) @ (_shares(information, 0.0) @ by_level)


def _shares(information: sparse.csr_array, precision: float) -> sparse.csr_array:
    return information @ sparse.diags_array(1 / np.maximum(information.sum(axis=0) + precision, 1e-300))
