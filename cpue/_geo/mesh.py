"""The triangular mesh that carries the random fields: made from the records, or read from files."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cpue._common.errors import InputError, check_choice
from cpue._common.limits import check_limit
from cpue._geo.knots import distinct_positions, kmeans_knots, uniform_knots
from cpue._geo.locate import TriangleFinder
from cpue._geo.projection import Projection
from cpue._geo.triangulate import outline_around, signed_areas, smallest_angles, triangulate

PLACEMENTS = ("kmeans", "uniform")
_STEPS = 2**17  # positions are rounded to this many steps across the region before knots are placed
_LEAST_EXTENT = 1.0  # km; gives a mesh to records that share one position


@dataclass(frozen=True, eq=False)
class Mesh:
    """Vertices (m, 2) in km, and triangles (k, 3) of vertex numbers counted from 0."""

    vertices: np.ndarray
    triangles: np.ndarray
    land: np.ndarray | None = None  # with a barrier, whether each triangle is land

    def locate(self, xy: ArrayLike, what: str = "positions") -> tuple[np.ndarray, np.ndarray]:
        """The three vertices around each point (n, 3) and its barycentric weights on them (n, 3).

        `what` names the points, such as "grid cells", in the refusal of any that lie outside.
        """
        points = np.asarray(xy, float).reshape(-1, 2)
        triangle, weights = self._finder.find(points)
        outside = np.flatnonzero(triangle < 0)
        if outside.size:
            (x, y), low, high = points[outside[0]], self.vertices.min(axis=0), self.vertices.max(axis=0)
            raise InputError(
                f"{outside.size:,} of {len(points):,} {what} lie outside the mesh, the first at x = {x:.6g}, "
                f"y = {y:.6g} km; the mesh spans x = {low[0]:.6g} to {high[0]:.6g} and y = {low[1]:.6g} to "
                f"{high[1]:.6g}. Give a mesh in the same coordinates that covers the records and the grid, "
                "or leave out --mesh to have one made."
            )
        return self.triangles.take(triangle, axis=0), weights

    @property
    def min_angle(self) -> float:
        """The smallest angle of any triangle, in degrees."""
        return float(smallest_angles(self.vertices[self.triangles]).min())

    def edge_length_at(self, xy: ArrayLike) -> float:
        """The median length in km of the edges around the points: the detail the mesh resolves there."""
        corners = self.vertices[self.triangles]
        lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).mean(axis=1)
        triangle = self.triangle_at(xy)
        return float(np.median(lengths[triangle[triangle >= 0]]))

    def triangle_at(self, xy: ArrayLike) -> np.ndarray:
        """The number of the triangle that holds each point, or -1 outside the mesh."""
        return self._finder.find(np.asarray(xy, float).reshape(-1, 2))[0]

    @cached_property
    def _finder(self) -> TriangleFinder:
        return TriangleFinder(self.vertices[self.triangles])


def make_mesh(
    points: ArrayLike,
    cover: ArrayLike | None = None,
    *,
    knots: int = 100,
    placement: str = "kmeans",
    seed: int = 0,
) -> Mesh:
    """A mesh with knots among `points` (n, 2) that also covers `cover`, with a margin around both.

    The order of the rows does not matter, and moved or mirrored input gives the moved or mirrored mesh.
    """
    centres, outline, to_km = _layout(points, cover, knots, placement, seed)
    vertices, triangles = triangulate(centres, outline)
    return Mesh(to_km(vertices), triangles.astype(np.intp))


def knots_and_outline(
    points: ArrayLike, cover: ArrayLike | None, *, knots: int, placement: str, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The knots of `make_mesh`, and its outline anticlockwise, for a mesh that needs other vertices too."""
    centres, outline, to_km = _layout(points, cover, knots, placement, seed)
    outline = to_km(outline)
    return to_km(centres), outline if signed_areas(outline[None, ::4])[0] > 0 else outline[::-1]


def _layout(
    points: ArrayLike, cover: ArrayLike | None, knots: int, placement: str, seed: int
) -> tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The knots and the outline in a standard position and size, and the way back from there to km."""
    check_choice("knot placement", placement, PLACEMENTS)
    if knots < 3:
        raise InputError(f"A mesh needs at least 3 knots, not {knots}. Raise --knots; 100 is usual.")
    check_limit("knots", knots, "The mesh")
    fished = np.asarray(points, float).reshape(-1, 2)
    covered = fished[:0] if cover is None else np.asarray(cover, float).reshape(-1, 2)
    if not (len(fished) and np.isfinite(fished).all() and np.isfinite(covered).all()):
        raise InputError("A mesh needs at least one position, and none missing. Check the coordinates.")

    low = np.array([min(fished[:, a].min(), covered[:, a].min(initial=np.inf)) for a in (0, 1)])
    high = np.array([max(fished[:, a].max(), covered[:, a].max(initial=-np.inf)) for a in (0, 1)])
    centre, step = (low + high) / 2, max((high - low).max(), _LEAST_EXTENT) / _STEPS
    positions, weights = distinct_positions(np.rint((fished - centre) / step).astype(np.int32))
    cells = np.rint((covered - centre) / step).astype(np.int32)
    # Working in one standard orientation makes the mesh of a mirror image the mirror image of the mesh.
    flip = _orientation(positions, weights)
    positions, weights = distinct_positions(positions * flip, weights)
    ground = np.vstack([positions, cells * flip])

    if placement == "kmeans":
        centres = kmeans_knots(positions, weights, knots, seed)
    else:
        centres = uniform_knots(distinct_positions(ground)[0], knots, seed)
    return centres, outline_around(ground, least_margin=_STEPS / 10), lambda at: centre + step * flip * at


def _orientation(positions: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sign for each axis that makes the first odd moment that is not zero positive."""
    flip = np.ones(2, int)
    for axis in (0, 1):
        along, across = (positions * flip).astype(float).T[[axis, 1 - axis]]
        for factor in (1, along**2, across**2, across):
            terms = weights * along * factor
            if abs(terms.sum()) > 1e-12 * np.abs(terms).sum():
                flip[axis] = np.sign(terms.sum())
                break
    return flip


def read_mesh(folder: str | Path, projection: Projection | None = None) -> Mesh:
    """The mesh in `vertices.csv` (`x,y` in km, or `lon,lat`) and `triangles.csv` (three vertex numbers)."""
    from cpue._common.tables.table import read_table
    from cpue._geo.coordinates import coordinate_columns, read_coordinates, refuse_rows

    paths = [Path(folder) / name for name in ("vertices.csv", "triangles.csv")]
    for path in paths:
        if not path.is_file():
            raise InputError(f"There is no {path}. A mesh is a folder with vertices.csv and triangles.csv.")
    vertex_table, triangle_table = map(read_table, paths)
    axes = coordinate_columns(vertex_table, projection)
    vertices = read_coordinates(vertex_table, axes, projection)[["x", "y"]].to_numpy()
    if len(vertices) < 3:
        raise InputError(f"{paths[0]} has {len(vertices)} vertices. A mesh needs at least three.")
    check_limit("mesh vertices", len(vertices), str(paths[0]))

    columns = list(triangle_table.columns)
    if len(columns) == 4 and np.all(np.diff(triangle_table.numbers(columns[0])) == 1):
        columns = columns[1:]  # the row names that R and pandas write
    if len(columns) != 3:
        raise InputError(f"{paths[1]} has {len(columns)} columns. Give three: a triangle's vertex numbers.")
    numbers = np.column_stack([triangle_table.numbers(column) for column in columns])
    if numbers.size and numbers.min() == 1 and numbers.max() == len(vertices):
        numbers = numbers - 1  # counted from 1, as in R
    refuse_rows(
        triangle_table,
        np.isin(numbers, np.arange(len(vertices))).sum(axis=1) < 3,
        f"vertex numbers must be whole, from 0 to {len(vertices) - 1}. Check that the two files match.",
    )
    triangles = numbers.astype(np.intp)
    corners = vertices[triangles]
    flat = np.abs(signed_areas(corners)) <= 1e-12 * np.ptp(corners, axis=1).max(axis=1) ** 2
    refuse_rows(triangle_table, flat, "the triangle has no area. Remove it, or correct its vertices.")
    refuse_rows(
        triangle_table,
        _overlaps_neighbour(corners, triangles),
        "this triangle overlaps another. Remove one of them.",
    )
    unused = ~np.isin(np.arange(len(vertices)), triangles)
    refuse_rows(vertex_table, unused, "no triangle uses this vertex. Check that the two files match.")
    return Mesh(vertices, triangles)


def _overlaps_neighbour(corners: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Once all run anticlockwise, two triangles that pass along an edge the same way lie on the same side."""
    turned = np.where(signed_areas(corners)[:, None] > 0, triangles, triangles[:, ::-1])
    edges = turned * (1 + triangles.max(initial=0)) + np.roll(turned, 1, axis=1)
    repeated = np.ones(edges.size, bool)
    repeated[np.unique(edges, return_index=True)[1]] = False
    return repeated.reshape(-1, 3).sum(axis=1) > 0
