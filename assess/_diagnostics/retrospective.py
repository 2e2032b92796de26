"""Scores for refits that leave out the latest years."""

import numpy as np
from numpy.typing import ArrayLike


def mohns_rho(peeled: ArrayLike, full: ArrayLike) -> float:
    """The mean over peels of (peel − full)/full; both hold one value a peel, from that peel's last year."""
    if not np.size(peeled):
        return np.nan
    return float(np.mean(np.asarray(peeled, dtype=float) / np.asarray(full, dtype=float) - 1))


def mase(observed: ArrayLike, predicted: ArrayLike, previous: ArrayLike) -> float:
    """Mean absolute one-step log error over the mean absolute change of the log index.

    `previous` holds the last value seen before each observation: the naive forecast. Under 1 is better than it.
    """
    seen, model, naive = (np.log(np.asarray(part, dtype=float)) for part in (observed, predicted, previous))
    usable = np.isfinite(seen + model + naive)
    change = np.abs(seen - naive)[usable].sum()
    return float(np.abs(seen - model)[usable].sum() / change) if change > 0 else np.nan
