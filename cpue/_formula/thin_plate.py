"""Thin-plate regression splines (Wood 2003), and Duchon's (1977) wider family of them.

A function is a polynomial plus radial functions centred on the knots. Of the latter, only the combinations
along the leading eigenvectors of their matrix at the knots are kept.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import linalg

from cpue._formula.bases import Basis, Curves

_FEW_KNOTS = 500  # for these, finding all the eigenvectors is quick
_CHUNK = 100_000  # distances at once, which stay in the cache


def distinct_points(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in sorted order, and each row's place among them."""
    order = np.lexsort(points.T[::-1])
    new = np.r_[True, (np.diff(points[order], axis=0) != 0).any(axis=1)][: len(points)]
    places = np.empty(len(points), int)
    places[order] = np.cumsum(new) - 1
    return points[order[new]], places


def monomials(dimension: int, order: int) -> np.ndarray:
    """The exponents of the polynomials that a penalty on derivatives of this order leaves free."""
    powers = [p[::-1] for p in itertools.product(range(order), repeat=dimension) if sum(p) < order]
    return np.array(powers)


def thin_plate(
    points: np.ndarray, knots: np.ndarray, size: int, order: int, power: int, *, scaled: bool
) -> Basis:
    """The radial function is r^power, times log r if that is even. `scaled` columns have mean square 1."""
    from scipy.sparse.linalg import eigsh

    centre, exponents = points.mean(axis=0), monomials(points.shape[1], order)
    knots, free = knots - centre, len(exponents)

    kernel = _radial(knots, knots, power)
    if len(knots) > max(_FEW_KNOTS, 8 * size):
        values, vectors = eigsh(kernel, size, v0=np.random.RandomState(1).normal(size=len(knots)))
    else:
        values, vectors = linalg.eigh(kernel)
    leading = np.argsort(-np.abs(values))[:size]
    leading = leading[np.argsort(-values[leading])]
    values, vectors = values[leading], vectors[:, leading]
    # The radial part must be orthogonal to the polynomials.
    allowed = linalg.rq((_polynomials(knots, exponents).T @ vectors)[::-1])[1][: size - free].T
    weights = vectors @ allowed
    radial = (
        _as_cubic(knots, weights)
        if (knots.shape[1], power, order) == (1, 3, 2)
        else _Sums(knots, weights, power)
    )
    raw = partial(_functions, radial, centre, exponents)
    scale = np.sqrt(np.mean(raw(points) ** 2, axis=0)) if scaled else np.ones(size)
    penalty = linalg.block_diag(allowed.T * values @ allowed, np.zeros((free, free))) / np.outer(scale, scale)
    return Basis(raw, np.diag(1 / scale), penalty, np.eye(size)[:, size - free :])


def _radial(points: np.ndarray, knots: np.ndarray, power: int) -> np.ndarray:
    from scipy.spatial.distance import cdist

    squares = cdist(points, knots, "sqeuclidean")
    values = np.sqrt(squares) if power % 2 else np.log(np.maximum(squares, 1e-300))
    for _ in range(power // 2):
        values *= squares
    return values if power // 2 % 2 else -values


def _polynomials(points: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    return np.prod(points[:, None, :] ** exponents, axis=2)


def _functions(
    radial: Callable[[np.ndarray], np.ndarray], centre: np.ndarray, exponents: np.ndarray, points: np.ndarray
) -> np.ndarray:
    return np.c_[radial(points - centre), _polynomials(points - centre, exponents)]


def _as_cubic(knots: np.ndarray, weights: np.ndarray) -> Curves:
    """In one variable the sums of r³ are natural cubic splines, which cost far less."""
    from scipy.interpolate import CubicSpline

    apart = knots[np.r_[True, np.diff(knots[:, 0]) > 1e-7 * np.ptp(knots)]]
    spline = CubicSpline(apart[:, 0], _radial(apart, knots, 3) @ weights, bc_type="natural")
    return Curves(spline, (apart[0, 0], apart[-1, 0]))


@dataclass(frozen=True)
class _Sums:
    """Weighted sums of the radial functions. It keeps its first answer, for the records, and its latest."""

    knots: np.ndarray
    weights: np.ndarray
    power: int
    known: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        distinct, places = distinct_points(points)
        for seen, values in self.known:
            if np.array_equal(seen, distinct):
                return values[places]
        chunks = np.array_split(distinct, 1 + len(distinct) * len(self.knots) // _CHUNK)
        values = np.vstack([_radial(chunk, self.knots, self.power) @ self.weights for chunk in chunks])
        self.known[1:] = [(distinct, values)]
        return values[places]
