"""Find the triangle that holds each point, in any triangulation, convex or not."""

import numpy as np

_TOLERANCE = 1e-6  # of a triangle's height: a point on the boundary may have been rounded off it
_CHUNK = 1 << 16


class TriangleFinder:
    """Buckets that each list the triangles they may hold, likeliest first."""

    def __init__(self, corners: np.ndarray) -> None:
        self._origin = corners[:, 0]
        self._to_weights = np.linalg.inv((corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)).reshape(-1, 4)
        # Buckets follow the vertices' quantiles, so they are small where the triangles are.
        self._side = side = int(np.clip(5 * np.sqrt(len(corners)), 8, 400))
        marks = [np.unique(corners[..., axis]) for axis in (0, 1)]
        edges = np.array([np.quantile(axis, np.linspace(0, 1, side + 1)) for axis in marks])
        self._cuts = edges[:, 1:-1]

        pad = _TOLERANCE * np.ptp(corners, axis=1)
        first = self._bucket(corners.min(axis=1) - pad)
        span = self._bucket(corners.max(axis=1) + pad) - first + 1
        sizes = span[0] * span[1]
        triangle = np.repeat(np.arange(len(corners)), sizes)
        rank = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        column, row = first[:, triangle] + np.divmod(rank, span[1, triangle])
        middles = (edges[:, 1:] + edges[:, :-1]) / 2
        depth = self._weights(np.column_stack([middles[0, column], middles[1, row]]), triangle).min(axis=0)
        order = np.lexsort((-depth, column * side + row))
        self._candidates = triangle[order]
        self._starts = np.searchsorted((column * side + row)[order], np.arange(side * side + 1))

    def find(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's triangle (-1 outside) and its barycentric weights there."""
        triangles, weights = np.full(len(points), -1), np.zeros((len(points), 3))
        for start in range(0, len(points), _CHUNK):
            part = slice(start, start + _CHUNK)
            self._search(points[part], triangles[part], weights[part])
        return triangles, weights

    def _search(self, points: np.ndarray, triangles: np.ndarray, weights: np.ndarray) -> None:
        column, row = self._bucket(points)
        bucket = column * self._side + row
        cursor, stop = self._starts[bucket], self._starts[bucket + 1]
        pending = np.flatnonzero((cursor < stop) & np.isfinite(points[:, 0] + points[:, 1]))
        while pending.size:
            candidate = self._candidates[cursor[pending]]
            trial = self._weights(points.take(pending, axis=0), candidate)
            inside = trial.min(axis=0) >= -_TOLERANCE
            found = np.maximum(trial.compress(inside, axis=1), 0)
            triangles[pending[inside]] = candidate[inside]
            weights[pending[inside]] = (found / found.sum(axis=0)).T
            pending = pending[~inside]
            cursor[pending] += 1
            pending = pending[cursor[pending] < stop[pending]]

    def _bucket(self, points: np.ndarray) -> np.ndarray:
        return np.array([np.searchsorted(self._cuts[axis], points[:, axis]) for axis in (0, 1)])

    def _weights(self, points: np.ndarray, triangle: np.ndarray) -> np.ndarray:
        x, y = (points - self._origin.take(triangle, axis=0)).T
        a, b, c, d = self._to_weights.take(triangle, axis=0).T
        second, third = a * x + b * y, c * x + d * y
        return np.array([1 - second - third, second, third])
