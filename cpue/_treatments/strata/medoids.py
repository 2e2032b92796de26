"""k-medoids whose time and memory grow in proportion to the number of points."""

from collections.abc import Iterable

import numpy as np

SAMPLE = 1_000
CANDIDATES = 30  # members near a medoid that may take its place


def k_medoids(points: np.ndarray, counts: Iterable[int], seed: int) -> dict[int, np.ndarray]:
    """For each number of clusters, the place of each medoid in `points`.

    Up to `SAMPLE` points this is PAM. Beyond, PAM on a sample gives a start, from which
    each medoid moves among its neighbours while the summed distance of all points falls.
    """
    import kmedoids
    from scipy.spatial.distance import cdist

    sample = np.sort(np.random.default_rng(seed).permutation(len(points))[:SAMPLE])
    distances, found = cdist(points[sample], points[sample]), {}
    for count in counts:
        medoids = sample[kmedoids.fastpam1(distances, count, max_iter=1000, init="build").medoids]
        found[count] = medoids if len(sample) == len(points) else _settled(points, medoids)
    return found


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
