"""Bounded maximum likelihood, its convergence checks and draws from its normal approximation."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

GRADIENT_TOLERANCE = 1e-3
ROUNDS = 3
STEP = 1e-4
# A Laplace approximation has poles where its Hessian is singular. A search that reaches one is stopped.
POLE_GRADIENT = 1e5
# With a larger standard error of log R0, the likelihood is almost flat, and the optimum has no meaning.
LARGEST_SCALE_SE = 2.0


class _Pole(Exception):
    pass


@dataclass(frozen=True)
class Parameter:
    """`may_vanish` marks an optional term, whose estimate may be on a bound without the fit failing."""

    name: str
    start: float
    lower: float = -np.inf
    upper: float = np.inf
    free: bool = True
    may_vanish: bool = False


@dataclass(frozen=True)
class Optimum:
    """`covariance` is zero for fixed parameters and those on a bound, and None if there is none."""

    parameters: tuple[Parameter, ...]
    values: np.ndarray
    objective: float
    max_gradient: float
    on_bound: np.ndarray
    hessian: np.ndarray
    covariance: np.ndarray | None

    def __getitem__(self, name: str) -> float:
        return float(self.values[self.position(name)])

    def position(self, name: str) -> int:
        return [parameter.name for parameter in self.parameters].index(name)

    @property
    def se(self) -> np.ndarray:
        if self.covariance is None:
            return np.full(len(self.values), np.nan)
        return np.sqrt(np.diag(self.covariance))

    @property
    def has_scale(self) -> bool:
        place = self.position("log_R0")
        return not (self.on_bound[place] or self.se[place] > LARGEST_SCALE_SE)

    def bounded(self, *, may_vanish: bool) -> list[str]:
        return [
            f"{parameter.name} = {value:.3g}"
            for parameter, value, hit in zip(self.parameters, self.values, self.on_bound, strict=True)
            if hit and parameter.may_vanish == may_vanish
        ]

    def failures(self) -> list[str]:
        """Why the fit has not converged; empty if it has."""
        found = []
        if not self.max_gradient < GRADIENT_TOLERANCE:
            found.append(f"The largest gradient is {self.max_gradient:.2g}, above {GRADIENT_TOLERANCE}.")
        if self.covariance is None:
            found.append("The Hessian is not positive definite, so there are no standard errors.")
        if not self.has_scale:
            found.append("The data do not determine the size of the stock.")
        if bounded := self.bounded(may_vanish=False):
            found.append(
                f"These estimates are on a bound: {', '.join(bounded)}. "
                "Estimate fewer parameters, for example by fixing steepness."
            )
        return found

    def notes(self) -> list[str]:
        bounded = ", ".join(self.bounded(may_vanish=True))
        return [f"These estimates are on a bound, and have no standard error: {bounded}."] if bounded else []

    def draw(self, count: int, rng: np.random.Generator, keep_inside: Sequence[str]) -> np.ndarray:
        """Rows from the normal approximation, truncated to the bounds of the named parameters."""
        if self.covariance is None:
            return np.tile(self.values, (count, 1))
        varying = self.se > 0
        root = np.linalg.cholesky(self.covariance[np.ix_(varying, varying)])
        rows = np.tile(self.values, (20 * count, 1))
        rows[:, varying] += rng.standard_normal((len(rows), varying.sum())) @ root.T
        checked = [self.position(name) for name in keep_inside]
        lower, upper = (bound[checked] for bound in _bounds(self.parameters))
        outside = ((rows[:, checked] < lower) | (rows[:, checked] > upper)).any(axis=1)
        rows = rows[np.argsort(outside, kind="stable")[:count]]
        rows[:, checked] = rows[:, checked].clip(lower, upper)  # acts only if 95% fell outside
        return rows


def restart(optimum: Optimum, hold: Mapping[str, float] | None = None) -> list[Parameter]:
    """The same parameters starting from `optimum`, with those in `hold` fixed at the values given."""
    held = hold or {}
    return [
        replace(
            parameter,
            start=held.get(parameter.name, value),
            free=parameter.free and parameter.name not in held,
        )
        for parameter, value in zip(optimum.parameters, optimum.values, strict=True)
    ]


# The matrices are small, and waiting BLAS threads would slow JAX.
@threadpool_limits.wrap(limits=1, user_api="blas")
def minimize(
    objective: Objective,
    parameters: Sequence[Parameter],
    *,
    curvature: np.ndarray | None = None,
    covariance: bool = True,
) -> Optimum:
    """Minimize by quasi-Newton steps in coordinates where the Hessian is the identity.

    A refit that is given the first fit's Hessian as `curvature` needs few steps, and with
    `covariance=False` it computes no Hessian of its own unless it stalls.
    """
    lower, upper = _bounds(parameters)
    free = np.array([parameter.free for parameter in parameters])
    values = np.array([parameter.start for parameter in parameters], dtype=float)
    hessian = _hessian(objective, values, free) if curvature is None else curvature
    for _ in range(ROUNDS):
        values = _descend(objective, values, free, lower, upper, hessian)
        value, gradient = objective(values)
        on_bound = free & (((values <= lower) & (gradient > 0)) | ((values >= upper) & (gradient < 0)))
        inside = free & ~on_bound
        steepest = float(np.abs(gradient[inside]).max(initial=0.0)) if np.isfinite(value) else np.inf
        done = steepest < GRADIENT_TOLERANCE
        if covariance or not done:
            hessian = _hessian(objective, values, free)
        if done or steepest > POLE_GRADIENT:
            break
    inverse = _invert(hessian, inside) if covariance else None
    return Optimum(tuple(parameters), values, value, steepest, on_bound, hessian, inverse)


def _bounds(parameters: Sequence[Parameter]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([p.lower for p in parameters]), np.array([p.upper for p in parameters])


def _hessian(objective: Objective, values: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Differences of the exact gradient, which cost less than compiling its derivative."""
    hessian = np.zeros((len(values), len(values)))
    for position in np.flatnonzero(free):
        step = STEP * (np.arange(len(values)) == position)
        hessian[position] = (objective(values + step)[1] - objective(values - step)[1]) / (2 * STEP)
    return np.nan_to_num((hessian + hessian.T) / 2, posinf=0.0, neginf=0.0)


def _invert(hessian: np.ndarray, inside: np.ndarray) -> np.ndarray | None:
    block = np.ix_(inside, inside)
    eigenvalues, vectors = np.linalg.eigh(hessian[block])
    if eigenvalues[0] <= 1e-12 * abs(eigenvalues[-1]):
        return None
    inverse = np.zeros_like(hessian)
    inverse[block] = vectors / eigenvalues @ vectors.T
    return inverse


def _descend(
    objective: Objective,
    start: np.ndarray,
    free: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    hessian: np.ndarray,
) -> np.ndarray:
    eigenvalues, vectors = np.linalg.eigh(hessian[np.ix_(free, free)])
    basis = np.zeros((len(start), free.sum()))
    basis[free] = vectors / np.sqrt(np.maximum(np.abs(eigenvalues), 1.0))
    lowest, best = np.inf, start

    def whitened(position: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal lowest, best
        values = np.where(free, np.clip(start + basis @ position, lower, upper), start)
        value, gradient = objective(values)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return 1e15, np.zeros_like(position)
        if value <= lowest:
            if value > lowest - 10 and np.abs(gradient[free]).max() > POLE_GRADIENT:
                best = values
                raise _Pole
            lowest, best = value, values
        return value, basis.T @ gradient

    limited = free & (np.isfinite(lower) | np.isfinite(upper))
    box = scipy.optimize.LinearConstraint(basis[limited], (lower - start)[limited], (upper - start)[limited])
    with suppress(_Pole):
        scipy.optimize.minimize(
            whitened,
            np.zeros(free.sum()),
            jac=True,
            method="SLSQP",
            constraints=[box] if limited.any() else [],
            options={"maxiter": 100, "ftol": 1e-12},
        )
    # The constraints are met only to rounding, and a bound is recognized by equality.
    values = np.where(free & (best < lower + 1e-8), lower, best)
    return np.where(free & (values > upper - 1e-8), upper, values)
