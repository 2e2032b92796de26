"""The Laplace approximation to the negative log marginal likelihood, and its exact gradient.

    L(β, θ) = f(û, β, θ) + ½ log det H_uu − (q/2) log 2π

The fixed effects β are found with the random effects u, by minimizing f + c'β. With c = 0 that is exact for
the lognormal alone. Otherwise the outer optimizer moves the *tilt* c until L itself is stationary in β.
In (θ, c) the outer problem is nearly block diagonal, with a c-block that the factorization already gives.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from cpue._engine.arrow import Arrow, Layout
from cpue._engine.cholesky import Covariance
from cpue._engine.component import Bound, Component, Parameter, Sensitivity
from cpue._engine.mode import MODE_TOLERANCE, Mode, ModeSearch, NoModeError, Place
from cpue._engine.priors import LOG_2PI
from cpue._engine.sandwich import BalancedRecords

PROBE_STEP = 1e-3
SINGLE_FROM = 3e8  # operations; single precision saves little in a smaller factorization
MOST_ROUNDING = 0.5  # log-likelihood units; with a larger error, single precision is not used


class Problem:
    """A latent Gaussian model. Components that name the same parameter share it.

    `balanced` repeats the records whose weights are not counts. It changes the standard errors alone.
    """

    def __init__(
        self,
        layout: Layout,
        components: Sequence[Component],
        start: np.ndarray,
        balanced: Sequence[BalancedRecords] = (),
    ) -> None:
        self.layout, self.components, self.start, self.balanced = layout, components, start, balanced
        by_name: dict[str, Parameter] = {}
        for parameter in (parameter for part in components for parameter in part.parameters):
            shapes = by_name.get(parameter.name, parameter).shapes + parameter.shapes
            by_name[parameter.name] = replace(parameter, shapes=tuple(dict.fromkeys(shapes)))
        self.parameters: tuple[Parameter, ...] = tuple(by_name.values())
        self.names = list(by_name)
        self.places = [
            np.array([self.names.index(p.name) for p in part.parameters], int) for part in components
        ]
        self.quadratic = all(part.quadratic for part in components)
        self.tilts = 0 if self.quadratic else layout.fixed

    def outer_start(self) -> np.ndarray:
        return np.r_[[parameter.start for parameter in self.parameters], np.zeros(self.tilts)]


@dataclass(frozen=True)
class Derivatives:
    """`gradient` is in (θ, c), `plain_gradient` in (θ, β), and the approximate `information` in θ alone.

    `shift` is the first-order distance from the random effects' mode to their mean, and `skew` is its
    length in standard deviations. It is also how fast the log determinant's term of L changes near the mode.
    """

    gradient: np.ndarray
    plain_gradient: np.ndarray
    information: np.ndarray
    mode_slopes: np.ndarray
    shift: np.ndarray
    skew: float


class Point:
    """The mode, its factorized Hessian and L at one value of the outer vector (θ, c).

    With a wider `tolerance` the Hessian may be factorized at a `distance` from the mode. That saves work far from
    the optimum, and leaves an error in L of at most about `distance` times the derivatives' `skew`.
    With `single`, a large Hessian is factorized in single precision. That adds `rounding` to the error.
    """

    def __init__(
        self,
        problem: Problem,
        outer: np.ndarray,
        near: "Point | np.ndarray | None" = None,
        tolerance: float = MODE_TOLERANCE,
        single: bool = False,
    ) -> None:
        self.problem, self.outer = problem, outer
        self.tilt = np.zeros(problem.layout.size)
        self.tilt[problem.layout.size - problem.tilts :] = outer[len(problem.parameters) :]
        with np.errstate(all="ignore"):  # a very long trial step overflows, and is then refused
            try:
                pairs = zip(problem.components, problem.places, strict=True)
                self.parts: list[Bound] = [part.at(outer[place]) for part, place in pairs]
                single = single and problem.layout.operations >= SINGLE_FROM
                search = ModeSearch(self._objective, self.hessian, max(tolerance, MODE_TOLERANCE), single)
                mode = self._find_mode(near, search)
            except np.linalg.LinAlgError as error:
                raise NoModeError from error
        self.x, self.factor, self.distance = mode.place.x, mode.factor, mode.distance
        joint = mode.place.value
        self.value = (
            joint - self.tilt @ self.x + (self.factor.log_determinant - problem.layout.random * LOG_2PI) / 2
        )
        if not np.isfinite(self.value):
            raise NoModeError

    def _objective(self, x: np.ndarray) -> Place:
        values, gradients = zip(*(part.value(x) for part in self.parts), strict=True)
        return Place(x, sum(values) + self.tilt @ x, sum(gradients) + self.tilt)

    def hessian(self, x: np.ndarray, convex: bool = False) -> Arrow:
        half = Arrow(self.problem.layout)
        for part in self.parts:
            part.add_hessian(x, half, convex)
        return half

    def _find_mode(self, near: "Point | np.ndarray | None", search: ModeSearch) -> Mode:
        x = near.x if isinstance(near, Point) else self.problem.start if near is None else near
        place = self._objective(x)
        if self.problem.quadratic:
            return search.solve_quadratic(place)
        if isinstance(near, Point):
            predicted = self._objective(near.predict_mode(self.outer))
            place = search.descend(predicted if predicted.value <= place.value else place, near.factor)
        return search.newton(place)

    @property
    def is_exact(self) -> bool:
        return not (self.distance or self.factor.is_single)

    def exact(self) -> "Point":
        """The same point, with its Hessian at the mode itself and in double precision."""
        if self.is_exact:
            return self
        return Point(self.problem, self.outer, self if self.rounding < MOST_ROUNDING else self.x)

    @cached_property
    def single_error(self) -> float:
        """About the largest error in L and its gradient that single precision gives here, or would give."""
        return self.factor.single_error(self.covariance) / 2

    @property
    def rounding(self) -> float:
        return self.single_error if self.factor.is_single else 0.0

    def predict_mode(self, outer: np.ndarray) -> np.ndarray:
        """The mode at a nearby outer vector, to first order."""
        change, count = outer - self.outer, len(self.problem.parameters)
        x = self.x + self.derivatives.mode_slopes @ change[:count]
        if self.problem.tilts:
            x -= self.factor.solve(np.r_[np.zeros(self.problem.layout.random), change[count:]])
        return x

    def curvature_along(self, direction: np.ndarray) -> np.ndarray:
        """The outer Hessian times `direction`, from the change in the exact gradient; NaN if it has none."""
        try:
            moved = Point(self.problem, self.outer + PROBE_STEP * direction, self)
        except NoModeError:
            return np.full(len(direction), np.nan)
        # If f is quadratic, the Hessian does not change with x, and the gradient needs no solve.
        gradient = moved._sensitivity().gradient if self.problem.quadratic else moved.derivatives.gradient
        return (gradient - self.derivatives.gradient) / PROBE_STEP

    @cached_property
    def covariance(self) -> Covariance:
        return self.factor.conditional_covariance()

    def _sensitivity(self) -> Sensitivity:
        """The sum over the components."""
        problem, count = self.problem, len(self.problem.parameters)
        gradient, information = np.zeros(count), np.zeros((count, count))
        mixed, pull = np.zeros((len(self.x), count)), np.zeros(len(self.x))
        for part, place in zip(self.parts, problem.places, strict=True):
            own = part.sensitivity(self.x, self.covariance)
            gradient[place] += own.gradient
            information[np.ix_(place, place)] += own.information
            mixed[:, place] += own.mixed
            pull += own.pull
        return Sensitivity(gradient, mixed, information, pull)

    @cached_property
    def derivatives(self) -> Derivatives:
        problem, factor, count = self.problem, self.factor, len(self.problem.parameters)
        summed = self._sensitivity()
        gradient, mixed, information, pull = summed.gradient, summed.mixed, summed.information, summed.pull
        white = factor.whiten(np.column_stack([mixed, pull - self.tilt]))
        white_mixed, white_pull, random = white[:, :count], white[:, count], problem.layout.random
        information -= white_mixed.T @ white_mixed / 2
        plain = gradient - white_mixed[:random].T @ white_pull[:random]
        gradient -= white_mixed.T @ white_pull
        if problem.tilts:
            root = factor.fixed_root
            gradient = np.r_[gradient, -root.T @ white_pull[random:]]
            plain = np.r_[plain, solve_triangular(root, white_pull[random:], lower=True)]
        white[random:, count] = 0
        moves = -factor.colour(white)
        skew = float(np.linalg.norm(white[:, count]))
        return Derivatives(gradient, plain, information, moves[:, :count], moves[:, count], skew)
