"""The outer search: Newton steps on the average information, corrected by recent gradients."""

import logging
import time
from collections.abc import Callable
from itertools import compress

import numpy as np
from scipy.linalg import solve_triangular

from cpue._engine.laplace import MOST_ROUNDING, Point
from cpue._engine.mode import NoModeError

GRADIENT_GOAL = 2e-4
STALLED_GRADIENT = 0.1
NO_GAIN = 1e-9  # log-likelihood units; near the goal, the search ends if a step is expected to gain less
NEAR_THE_GOAL = 4  # times the goal
MAX_ITERATIONS = 150
SLOW_FROM = 24  # iterations
MAX_REFUSED_STEPS = 40
MAX_REFUSED_IF_FRAGILE = 10  # or two for each parameter
SECANT_MEMORY = 6
FAR_SECANT = 30.0  # a step this long, in squared standard errors, says little about the curvature here
MAX_STEP = 1.0  # on the log scale: longer steps can end near a variance of zero, where L is flat
INEXACT_FROM = 0.05  # log-likelihood units; a step that is expected to gain less ends at an exact mode
INEXACT_SHARE = 0.02  # of a step's expected gain: the error that is allowed in L at its end
WIDEST_TOLERANCE = 1.0
USUAL_PROGRESS = 10  # near the optimum, a step divides the gradient by about this much
CLEAR_OF_ROUNDING = 100
PROGRESS_SECONDS = 5.0

Secant = tuple[np.ndarray, np.ndarray]  # a step, and the change in the gradient over it

log = logging.getLogger("cpuekit")


def on_bound(point: Point) -> np.ndarray:
    """Which parameters lie on a bound with the gradient pushing outward."""
    parameters = point.problem.parameters
    theta, gradient = point.outer[: len(parameters)], point.derivatives.gradient[: len(parameters)]
    lower, upper = _bounds(point)
    return ((theta <= lower) & (gradient > 0)) | ((theta >= upper) & (gradient < 0))


def free_coordinates(point: Point, held: np.ndarray) -> np.ndarray:
    return np.r_[~(held | on_bound(point)), np.ones(point.problem.tilts, bool)]


def largest_gradient(point: Point, held: np.ndarray) -> float:
    return float(np.abs(point.derivatives.plain_gradient[free_coordinates(point, held)]).max(initial=0.0))


def minimize(
    point: Point, held: np.ndarray, goal: float = GRADIENT_GOAL, pause: Callable[[Point], bool] | None = None
) -> Point:
    """Minimize L from `point`, leaving the parameters marked `held` where they are.

    The search ends early at a point that `pause` accepts. Any other end is at an exact mode.
    It works in single precision while it is far from the optimum, until a step is refused.
    """
    count = len(point.problem.parameters)
    lower, upper = _bounds(point)
    secants: list[Secant] = []
    radius, last_report = MAX_STEP, time.monotonic()
    fragile = any(parameter.fragile for parameter in compress(point.problem.parameters, ~held))
    refusals, most_refusals = 0, max(MAX_REFUSED_IF_FRAGILE, 2 * int((~held).sum()))
    single = True
    for iteration in range(MAX_ITERATIONS):
        if _needs_exact(point, largest_gradient(point, held), goal):
            point = point.exact()
        steepest = largest_gradient(point, held)
        single = single and _is_far(point, steepest, goal)
        gives_up = fragile and refusals >= most_refusals and steepest > STALLED_GRADIENT
        if steepest < goal or gives_up or refusals >= MAX_REFUSED_STEPS:
            break
        if time.monotonic() - last_report > PROGRESS_SECONDS:
            log.info("  iteration %d: log-likelihood %.2f", iteration, -point.value)
            last_report = time.monotonic()
        free, gradient = free_coordinates(point, held), point.derivatives.gradient
        # In a slow search the average information is inaccurate, so the true curvature is measured.
        is_slow = iteration >= SLOW_FROM and iteration % 3 == 0
        measured = np.flatnonzero(free[:count] & [is_slow or p.is_loading for p in point.problem.parameters])
        if len(measured) and point.factor.is_single:  # a difference of gradients needs double precision
            point, single = point.exact(), False
            continue
        step = _newton_step(
            point, free[:count], _measured_rows(point, measured), [] if is_slow else secants, radius
        )
        if -gradient @ step / 2 < NO_GAIN and steepest < NEAR_THE_GOAL * goal:
            break
        for _ in range(12):
            outer = point.outer + step
            outer[:count] = np.where(held, outer[:count], outer[:count].clip(lower, upper))
            trial = _accepted(point, outer, single and not len(measured))
            if trial is not None:
                break
            step, refusals, single = step / 3, refusals + 1, False
            radius = max(np.abs(step[:count]).max(initial=0.0), 0.02)
        else:
            if not secants and point.is_exact:
                break
            point, secants = point.exact(), []
            continue
        radius = min(2 * radius, MAX_STEP)
        # Rounding shifts the gradient by about the same amount at nearby points, so it cancels unless one lacks it.
        if trial.factor.is_single == point.factor.is_single or steepest > CLEAR_OF_ROUNDING * point.rounding:
            secant = outer - point.outer, trial.derivatives.gradient - gradient
            secants = [*secants, secant][-SECANT_MEMORY:]
        point = trial
        if pause and pause(point):
            return point
    return point.exact()


def _bounds(point: Point) -> tuple[np.ndarray, np.ndarray]:
    parameters = point.problem.parameters
    return np.array([p.lower for p in parameters]), np.array([p.upper for p in parameters])


def _needs_exact(point: Point, steepest: float, goal: float) -> bool:
    """Whether the search might end here, or the rounding is too large for it to go on."""
    if not point.factor.is_single:
        return steepest < goal
    return not (point.rounding < MOST_ROUNDING and steepest > NEAR_THE_GOAL * goal + point.rounding)


def _is_far(point: Point, steepest: float, goal: float) -> bool:
    """Whether the next point's gradient is likely to be above both the goal and single precision's error."""
    return point.single_error < MOST_ROUNDING and steepest > USUAL_PROGRESS * (point.single_error + 3 * goal)


def _accepted(point: Point, outer: np.ndarray, single: bool) -> Point | None:
    step, skew = outer - point.outer, 1 + point.derivatives.skew
    gain = -point.derivatives.gradient @ step / 2
    tolerance = min((INEXACT_SHARE * gain / skew) ** 2, WIDEST_TOLERANCE) if gain > INEXACT_FROM else 0.0
    try:
        trial = Point(point.problem, outer, point, tolerance, single)
    except NoModeError:
        return None
    rounding = 1e-7 + 1e-11 * abs(point.value) + skew * (point.distance + trial.distance)
    rounding += point.rounding + point.single_error * trial.factor.is_single
    if trial.value > point.value + rounding:
        return None
    # Within rounding of L, the slope at the far end says whether the step overshot.
    overshot = trial.derivatives.gradient @ step > -point.derivatives.gradient @ step
    if (overshot and trial.value > point.value - rounding) or not np.isfinite(
        trial.derivatives.gradient
    ).all():
        return None
    return trial


def _measured_rows(point: Point, places: np.ndarray) -> dict[int, np.ndarray]:
    """Rows of the true curvature. A row that cannot be measured is left out."""
    rows = {place: point.curvature_along(np.arange(len(point.outer)) == place) for place in places}
    return {place: row for place, row in rows.items() if np.isfinite(row).all()}


def _newton_step(
    point: Point, free: np.ndarray, measured: dict[int, np.ndarray], secants: list[Secant], radius: float
) -> np.ndarray:
    """The step in (θ, c) from the average information, with its `measured` rows replaced, and the secants.

    Scaled by the factor's `fixed_root`, the tilts' curvature is the identity but for the few directions that the
    gradient, those rows and the secants span. The step is found in that span, however many tilts there are.
    """
    count, tilts = len(free), point.problem.tilts
    slopes = np.column_stack([point.derivatives.gradient, *measured.values(), *(own for _, own in secants)])
    moves = np.reshape([move for move, _ in secants], (len(secants), len(point.outer))).T
    if tilts:
        root = point.factor.fixed_root
        scaled = solve_triangular(root, slopes[count:], lower=True, trans="T"), root @ moves[count:]
        span = np.linalg.qr(np.hstack(scaled))[0]
        slopes = np.vstack([slopes[:count], span.T @ scaled[0]])
        moves = np.vstack([moves[:count], span.T @ scaled[1]])
    information = np.eye(len(slopes))
    information[:count, :count] = point.derivatives.information
    for place, row in zip(measured, slopes.T[1:], strict=False):
        information[place] = information[:, place] = row
    curvature = _curvature(information, list(zip(moves.T, slopes.T[1 + len(measured) :], strict=True)))
    varied, step = np.r_[free, np.ones(len(slopes) - count, bool)], np.zeros(len(slopes))
    step[varied] = _damped_step(curvature[np.ix_(varied, varied)], slopes[varied, 0], int(free.sum()), radius)
    return np.r_[step[:count], solve_triangular(root, span @ step[count:], lower=True)] if tilts else step


def _curvature(information: np.ndarray, secants: list[Secant]) -> np.ndarray:
    """The information made positive definite, with BFGS updates from steps that were near enough to count."""
    scale = np.sqrt(np.abs(information.diagonal()) + 1e-12)
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    curvature = vectors * np.maximum(np.abs(values), 1e-8) @ vectors.T * np.outer(scale, scale)
    for step, change in secants:
        pushed = curvature @ step
        expected, found = step @ pushed, step @ change
        if expected <= 0 or expected > FAR_SECANT:
            continue
        if found < 0.2 * expected:  # Powell's damping keeps the update positive definite
            blend = 0.8 * expected / (expected - found)
            change = blend * change + (1 - blend) * pushed
        curvature += np.outer(change, change) / (step @ change) - np.outer(pushed, pushed) / expected
    return curvature


def _damped_step(curvature: np.ndarray, gradient: np.ndarray, limited: int, radius: float) -> np.ndarray:
    """The Newton step, damped until none of its first `limited` entries is longer than `radius`."""
    damping, diagonal = np.zeros(len(gradient)), np.abs(curvature.diagonal())  # rounding can make it negative
    while True:
        scale = np.sqrt(diagonal + damping + 1e-300)
        scaled = (curvature + np.diag(damping)) / np.outer(scale, scale)
        step = -np.linalg.lstsq(scaled, gradient / scale)[0] / scale  # a saturated model makes it singular
        too_long = np.flatnonzero(np.abs(step[:limited]) > radius)
        if not too_long.size:
            return step
        damping[too_long] = 1.5 * damping[too_long] + 0.02 * diagonal[too_long] + 1e-10
