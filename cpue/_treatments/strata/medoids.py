"""k-medoids whose time and memory grow in proportion to the number of points."""

from collections.abc import Iterable, Sequence

import numpy as np

SAMPLE = 1_000
TIE = 1e-9  # sums of distances this close are equal but for rounding
CANDIDATES = 30  # members near a medoid that may take its place


def k_medoids(points: np.ndarray, counts: Iterable[int], seed: int) -> dict[int, np.ndarray]:
    """For each number of clusters, the place of each medoid in `points`.

    Up to `SAMPLE` points this is PAM. Beyond, PAM on a sample gives a start, from which
    each medoid moves among its neighbours while the summed distance of all points falls.
    """
    from scipy.spatial.distance import cdist

    sample = np.sort(np.random.default_rng(seed).permutation(len(points))[:SAMPLE])
    found = {}
    for count, own in pam(cdist(points[sample], points[sample]), list(counts)).items():
        found[count] = sample[own] if len(sample) == len(points) else _refined(points, sample[own])
    return found


def pam(distances: np.ndarray, counts: Sequence[int]) -> dict[int, np.ndarray]:
    """Partitioning around medoids (Kaufman and Rousseeuw 1990), for each count.

    Add the medoid that lowers the summed distance most, until there are `count`. Then make the best exchange
    of a medoid for another point, until none lowers it.
    """
    built = _build(distances, max(counts, default=0))
    return {count: _exchange(distances, built[:count].copy()) for count in counts}


def _build(distances: np.ndarray, count: int) -> np.ndarray:
    medoids, nearest, scratch = (
        np.zeros(count, int),
        np.full(len(distances), np.inf),
        np.empty_like(distances),
    )
    for number in range(count):
        medoids[number] = _first_least(np.minimum(distances, nearest, out=scratch).sum(axis=1))
        nearest = np.minimum(nearest, distances[medoids[number]])
    return medoids


def _exchange(distances: np.ndarray, medoids: np.ndarray) -> np.ndarray:
    """`distances` is symmetric, so a cluster's rows hold its members' distances to every candidate."""
    count = len(medoids)
    while count > 1:
        own = distances[medoids]
        nearest, second = np.partition(own, 1, axis=0)[:2]
        # Any point may move to the new medoid. Those that lose their own may also move to their second nearest.
        kept, lost = np.empty((2, count, len(distances)))
        for number in range(count):
            members = np.flatnonzero(own.argmin(axis=0) == number)
            rows = distances[members]
            lost[number] = np.minimum(rows, second[members, None], out=rows).sum(axis=0)
            kept[number] = np.minimum(rows, nearest[members, None], out=rows).sum(axis=0)
        change = (kept.sum(axis=0) - kept + lost - nearest.sum()).T
        point, number = divmod(_first_least(change.ravel()), count)
        if change[point, number] > -TIE:
            break
        medoids[number] = point
    return medoids


def _first_least(values: np.ndarray) -> int:
    return int(np.argmax(values <= values.min() + TIE))


def nearest_medoid(points: np.ndarray, medoids: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist

    return cdist(points, points[medoids]).round(9).argmin(axis=1)


def _refined(points: np.ndarray, medoids: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist

    for _ in range(100):
        clusters, moved = nearest_medoid(points, medoids), medoids.copy()
        for number in np.unique(clusters):
            members = np.flatnonzero(clusters == number)
            reach = np.linalg.norm(points[members] - points[medoids[number]], axis=1)
            candidates = members[np.argsort(reach, kind="stable")[:CANDIDATES]]
            moved[number] = candidates[cdist(points[candidates], points[members]).sum(axis=1).argmin()]
        if (moved == medoids).all():
            break
        medoids = moved
    return medoids
