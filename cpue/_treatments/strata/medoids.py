"""k-medoids whose time and memory grow in proportion to the number of points."""

from collections.abc import Iterable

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
    distances, found = cdist(points[sample], points[sample]), {}
    for count in counts:
        medoids = sample[pam(distances, count)]
        found[count] = medoids if len(sample) == len(points) else _settled(points, medoids)
    return found


def pam(distances: np.ndarray, count: int) -> np.ndarray:
    """Partitioning around medoids (Kaufman and Rousseeuw 1990).

    Add the medoid that lowers the summed distance most, until there are `count`. Then make the best exchange
    of a medoid for another point, until none lowers it.
    """
    medoids, nearest = np.zeros(count, int), np.full(len(distances), np.inf)
    for number in range(count):
        medoids[number] = _first_least(np.minimum(distances, nearest).sum(axis=1))
        nearest = np.minimum(nearest, distances[medoids[number]])
    while count > 1:
        own = distances[medoids]
        nearest, second = np.partition(own, 1, axis=0)[:2]
        # Any point may move to the new medoid. Those that lose their own may also move to their second nearest.
        gain = np.minimum(distances - nearest, 0).sum(axis=1)
        loss = (distances.clip(nearest, second) - nearest) @ np.eye(count)[own.argmin(axis=0)]
        change = gain[:, None] + loss
        point, number = divmod(_first_least(change), count)
        if change[point, number] > -TIE:
            break
        medoids[number] = point
    return medoids


def _first_least(values: np.ndarray) -> int:
    return int(np.argmax(values <= values.min() + TIE))


def nearest_medoid(points: np.ndarray, medoids: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist

    return cdist(points, points[medoids]).round(9).argmin(axis=1)


def _settled(points: np.ndarray, medoids: np.ndarray) -> np.ndarray:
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
