"""The inner search: Newton's method, with quasi-Newton steps between factorizations where they save time."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cpue._engine.arrow import Arrow
from cpue._engine.cholesky import Cholesky

MODE_TOLERANCE = 1e-14  # on the Newton decrement: twice the distance of f from its minimum
ROUNDING_FLOOR = 1e-9  # a smaller decrement that has stopped falling is rounding error
MAX_NEWTON_STEPS = 100
MAX_HALVINGS = 40
NEWTON_PROGRESS = 100  # a new factorization divides the decrement by about this much
OPERATIONS_A_NUMBER = 50  # a solve takes the time of this many for each number that the factor holds


class NoModeError(ArithmeticError):
    """The joint density has no usable mode at these parameters."""


@dataclass(frozen=True)
class Place:
    """A latent vector, with the objective and its gradient there."""

    x: np.ndarray
    value: float
    gradient: np.ndarray


@dataclass(frozen=True)
class Mode:
    """The Hessian was factorized `distance` standard deviations from the mode, which is zero if it is exact."""

    place: Place
    factor: Cholesky
    distance: float = 0.0


@dataclass(frozen=True)
class ModeSearch:
    """`hessian(x, convex)` follows `Bound.add_hessian`. The search ends at a decrement below `tolerance`.

    With `single`, it factorizes in single precision unless that fails.
    """

    objective: Callable[[np.ndarray], Place]
    hessian: Callable[[np.ndarray, bool], Arrow]
    tolerance: float = MODE_TOLERANCE
    single: bool = False

    def factorize(self, x: np.ndarray) -> Cholesky:
        half = self.hessian(x, False)
        if self.single:
            with suppress(np.linalg.LinAlgError):
                return Cholesky(half, single=True)
        return Cholesky(half)

    def solve_quadratic(self, place: Place) -> Mode:
        """One step is exact. In single precision a second one removes most of its error."""
        factor = self.factorize(place.x)
        place = self.objective(place.x - factor.solve(place.gradient))
        if not factor.is_single:
            return Mode(place, factor)
        step = -factor.solve(place.gradient)
        return Mode(self.objective(place.x + step), factor, float(np.sqrt(abs(place.gradient @ step))))

    def newton(self, place: Place) -> Mode:
        previous = np.inf
        for _ in range(MAX_NEWTON_STEPS):
            try:
                factor, exact = self.factorize(place.x), True
            except np.linalg.LinAlgError:
                factor, exact = Cholesky(self.hessian(place.x, True)), False
            step = -factor.solve(place.gradient)
            decrement = -place.gradient @ step
            if exact and (decrement < MODE_TOLERANCE or previous / 4 < decrement < ROUNDING_FLOOR):
                return Mode(place, factor)
            if exact and decrement < self.tolerance:
                last = self.objective(place.x + step)
                if _is_no_worse(last, place):
                    return Mode(last, factor, float(np.sqrt(decrement)))
            previous = decrement
            for _ in range(MAX_HALVINGS):
                if _is_no_worse(reached := self.objective(place.x + step), place):
                    break
                step /= 2
            else:
                break
            place = self.descend(reached, factor)
            del factor  # the next one takes its memory
        raise NoModeError

    def descend(self, place: Place, factor: Cholesky) -> Place:
        """Limited-memory BFGS from the factor of a nearby Hessian, while that is quicker than a new factor."""
        secants: list[tuple[np.ndarray, np.ndarray]] = []
        decrements, layout = [np.inf, np.inf], factor.layout
        solves = layout.operations / (OPERATIONS_A_NUMBER * layout.factor_size)  # the cost of a new factor
        least_progress = NEWTON_PROGRESS ** (2 / np.clip(solves, 5, 25))  # over two steps
        while np.isfinite(place.gradient).all():
            step = -_corrected_solve(factor, secants, place.gradient)
            decrements.append(-place.gradient @ step)
            if not self.tolerance / 10 < decrements[-1] < decrements[-3] / least_progress:
                break
            trial = self.objective(place.x + step)
            change = trial.gradient - place.gradient
            if not 0 < step @ change < np.inf:
                break
            secants.append((step, change))
            if _is_no_worse(trial, place):
                place = trial
        return place


def _is_no_worse(trial: Place, best: Place) -> bool:
    is_finite = np.isfinite(trial.value) and np.isfinite(trial.gradient).all()
    return bool(is_finite and trial.value <= best.value + 1e-11 * (1 + abs(trial.value)))


def _corrected_solve(
    factor: Cholesky, secants: list[tuple[np.ndarray, np.ndarray]], right: np.ndarray
) -> np.ndarray:
    """The two-loop recursion (Nocedal 1980). A secant is a step and the change in the gradient over it."""
    shares = []
    for step, change in reversed(secants):
        shares.append(step @ right / (step @ change))
        right = right - shares[-1] * change
    out = factor.solve(right)
    for step, change in secants:
        out += (shares.pop() - change @ out / (step @ change)) * step
    return out
