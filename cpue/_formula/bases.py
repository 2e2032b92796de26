"""Spline bases in one variable, with their penalties (Wood 2017, section 5.3)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg

SHRINKAGE = 0.1  # a shrinkage basis penalizes its straight line by this share of its weakest penalty


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions `raw(points) @ mixing`, for (rows, variables) points.

    The columns of `free` are the coefficients of the functions that `penalty` leaves free, the constant first.
    """

    raw: Callable[[np.ndarray], np.ndarray]
    mixing: np.ndarray
    penalty: np.ndarray
    free: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.raw(points) @ self.mixing

    def centred(self, points: np.ndarray) -> Self:
        """Its functions that have mean zero over the points."""
        means = self(points).mean(axis=0)
        within, free = linalg.null_space(means[None]), self.free
        if free.size:
            free = free[:, 1:] - np.outer(free[:, 0], means @ free[:, 1:]) / (means @ free[:, 0])
        penalty = within.T @ self.penalty @ within
        return replace(self, mixing=self.mixing @ within, penalty=penalty, free=within.T @ free)

    def by_heights(self, points: np.ndarray) -> Self:
        """The same functions, with their values at even steps as coefficients, if those determine them."""
        heights = self(np.linspace(points.min(), points.max(), len(self.penalty))[:, None])
        if np.linalg.cond(heights) > 1e6:
            return self
        inverse = linalg.inv(heights)
        penalty = inverse.T @ self.penalty @ inverse
        return replace(self, mixing=self.mixing @ inverse, penalty=penalty, free=heights @ self.free)

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The penalty's rising eigenvalues and their vectors. The zeros are exact, in the order of `free`."""
        count = self.free.shape[1]
        vectors, triangle = np.linalg.qr(self.free, "complete")
        free, rest = vectors[:, :count] * np.sign(triangle.diagonal()), vectors[:, count:]
        values, rotation = linalg.eigh(rest.T @ self.penalty @ rest)
        rest = rest @ rotation
        # Fix each column's sign, so that it does not depend on rounding errors.
        rest *= np.copysign(1, np.sqrt(np.arange(len(rest))) @ rest)
        return np.r_[np.zeros(count), values.clip(min=1e-15 * values[-1])], np.c_[free, rest]

    def shrunk(self, *, graded: bool) -> Self:
        """With a penalty on the free functions too, so that the whole smooth can vanish."""
        (values, vectors), count = self.spectrum(), self.free.shape[1]
        values[:count] = values[count] * SHRINKAGE ** (np.arange(count, 0, -1) if graded else 1)
        return replace(self, penalty=vectors * values @ vectors.T, free=self.free[:, :0])


@dataclass(frozen=True)
class Curves:
    """A SciPy spline of (x − origin)/span. Outside `straight_beyond`, it goes on along its tangents."""

    spline: Callable[..., np.ndarray]
    straight_beyond: tuple[float, float] = (-np.inf, np.inf)
    origin: float = 0.0
    span: float = 1.0

    def __call__(self, points: np.ndarray) -> np.ndarray:
        x = (points.ravel() - self.origin) / self.span
        inside = np.clip(x, *self.straight_beyond)
        values, beyond = self.spline(inside), np.flatnonzero(x != inside)
        values[beyond] += self.spline(inside[beyond], 1) * (x - inside)[beyond, None]
        return values


def cubic(distinct: np.ndarray, size: int) -> Basis:
    """Natural cubic splines, by their values at quantiles of the distinct values, penalized by ∫f″²."""
    from scipy.interpolate import CubicSpline

    # The work is on a unit interval, so that the variable's units cannot matter.
    origin, span = distinct[0], np.ptp(distinct)
    knots = np.quantile((distinct - origin) / span, np.linspace(0, 1, size))
    spline = CubicSpline(knots, np.eye(size), bc_type="natural")
    free = np.c_[np.ones(size), knots]
    return Basis(Curves(spline, (0, 1), origin, span), np.eye(size), _roughness(spline, knots, 3, 2), free)


def cyclic(origin: float, period: float, size: int) -> Basis:
    """Periodic cubic splines, by their values at even steps. The last knot is the first again."""
    from scipy.interpolate import CubicSpline

    knots, identity = np.linspace(0, 1, size), np.eye(size - 1)
    spline = CubicSpline(knots, np.r_[identity, identity[:1]], bc_type="periodic")
    penalty = _roughness(spline, knots, 3, 2)
    return Basis(Curves(spline, origin=origin, span=period), identity, penalty, np.ones((size - 1, 1)))


def b_splines(distinct: np.ndarray, size: int, degree: int, order: int, *, differences: bool) -> Basis:
    """B-splines on even knots. The penalty is on the derivative of that order, or the coefficients' differences."""
    from scipy.interpolate import BSpline

    span = np.ptp(distinct) * 1.002  # as in mgcv, the knots reach a little beyond the records
    origin = distinct[0] - np.ptp(distinct) / 1000
    knots = np.arange(-degree, size + 1) / (size - degree)
    spline = BSpline(knots, np.eye(size), degree)
    steps = np.diff(np.eye(size), order, axis=0)
    penalty = steps.T @ steps if differences else _roughness(spline, knots[degree : size + 1], degree, order)
    free = np.vander(np.linspace(-1, 1, size), order, increasing=True)
    return Basis(Curves(spline, (0, 1), origin, span), np.eye(size), penalty, free)


def _roughness(spline: Callable[..., np.ndarray], knots: np.ndarray, degree: int, order: int) -> np.ndarray:
    """The integrals of the products of the derivatives, exactly, by Gauss's rule between the knots."""
    nodes, weights = np.polynomial.legendre.leggauss(degree - order + 1)
    halves = np.diff(knots)[:, None] / 2
    derivatives = spline((knots[:-1, None] + halves * (nodes + 1)).ravel(), order)
    return derivatives.T * (halves * weights).ravel() @ derivatives
