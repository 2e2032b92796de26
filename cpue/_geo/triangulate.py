"""A well-shaped triangulation of knots inside a convex outline, by Delaunay refinement.

The method is Ruppert's (1995) with Üngör's (2004) off-centres, which need fewer extra vertices.
"""

import numpy as np

MIN_ANGLE = 24.0  # degrees
_MARGIN_SHARE = 0.15  # of the region's diameter
_OUTLINE_SIDES = 12
_MAX_ROUNDS = 200


def outline_around(points: np.ndarray, least_margin: float) -> np.ndarray:
    """The corners, anticlockwise, of a convex polygon that clears all points by a margin."""
    turns = 2 * np.pi * np.arange(_OUTLINE_SIDES) / _OUTLINE_SIDES
    normals = np.column_stack([np.cos(turns), np.sin(turns)])
    x, y = np.ascontiguousarray(points.T, dtype=float)
    reach = np.array([(x * east + y * north).max() for east, north in normals])
    diameter = (reach + np.roll(reach, _OUTLINE_SIDES // 2)).max()
    reach += max(_MARGIN_SHARE * diameter, least_margin)
    sides = np.stack([normals, np.roll(normals, -1, axis=0)], axis=1)
    return np.linalg.solve(sides, np.column_stack([reach, np.roll(reach, -1)])[..., None])[..., 0]


def triangulate(
    knots: np.ndarray, outline: np.ndarray, *, merge_near_duplicates: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Vertices (knots first, outline last) and triangles, with no angle under MIN_ANGLE."""
    inner = (
        _without_near_duplicates(knots, least_gap=1e-4 * np.ptp(outline, axis=0).max())
        if merge_near_duplicates
        else knots
    )
    for _ in range(_MAX_ROUNDS):
        vertices = np.vstack([inner, outline])
        triangles = _delaunay(vertices)
        proposals, clearance = _off_centres(vertices[triangles])
        if not len(proposals):
            break
        # A point too near the outline would make a new sliver, so that side is halved instead.
        crowded = _crowded_sides(proposals, outline)
        free = ~crowded.any(axis=1)
        inner = np.vstack([inner, spaced(proposals[free], clearance[free])])
        sides = np.flatnonzero(crowded.any(axis=0))
        middles = (outline + np.roll(outline, -1, axis=0)) / 2
        outline = np.insert(outline, sides + 1, middles[sides], axis=0)
    return vertices, triangles


def smallest_angles(corners: np.ndarray) -> np.ndarray:
    """The smallest angle of each triangle (k, 3, 2), in degrees."""
    lengths = np.sort(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2), axis=1)
    return np.degrees(np.arcsin(2 * np.abs(signed_areas(corners)) / (lengths[:, 1] * lengths[:, 2])))


def signed_areas(corners: np.ndarray) -> np.ndarray:
    """The area of each triangle (k, 3, 2), negative if it runs clockwise."""
    return _cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _delaunay(vertices: np.ndarray) -> np.ndarray:
    from scipy.spatial import Delaunay

    triangles = Delaunay(vertices).simplices
    # Rounding can leave a flat triangle along a halved side of the outline.
    return triangles[smallest_angles(vertices[triangles]) > 1e-7]


def _without_near_duplicates(knots: np.ndarray, least_gap: float) -> np.ndarray:
    """Two knots that nearly coincide add no detail, and would need many small triangles around them."""
    from scipy.spatial import KDTree

    if len(knots) < 2:
        return knots
    gaps = KDTree(knots).query(knots, k=2)[0][:, 1]
    return spaced(knots, np.full(len(knots), max(0.2 * np.median(gaps), least_gap)))


def spaced(points: np.ndarray, clearance: np.ndarray) -> np.ndarray:
    """Keep each point, in order, unless one already kept lies within its clearance."""
    kept = np.zeros(len(points), bool)
    for i, point in enumerate(points):
        kept[i] = not np.any(((points[kept] - point) ** 2).sum(axis=1) < clearance[i] ** 2)
    return points[kept]


def _off_centres(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each thin triangle, smallest first, the point to insert and the room that point needs."""
    angles = smallest_angles(corners)
    corners, angles = corners[angles < MIN_ANGLE], np.radians(angles[angles < MIN_ANGLE])
    edges = np.roll(corners, -1, axis=1) - corners
    rows, shortest = np.arange(len(corners)), np.linalg.norm(edges, axis=2).argmin(axis=1)
    edge = edges[rows, shortest]
    inward = np.sign(signed_areas(corners))[:, None] * np.column_stack([-edge[:, 1], edge[:, 0]])
    # From the circumcentre the shortest edge subtends twice the angle; go no farther than is needed.
    height = 0.5 / np.tan(np.maximum(angles, np.radians(MIN_ANGLE + 1) / 2))
    points = corners[rows, shortest] + edge / 2 + height[:, None] * inward
    length = np.linalg.norm(edge, axis=1)
    order = np.argsort(length, kind="stable")
    return points[order], (1.5 * length * np.hypot(height, 0.5))[order]


def _crowded_sides(points: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """(points, sides): whether the point is beyond that side, or so near that the side subtends over 120°."""
    start = outline - points[:, None]
    end = np.roll(start, -1, axis=1)
    seen = np.arctan2(_cross(start, end), (start * end).sum(axis=2))
    worst = np.abs(seen) == np.abs(seen).max(axis=1, keepdims=True)
    outside = (seen < 0).any(axis=1, keepdims=True)
    return worst & (outside | (seen > np.radians(120)))
