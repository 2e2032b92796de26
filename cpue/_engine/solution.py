"""Solving a problem, and the uncertainty of the answer by the generalized delta method."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from cpue._engine.arrow import Arrow
from cpue._engine.collapse import minimize_and_prune, with_dependents
from cpue._engine.laplace import Point, Problem
from cpue._engine.optimize import GRADIENT_GOAL, free_coordinates, largest_gradient, on_bound
from cpue._engine.threads import suitable_threads

MAX_GRADIENT = 1e-3
ROUGH_GRADIENT_GOAL = 2e-2
STALLED_GRADIENT = 0.1
ABANDONED = float(np.log(1e-7))  # marks a fragile term that was given up, also in a warm start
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

    @property
    def abandoned(self) -> np.ndarray:
        return self.held & (self.point.outer[: len(self.held)] == ABANDONED)

    @cached_property
    def conditional_covariance(self) -> Arrow:
        """Blocks of the random effects' covariance given the parameters."""
        with suitable_threads(self.point.problem.layout):
            return self.point.factor.conditional_covariance()

    @cached_property
    def uncertainty(self) -> Uncertainty:
        with suitable_threads(self.point.problem.layout):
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
    given = np.array([(start or {}).get(name, np.nan) for name in problem.names])
    fragile = np.array([parameter.fragile for parameter in problem.parameters], bool)

    def search(abandoned: np.ndarray) -> Solution:
        outer = problem.outer_start()
        for place, parameter in enumerate(problem.parameters):
            if abandoned[place]:
                outer[place] = ABANDONED
            elif parameter.lower < given[place] < parameter.upper:
                outer[place] = given[place]
        goal = ROUGH_GRADIENT_GOAL if rough else GRADIENT_GOAL
        return Solution(*minimize_and_prune(Point(problem, outer), with_dependents(problem, abandoned), goal))

    solution = search(fragile & (given == ABANDONED))
    if solution.largest_gradient > STALLED_GRADIENT and (fragile & ~solution.held).any():
        return search(fragile)
    return solution


def _uncertainty(point: Point, held: np.ndarray) -> Uncertainty:
    problem, layout = point.problem, point.problem.layout
    varied = np.flatnonzero(free_coordinates(point, held)[: len(held)])
    # Tilts are scaled so that the factorization's own estimate of their curvature is the identity.
    tilts = solve_triangular(point.factor.fixed_root, np.eye(layout.fixed), lower=True)
    tilt_slopes = -point.factor.solve(np.vstack([np.zeros((layout.random, layout.fixed)), tilts]))
    slopes = np.hstack([point.derivatives.mode_slopes[:, varied], tilt_slopes])

    hessian, own = np.eye(slopes.shape[1]), slice(len(varied), None)
    at_optimum = largest_gradient(point, held) < STALLED_GRADIENT
    if at_optimum:
        for column, place in enumerate(varied):
            change = point.curvature_along(np.eye(len(point.outer))[place])
            hessian[:, column] = hessian[column] = np.r_[
                change[varied], change[len(held) :] @ tilts[: problem.tilts]
            ]
        if problem.tilts:
            hessian[own, own] += _tilt_correction(point, tilts)

    parameter_se = np.full(len(held), np.nan)
    if not (at_optimum and np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min(initial=1) > 0):
        # The fit is flagged, and its intervals take the variance parameters as known.
        return Uncertainty(tilt_slopes, parameter_se, positive_definite=False)
    root = np.linalg.inv(np.linalg.cholesky(hessian)).T
    parameter_se[varied] = np.linalg.norm(root[: len(varied)], axis=1)
    return Uncertainty(slopes @ root, parameter_se, positive_definite=True)


def _tilt_correction(point: Point, tilts: np.ndarray) -> np.ndarray:
    """What the log determinant adds to the curvature in the fixed effects."""

    def along(weights: np.ndarray) -> np.ndarray:
        return tilts.T @ point.curvature_in_tilts(tilts @ weights) - weights

    # With many records it is negligible, which one probe along all the fixed effects at once can show.
    count = len(tilts)
    if np.abs(along(np.random.default_rng(0).choice([-1.0, 1.0], count))).max() < NEGLIGIBLE_CURVATURE_ERROR:
        return np.zeros((count, count))
    block = np.array([along(axis) for axis in np.eye(count)])
    return (block + block.T) / 2
