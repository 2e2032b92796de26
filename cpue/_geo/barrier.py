"""A mesh for the barrier model (Bakka et al. 2019): vertices along the coast, and which triangles are land.

Correlation passes through any vertex that the waters on two sides of a spit share. So land that is too thin
for the mesh is widened to a whole triangle, and every triangle that touches its middle is land.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from cpue._common.errors import InputError
from cpue._common.limits import LIMITS
from cpue._common.source_types import PolygonSource
from cpue._geo.antimeridian import polygon_parts
from cpue._geo.coast import land_within
from cpue._geo.mesh import Mesh, knots_and_outline
from cpue._geo.projection import Projection
from cpue._geo.triangulate import spaced, triangulate

_FINEST = 1 / 3  # the least spacing along the coast, in the knots' spacings
_GROWTH = 0.6  # km of spacing for each km from the nearest record or cell
_EXTRA_VERTICES = 300  # the coast may add this many to a mesh, or as many again as it has knots
_NOTABLE_SHARE = 0.05  # of the records, in triangles that are land


def barrier_mesh(
    source: PolygonSource,
    projection: Projection | None,
    points: ArrayLike,
    cover: ArrayLike | None = None,
    *,
    given: Mesh | None = None,
    knots: int = 100,
    placement: str = "kmeans",
    seed: int = 0,
) -> tuple[Mesh, tuple[str, ...]]:
    """The mesh with its `land`, and warnings. `source` is "land", for the bundled coastline, or polygons.

    A `given` mesh keeps its vertices, and a triangle of it is land if its centre is.
    """
    points = np.asarray(points, float).reshape(-1, 2)
    if given is None:
        centres, outline = knots_and_outline(points, cover, knots=knots, placement=placement, seed=seed)
        land = land_within(
            source, projection, shapely.Polygon(outline).buffer(0.03 * np.ptp(outline, axis=0).max())
        )
        ground = points if cover is None else np.vstack([points, np.asarray(cover, float).reshape(-1, 2)])
        mesh, warnings = _along_coast(land, centres, outline, ground), []
    else:
        land = land_within(source, projection, shapely.multipoints(given.vertices).convex_hull)
        mesh = replace(given, land=shapely.contains_xy(land, *given.vertices[given.triangles].mean(axis=1).T))
        warnings = _crossings(mesh, land)
    if mesh.land is None or not mesh.land.any():
        note = "No triangle of the mesh is land, so --barrier has no effect. Check where the land lies."
        return replace(mesh, land=None), (note, *warnings)
    return mesh, (*warnings, *_records_on_land(mesh, land, points))


def _along_coast(land: BaseGeometry, knots: np.ndarray, outline: np.ndarray, ground: np.ndarray) -> Mesh:
    """The finest mesh along the coast that keeps within the allowance of vertices."""
    plain = Mesh(*triangulate(knots, outline))
    most = min(len(plain.vertices) + max(_EXTRA_VERTICES, len(knots)), LIMITS["mesh vertices"][0])
    step = _FINEST * plain.edge_length_at(knots)
    fished = KDTree(np.unique(np.rint(ground * 4 / step), axis=0) * step / 4)
    mesh, land = plain, _without_unfished_lakes(land, fished.data)
    for _ in range(40):
        core = _core(land, step)
        shore = core.buffer(step / 4, join_style="mitre", mitre_limit=1.5)

        def spacing(places: np.ndarray, step: float = step) -> np.ndarray:
            return np.maximum(step, _GROWTH * fished.query(places)[0])

        coast = _coast_vertices(shore, outline, step, spacing)
        if not len(coast):
            break
        count = len(coast) + len(plain.vertices)
        if count <= most:
            clear = KDTree(coast).query(knots)[0] > 0.8 * step
            mesh = Mesh(*triangulate(np.vstack([coast, knots[clear]]), outline, merge_near_duplicates=False))
            if (count := len(mesh.vertices)) <= most:
                break
        mesh, step = (
            plain,
            step * np.clip((count - len(plain.vertices)) / max(most - len(plain.vertices), 1), 1.1, 1.5),
        )
    corners = mesh.vertices[mesh.triangles]
    shapely.prepare([core, shore])
    is_land = shapely.contains_xy(shore, *corners.mean(axis=1).T) | shapely.intersects(
        core, shapely.polygons(corners)
    )
    return replace(mesh, land=is_land)


def _core(land: BaseGeometry, step: float) -> BaseGeometry:
    """The land that no water triangle may touch: all but its rim, and its long or linking thin parts."""
    rim = step / 4
    # A simplification that keeps the topology never opens an isthmus, however narrow.
    parts = [part.simplify(rim / 3) for part in polygon_parts(land) if _length(part) > step]
    land = shapely.union_all(shapely.make_valid(parts))
    inner = land.buffer(-rim, quad_segs=2)
    thick = inner.buffer(1.05 * rim, join_style="mitre", mitre_limit=2)
    thick_parts = shapely.STRtree(polygon_parts(thick))
    thin = np.array(polygon_parts(land - thick), object)
    touches = thick_parts.query(thin, predicate="dwithin", distance=rim / 100)[0]
    kept = thin[
        (2 * shapely.minimum_bounding_radius(thin) > step) | (np.bincount(touches, minlength=len(thin)) > 1)
    ]
    # The rim between a thin part and the inner land would be a gap in the barrier.
    joints = shapely.union_all(shapely.buffer(kept, rim / 10, quad_segs=1)) & thick
    return shapely.union_all([inner, *kept, joints.buffer(2.2 * rim, quad_segs=2) & land])


def _without_unfished_lakes(land: BaseGeometry, places: np.ndarray) -> BaseGeometry:
    """Their shores would cost vertices, and change nothing in the fished water."""
    fished, parts = shapely.STRtree(shapely.points(places)), []
    for part in polygon_parts(land):
        lakes = [
            ring for ring in part.interiors if len(fished.query(shapely.Polygon(ring), predicate="contains"))
        ]
        parts.append(shapely.Polygon(part.exterior, lakes))
    return shapely.union_all(parts)


def _length(shape: BaseGeometry) -> float:
    return 2 * float(shapely.minimum_bounding_radius(shape))


def _coast_vertices(
    shore: BaseGeometry, outline: np.ndarray, step: float, spacing: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Points along the shore, a step apart near the fishery and wider apart away from it. Capes come first."""
    region, found = shapely.Polygon(outline), [np.empty((0, 2))]
    rings = shapely.get_rings(polygon_parts(shore.simplify(step / 5))) if not shore.is_empty else []
    capes = shapely.get_coordinates(rings) if len(rings) else found[0]
    for ring in rings:
        corners = shapely.get_coordinates(ring)
        fine = shapely.get_coordinates(ring.segmentize(step / 4))
        lengths = np.hypot(*np.diff(fine, axis=0).T)
        steps = np.append(0, np.cumsum(lengths / spacing(fine[1:])))
        at_corners = steps[np.isin(fine @ [1, 1j], corners @ [1, 1j])]
        marks = [np.linspace(a, b, max(round(b - a), 1) + 1)[1:-1] for a, b in pairwise(at_corners)]
        found.append(np.column_stack([np.interp(np.concatenate(marks), steps, axis) for axis in fine.T]))
    places = np.vstack([capes, *found])
    places = places[shapely.contains_xy(region, *places.T)]
    room = spacing(places)
    inside = shapely.distance(region.exterior, shapely.points(places)) > 0.5 * room
    return spaced(places[inside], np.where(room[inside] > step, 0.7, 0.45) * room[inside])


def _crossings(mesh: Mesh, land: BaseGeometry) -> list[str]:
    """A warning if land cuts water triangles of the user's mesh in two, so that correlation crosses it there."""
    assert mesh.land is not None
    water = shapely.polygons(mesh.vertices[mesh.triangles[~mesh.land]])
    shapely.prepare(land)
    touched = water[shapely.intersects(land, water)]
    cut = sum(
        sum(piece.area > 0.05 * triangle.area for piece in polygon_parts(triangle - land)) > 1
        for triangle in touched
    )
    return [
        f"Land cuts {cut:,} water triangles of --mesh in two, so correlation still crosses it there. Give a mesh "
        "that follows the coast, or leave out --mesh to have one made."
    ] * bool(cut)


def _records_on_land(mesh: Mesh, land: BaseGeometry, points: np.ndarray) -> list[str]:
    assert mesh.land is not None
    triangle = mesh.triangle_at(points)
    caught = points[(triangle >= 0) & mesh.land[triangle]]
    inland = int(shapely.contains_xy(land, *caught.T).sum())
    if inland > len(points) / 2:
        raise InputError(
            f"{inland:,} of the {len(points):,} records lie inside the land of --barrier. Give polygons of the "
            "land, not of the water, in the records' coordinates."
        )
    return [
        f"{len(caught):,} of the {len(points):,} records lie in triangles that count as land ({inland:,} on "
        "land itself), where they have little effect on the estimates for the water around them. Raise "
        "--knots to follow the coast more closely."
    ] * (len(caught) > _NOTABLE_SHARE * len(points))
