"""Where the knots of a mesh go. Positions here are whole numbers, so sums are exact in any order."""

import numpy as np

_BINS_PER_KNOT = 80
_EVEN_BINS_PER_KNOT = 12
_LLOYD_STEPS = 30


def distinct_positions(
    points: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows of an integer array, sorted, and the total weight of each."""
    keys = _keys(points)
    totals: np.ndarray
    if weights is None:
        keys, totals = np.unique(keys, return_counts=True)
    else:
        keys, group = np.unique(keys, return_inverse=True)
        totals = np.bincount(group, weights)
    return np.column_stack([(keys + 2**31) >> 32, (keys + 2**31) % 2**32 - 2**31]), totals.astype(float)


def kmeans_knots(positions: np.ndarray, weights: np.ndarray, count: int, seed: int) -> np.ndarray:
    """The k-means centres of the records, so that knots are dense where the data are."""
    return _kmeans(*_pool(positions, weights, _BINS_PER_KNOT * count), count, seed)


def uniform_knots(positions: np.ndarray, count: int, seed: int) -> np.ndarray:
    """Knots spread evenly over the ground that the positions occupy, however often each was fished."""
    bins, _ = _pool(positions, np.ones(len(positions)), _EVEN_BINS_PER_KNOT * count)
    return _kmeans(bins, np.ones(len(bins)), count, seed)


def _keys(points: np.ndarray) -> np.ndarray:
    return (points[:, 0].astype(np.int64) << 32) + points[:, 1]


def _pool(positions: np.ndarray, weights: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Merge neighbours into at most `most` weighted centroids, so that the cost of k-means is bounded."""
    bins, moments = positions, positions * weights[:, None]
    while len(bins) > most:
        bins = bins // max(2, int(np.sqrt(len(bins) / most)))
        _, first, group = np.unique(_keys(bins), return_index=True, return_inverse=True)
        bins, weights = bins[first], np.bincount(group, weights)
        moments = np.column_stack([np.bincount(group, moment) for moment in moments.T])
    return moments / weights[:, None], weights


def _kmeans(points: np.ndarray, weights: np.ndarray, count: int, seed: int) -> np.ndarray:
    # scikit-learn's would add a second of start-up to every fit.
    from scipy.spatial import KDTree

    if len(points) <= count:
        return points
    centres = _spread_start(points, weights, count, np.random.default_rng(seed))
    for _ in range(_LLOYD_STEPS):
        nearest = KDTree(centres).query(points)[1]
        mass = np.bincount(nearest, weights, count)[:, None]
        moments = np.column_stack([np.bincount(nearest, weights * axis, count) for axis in points.T])
        moved = np.divide(moments, mass, out=centres.copy(), where=mass > 0)
        if np.array_equal(moved, centres):
            break
        centres = moved
    return centres


def _spread_start(
    points: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Greedy k-means++ (Arthur and Vassilvitskii 2007): the best of three draws, each time."""
    x, y = np.ascontiguousarray(points.T)
    chosen, squared, odds = [], np.full(len(points), np.inf), weights
    for _ in range(count):
        cumulative = np.cumsum(odds)
        draws = np.searchsorted(cumulative, (1 - rng.random(3)) * cumulative[-1])
        trials = np.minimum(squared, (x - x[draws, None]) ** 2 + (y - y[draws, None]) ** 2)
        best = np.argmin((trials * weights).sum(axis=1))
        chosen.append(draws[best])
        squared = trials[best]
        odds = weights * squared
    return points[chosen]
