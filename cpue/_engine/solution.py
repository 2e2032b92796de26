"""Solving a problem, and the uncertainty of the answer by the generalized delta method."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from cpue._engine.cholesky import Covariance, inverse_root
from cpue._engine.collapse import minimize_and_prune, with_dependents
from cpue._engine.fixed_curvature import added_curvature
from cpue._engine.laplace import SINGLE_FROM, Point, Problem
from cpue._engine.mode import NoModeError
from cpue._engine.optimize import (
    GRADIENT_GOAL,
    STALLED_GRADIENT,
    free_coordinates,
    largest_gradient,
    on_bound,
)
from cpue._engine.threads import suitable_threads

MAX_GRADIENT = 1e-3
ROUGH_GRADIENT_GOAL = 2e-2
# The first mode can be approximate, because the search soon moves away from it.
COLD_TOLERANCE, WARM_TOLERANCE = 1.0, 1e-2
ABANDONED = float(np.log(1e-7))  # marks a fragile term that was dropped, also in a warm start


@dataclass(frozen=True)
class Uncertainty:
    """The parameters' share of the latent covariance: Cov(x) = H_uu⁻¹ + SS', with S = J `root`.

    J holds the slopes of the mode in the `varied` θ, and then in the fixed effects scaled by the factor's
    `fixed_root`. The latter are the last columns of L'⁻¹, so products with J need no more than a solve.
    """

    point: Point
    varied: np.ndarray
    root: np.ndarray
    parameter_se: np.ndarray
    positive_definite: bool

    @property
    def _mode_slopes(self) -> np.ndarray:
        return self.point.derivatives.mode_slopes[:, self.varied]

    @cached_property
    def spread(self) -> np.ndarray:
        """The matrix S."""
        return self.moves(self.root, np.zeros((self.point.problem.layout.random, len(self.root))))

    @property
    def parameter_spread(self) -> np.ndarray:
        """The rows that S would have for θ."""
        spread = np.zeros((len(self.parameter_se), len(self.root)))
        spread[self.varied] = self.root[: len(self.varied)]
        return spread

    def moves(self, changes: np.ndarray, white: np.ndarray) -> np.ndarray:
        """J `changes`, plus the random effects' own departures for the standard normals `white`."""
        in_theta, in_fixed = np.split(changes, [len(self.varied)])
        return self._mode_slopes @ in_theta + self.point.factor.colour(np.vstack([white, -in_fixed]))

    def carried(self, gradients: np.ndarray, white_fixed: np.ndarray) -> np.ndarray:
        """S' `gradients`, given the fixed effects' rows of L⁻¹ `gradients`."""
        return self.root.T @ np.vstack([self._mode_slopes.T @ gradients, -white_fixed])

    def fixed_spread(self) -> np.ndarray:
        """The rows of S for the fixed effects."""
        slopes = self._mode_slopes[self.point.problem.layout.random :]
        return np.hstack([slopes, -self.point.factor.fixed_root.T]) @ self.root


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

    @property
    def conditional_covariance(self) -> Covariance:
        """The random effects' covariance given the parameters."""
        return self.point.covariance

    @cached_property
    def uncertainty(self) -> Uncertainty:
        with suitable_threads(self.point.problem.layout):
            return _uncertainty(self.point, self.held)

    def covariance(self, gradients: np.ndarray) -> np.ndarray:
        """Covariance of the functions whose gradients are the columns given: in x, and in θ if there are more rows."""
        gradients, in_theta = np.split(gradients, [len(self.x)])
        white, white_fixed = np.split(self.point.factor.whiten(gradients), [self.point.problem.layout.random])
        carried = self.uncertainty.carried(gradients, white_fixed)
        if len(in_theta):
            carried += self.uncertainty.parameter_spread.T @ in_theta
        covariance = white.T @ white + carried.T @ carried
        if self.is_balanced:
            moves = self.point.factor.solve(gradients)
            covariance += moves.T @ (self._added_score_variance @ moves)
        return covariance

    @property
    def is_balanced(self) -> bool:
        """Whether the covariance is the sandwich of `cpue._engine.sandwich`."""
        return bool(self.point.problem.balanced)

    def variances_from_balancing(self, gradients: np.ndarray) -> np.ndarray:
        """What the sandwich adds to the diagonal of `covariance`."""
        moves = self.point.factor.solve(gradients)
        return np.einsum("ij,ij->j", moves, self._added_score_variance @ moves)

    @cached_property
    def _added_score_variance(self) -> sparse.csr_array:
        first, *others = (own.added_score_variance(self.x, self.theta) for own in self.point.problem.balanced)
        return sum(others, first)

    def covariance_of(self, columns: np.ndarray) -> np.ndarray:
        """Covariance of x[columns]. For fixed effects it needs no solve."""
        random = self.point.problem.layout.random
        if (columns >= random).all() and not self.is_balanced:
            spread = self.uncertainty.fixed_spread()[columns - random]
            return spread @ spread.T
        return self.covariance((np.arange(len(self.x))[:, None] == columns).astype(float))

    def draw(self, rng: np.random.Generator, count: int, with_parameters: bool = True) -> np.ndarray:
        """Draws of x about its mode, one a column."""
        layout = self.point.problem.layout
        white = rng.standard_normal((layout.size, count))
        if with_parameters:
            root = self.uncertainty.root
            changes = root @ rng.standard_normal((len(root), count))
            return self.x[:, None] + self.uncertainty.moves(changes, white[: layout.random])
        white[layout.random :] = 0
        return self.x[:, None] + self.point.factor.colour(white)


def solve(
    problem: Problem, start: Mapping[str, float] | None = None, rough: bool = False, near: Point | None = None
) -> Solution:
    """Maximize the marginal likelihood. `rough` stops sooner, for fits that are only ranked or scored.

    `near` is the optimum for nearly the same records. If it has the same coefficients, they start the search too.
    """
    given = np.array([(start or {}).get(name, np.nan) for name in problem.names])
    fragile = np.array([parameter.fragile for parameter in problem.parameters], bool)

    def search(abandoned: np.ndarray) -> Solution:
        outer, x = problem.outer_start(), None
        if near is not None and (len(near.x), len(near.outer)) == (problem.layout.size, len(outer)):
            outer[len(given) :], x = near.outer[len(given) :], near.x
        for place, parameter in enumerate(problem.parameters):
            if abandoned[place]:
                outer[place] = ABANDONED
            elif parameter.lower < given[place] < parameter.upper:
                outer[place] = given[place]
        goal = ROUGH_GRADIENT_GOAL if rough else GRADIENT_GOAL
        dropped, tolerance = with_dependents(problem, abandoned), WARM_TOLERANCE if start else COLD_TOLERANCE
        return Solution(*minimize_and_prune(_first_point(problem, outer, x, tolerance), dropped, goal))

    solution = search(fragile & (given == ABANDONED))
    if solution.largest_gradient > STALLED_GRADIENT and (fragile & ~solution.held).any():
        return search(fragile)
    return solution


def _first_point(problem: Problem, outer: np.ndarray, x: np.ndarray | None, tolerance: float) -> Point:
    """In single precision if that works. A loading's curvature is measured at once, which needs double."""
    if problem.layout.operations >= SINGLE_FROM and not any(own.is_loading for own in problem.parameters):
        with suppress(NoModeError):
            return Point(problem, outer, x, tolerance, single=True)
    return Point(problem, outer, x, tolerance)


def _uncertainty(point: Point, held: np.ndarray) -> Uncertainty:
    varied = np.flatnonzero(free_coordinates(point, held)[: len(held)])
    fixed, parameter_se = point.problem.layout.fixed, np.full(len(held), np.nan)
    if largest_gradient(point, held) < STALLED_GRADIENT:
        hessian = _outer_hessian(point, varied)
        if np.isfinite(hessian).all():
            with suppress(np.linalg.LinAlgError):
                root = inverse_root(hessian)[0].T
                parameter_se[varied] = np.linalg.norm(root[: len(varied)], axis=1)
                return Uncertainty(point, varied, root, parameter_se, positive_definite=True)
    # The fit is flagged, and its intervals take the variance parameters as known.
    return Uncertainty(point, varied[:0], np.eye(fixed), parameter_se, positive_definite=False)


def _outer_hessian(point: Point, varied: np.ndarray) -> np.ndarray:
    """In the `varied` θ, and in tilts scaled so that the factorization's estimate of their curvature is I."""
    problem, count = point.problem, len(varied)
    hessian = np.eye(count + problem.layout.fixed)
    for column, place in enumerate(varied):
        change = point.curvature_along(np.arange(len(point.outer)) == place)
        hessian[:count, column] = hessian[column, :count] = change[varied]
        if problem.tilts:
            hessian[count:, column] = hessian[column, count:] = solve_triangular(
                point.factor.fixed_root, change[-problem.tilts :], lower=True, trans="T", check_finite=False
            )
    if problem.tilts:
        hessian[count:, count:] += added_curvature(point)
    return hessian
