"""Solving a problem, and the uncertainty of the answer by the generalized delta method."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from cpue.engine.arrow import Arrow
from cpue.engine.collapse import minimize_and_prune
from cpue.engine.laplace import Point, Problem
from cpue.engine.optimize import GRADIENT_GOAL, free_coordinates, largest_gradient, on_bound

MAX_GRADIENT = 1e-3
ROUGH_GRADIENT_GOAL = 2e-2
NEGLIGIBLE_CURVATURE_ERROR = 5e-3


@dataclass(frozen=True)
class Uncertainty:
    """`spread` S adds the parameters' share to the latent covariance: Cov(x) = H_uu⁻¹ + SS'."""

    spread: np.ndarray
    parameter_se: np.ndarray
    positive_definite: bool


@dataclass(frozen=True)
class Solution:
    """A fitted problem. `held` marks the parameters whose terms collapsed and were dropped."""

    point: Point
    held: np.ndarray

    @property
    def x(self) -> np.ndarray:
        return self.point.x

    @property
    def theta(self) -> dict[str, float]:
        return dict(zip(self.point.problem.names, map(float, self.point.outer), strict=False))

    @property
    def largest_gradient(self) -> float:
        return largest_gradient(self.point, self.held)

    @property
    def on_bound(self) -> np.ndarray:
        return on_bound(self.point) & ~self.held

    @cached_property
    def conditional_covariance(self) -> Arrow:
        """Blocks of the random effects' covariance given the parameters."""
        return self.point.factor.conditional_covariance()

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return _uncertainty(self.point, self.held)

    def covariance(self, gradients: np.ndarray) -> np.ndarray:
        """Covariance of the functions of x whose gradients are the columns given."""
        white = self.point.factor.whiten(gradients, conditional=True)
        carried = self.uncertainty.spread.T @ gradients
        return white.T @ white + carried.T @ carried

    def draw(self, rng: np.random.Generator, count: int, with_parameters: bool = True) -> np.ndarray:
        """Draws of x about its mode, one a column."""
        white = rng.standard_normal((len(self.x), count))
        white[self.point.problem.layout.random :] = 0
        draws = self.x[:, None] + self.point.factor.colour(white)
        if with_parameters:
            spread = self.uncertainty.spread
            draws += spread @ rng.standard_normal((spread.shape[1], count))
        return draws


def solve(problem: Problem, start: Mapping[str, float] | None = None, rough: bool = False) -> Solution:
    """Maximize the marginal likelihood. `rough` stops sooner, for fits that are only ranked or scored."""
    outer = problem.outer_start()
    for place, parameter in enumerate(problem.parameters):
        value = (start or {}).get(parameter.name, -np.inf)
        if parameter.lower < value < parameter.upper:
            outer[place] = value
    held = np.zeros(len(problem.parameters), bool)
    return Solution(
        *minimize_and_prune(Point(problem, outer), held, ROUGH_GRADIENT_GOAL if rough else GRADIENT_GOAL)
    )


def _uncertainty(point: Point, held: np.ndarray) -> Uncertainty:
    """Differentiate the exact gradient along each free direction of the outer problem."""
    problem, layout, derivatives = point.problem, point.problem.layout, point.derivatives
    count, free = len(problem.parameters), free_coordinates(point, held)
    varied = np.flatnonzero(free[:count])
    # Tilts are scaled so that the factorization's own estimate of their curvature is the identity.
    tilts = solve_triangular(point.factor.fixed_root, np.eye(layout.fixed), lower=True)
    directions = np.zeros((len(point.outer), len(varied) + layout.fixed))
    directions[varied, np.arange(len(varied))] = 1
    directions[count:, len(varied) :] = tilts[: problem.tilts]

    def curvature_along(weights: np.ndarray) -> np.ndarray:
        return directions.T @ point.curvature_along(directions @ weights)

    hessian, axes = np.eye(directions.shape[1]), np.eye(directions.shape[1])
    for place in range(len(varied)):
        hessian[:, place] = hessian[place] = curvature_along(axes[place])
    if problem.tilts:
        own = slice(len(varied), None)
        # One probe along all tilts at once measures how far their block is from the identity.
        signs = np.r_[np.zeros(len(varied)), np.random.default_rng(0).choice([-1.0, 1.0], layout.fixed)]
        if not np.abs(curvature_along(signs) - signs)[own].max() < NEGLIGIBLE_CURVATURE_ERROR:
            block = np.array([curvature_along(axis)[own] for axis in axes[own]])
            hessian[own, own] = (block + block.T) / 2

    positive_definite = bool(np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min(initial=1) > 0)
    # Otherwise the fit is flagged, and its intervals take the variance parameters as known.
    root = np.linalg.inv(np.linalg.cholesky(hessian)).T if positive_definite else axes[:, len(varied) :]
    pushes = np.vstack([np.zeros((layout.random, layout.fixed)), tilts])
    slopes = np.hstack([derivatives.mode_slopes[:, varied], -point.factor.solve(pushes)])
    parameter_se = np.full(count, np.nan)
    if positive_definite:
        parameter_se[varied] = np.linalg.norm(root[: len(varied)], axis=1)
    return Uncertainty(slopes @ root, parameter_se, positive_definite)
