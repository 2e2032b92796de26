"""The outer search: Newton steps on the average information, corrected by recent gradients."""

import logging
import time
from itertools import compress

import numpy as np

from cpue._engine.laplace import NoModeError, Point

GRADIENT_GOAL = 2e-4
MAX_ITERATIONS = 150
PATIENCE = 24
MAX_REFUSED_STEPS = 40
MAX_REFUSED_IF_FRAGILE = 10
SECANT_MEMORY = 6
FAR_SECANT = 30.0  # a step this long, in squared standard errors, says little about the curvature here
MAX_STEP = 1.0  # on the log scale: far steps land on the plateau where a variance is near zero
PROGRESS_SECONDS = 5.0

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


def minimize(point: Point, held: np.ndarray, goal: float = GRADIENT_GOAL) -> Point:
    """Go downhill from `point`, leaving the parameters marked `held` where they are."""
    count = len(point.problem.parameters)
    lower, upper = _bounds(point)
    secants: list[tuple[np.ndarray, np.ndarray]] = []
    radius, last_report = MAX_STEP, time.monotonic()
    fragile = any(parameter.fragile for parameter in compress(point.problem.parameters, ~held))
    refusals_left = MAX_REFUSED_IF_FRAGILE if fragile else MAX_REFUSED_STEPS
    for iteration in range(MAX_ITERATIONS):
        if largest_gradient(point, held) < goal or refusals_left <= 0:
            break
        if time.monotonic() - last_report > PROGRESS_SECONDS:
            log.info("  iteration %d: log-likelihood %.2f", iteration, -point.value)
            last_report = time.monotonic()
        free, gradient = free_coordinates(point, held), point.derivatives.gradient
        # A search that drags has met curvature that the information misses, so all of it is measured.
        dragging = iteration >= PATIENCE and iteration % 3 == 0
        measured = np.flatnonzero(free[:count] & [dragging or p.is_loading for p in point.problem.parameters])
        curvature = _curvature(_information(point, measured), [] if dragging else secants)[np.ix_(free, free)]
        step = np.zeros(len(free))
        step[free] = _damped_step(curvature, gradient[free], int(free[:count].sum()), radius)
        for _ in range(12):
            outer = point.outer + step
            outer[:count] = np.where(held, outer[:count], outer[:count].clip(lower, upper))
            trial = _accepted(point, outer)
            if trial is not None:
                break
            step, refusals_left = step / 3, refusals_left - 1
            radius = max(np.abs(step[:count]).max(initial=0.0), 0.02)
        else:
            if not secants:
                break
            secants = []
            continue
        radius = min(2 * radius, MAX_STEP)
        secants = [*secants, (outer - point.outer, trial.derivatives.gradient - gradient)][-SECANT_MEMORY:]
        point = trial
    return point


def _bounds(point: Point) -> tuple[np.ndarray, np.ndarray]:
    parameters = point.problem.parameters
    return np.array([p.lower for p in parameters]), np.array([p.upper for p in parameters])


def _accepted(point: Point, outer: np.ndarray) -> Point | None:
    try:
        trial = Point(point.problem, outer, point)
    except NoModeError:
        return None
    rounding = 1e-7 + 1e-11 * abs(point.value)
    if trial.value > point.value + rounding:
        return None
    # Within rounding of L, the slope at the far end says whether the step overshot.
    step = outer - point.outer
    overshot = trial.derivatives.gradient @ step > -point.derivatives.gradient @ step
    if (overshot and trial.value > point.value - rounding) or not np.isfinite(
        trial.derivatives.gradient
    ).all():
        return None
    return trial


def _information(point: Point, measured: np.ndarray) -> np.ndarray:
    """The average information, with the true curvature in the rows and columns `measured`."""
    information = point.derivatives.information.copy()
    for place in measured:
        row = point.curvature_along(np.eye(len(information))[place])
        if np.isfinite(row).all():
            information[place] = information[:, place] = row
    return information


def _curvature(information: np.ndarray, secants: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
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
    damping = np.zeros(len(gradient))
    while True:
        scale = np.sqrt(np.abs(curvature.diagonal()) + damping + 1e-300)
        scaled = (curvature + np.diag(damping)) / np.outer(scale, scale)
        step = -np.linalg.lstsq(scaled, gradient / scale)[0] / scale  # a saturated model makes it singular
        too_long = np.flatnonzero(np.abs(step[:limited]) > radius)
        if not too_long.size:
            return step
        damping[too_long] = 1.5 * damping[too_long] + 0.02 * curvature.diagonal()[too_long] + 1e-10
