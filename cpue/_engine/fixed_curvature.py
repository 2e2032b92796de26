"""What the log determinant adds to the curvature of L in the fixed effects.

Everything here is scaled by the factor's `fixed_root`, so that the joint density's own curvature is the identity.
"""

from typing import Protocol, TypeVar, runtime_checkable

import numpy as np
from scipy.linalg import solve_triangular

from cpue._engine.arrow import Arrow
from cpue._engine.cholesky import Cholesky, Covariance
from cpue._engine.laplace import PROBE_STEP, Point
from cpue._engine.observations import BoundObservations

NEGLIGIBLE_ERROR = 5e-3
CHEAP_OPERATIONS = 3e9  # a few tenths of a second
MOST_OPERATIONS = 3e11  # half a minute
OPERATIONS_A_RECORD = 5000  # a record's derivatives and its entries in the Hessian take as long as this many
MOST_MEASURED = 64  # fixed effects; up to this many can be measured one by one, whatever the cost

Variances = TypeVar("Variances")


@runtime_checkable
class Curved(Protocol[Variances]):
    """A component whose Hessian changes with x."""

    def variances(self, covariance: Covariance) -> Variances: ...

    def pull(self, x: np.ndarray, variances: Variances) -> np.ndarray: ...


def added_curvature(point: Point) -> np.ndarray:
    """Measuring it takes a factorization for each fixed effect, so cheaper answers are tried first.

    One probe along all the fixed effects at once tests them. NaN if the Hessian fails near the mode.
    """
    layout = point.problem.layout
    count, signs = layout.fixed, np.random.default_rng(0).choice([-1.0, 1.0], layout.fixed)
    try:
        probed = measured_along(point, signs)
        if np.abs(probed).max() < NEGLIGIBLE_ERROR:  # as it is with many records for each random effect
            return np.zeros((count, count))
        records = sum(len(part.data.y) for part in _curved(point))
        work = count * (layout.operations + OPERATIONS_A_RECORD * records)
        if work > CHEAP_OPERATIONS:
            by_record = summed_by_record(point)
            too_many = count > MOST_MEASURED and work > MOST_OPERATIONS
            if too_many or np.abs(by_record @ signs - probed).max() < NEGLIGIBLE_ERROR:
                return by_record
        block = np.array([measured_along(point, axis) for axis in np.eye(count)])
    except np.linalg.LinAlgError:
        return np.full((count, count), np.nan)
    return (block + block.T) / 2


def measured_along(point: Point, direction: np.ndarray) -> np.ndarray:
    """The added curvature times `direction`, from the change in the gradient as the mode moves to first order."""
    factor, random = point.factor, point.problem.layout.random
    change = np.r_[np.zeros(random), solve_triangular(factor.fixed_root, PROBE_STEP * direction, lower=True)]
    x = point.x - factor.solve(change)
    moved = Cholesky(point.hessian(x))
    covariance = moved.conditional_covariance()
    pull = sum(part.pull(x, part.variances(covariance)) for part in point.parts if isinstance(part, Curved))
    gradient = moved.fixed_root.T @ moved.whiten(point.tilt + change - pull)[random:]
    slope = (gradient - point.derivatives.gradient[-len(direction) :]) / PROBE_STEP
    return solve_triangular(factor.fixed_root, slope, lower=True, trans="T") - direction


def summed_by_record(point: Point) -> np.ndarray:
    """The added curvature with each record's ties to other records moved onto the record itself.

    That is exact where tied records share their fixed effects, as a trip's do its vessel and quarter. It is then a
    change in the records' weights, which one more factorization carries to all the fixed effects.
    """
    x, half = point.x, point.hessian(point.x)
    for part in _curved(point):
        pulls = part.record_pulls(x, part.variances(point.covariance))
        shifts = np.array([design.times(point.derivatives.shift) for design in part.data.designs])
        second = np.einsum("abcn,cn->abn", part.expansion(x)[3], shifts)
        for predictor, axis in enumerate(np.eye(len(shifts))):
            moved = part.with_offsets(PROBE_STEP * axis)
            covariance = Cholesky(_hessian_with(point, part, moved)).conditional_covariance()
            second[predictor] += (moved.record_pulls(x, moved.variances(covariance)) - pulls) / PROBE_STEP
        part.add_curvature(half, -PROBE_STEP * (second + second.swapaxes(0, 1)) / 2 * part.data.weights)
    ratio = solve_triangular(Cholesky(half).fixed_root, point.factor.fixed_root.T, lower=True, trans="T")
    return (ratio.T @ ratio - np.eye(len(ratio))) / PROBE_STEP


def _curved(point: Point) -> list[BoundObservations]:
    return [part for part in point.parts if isinstance(part, BoundObservations)]


def _hessian_with(point: Point, old: BoundObservations, new: BoundObservations) -> Arrow:
    half = Arrow(point.problem.layout)
    for part in point.parts:
        (new if part is old else part).add_hessian(point.x, half, False)
    return half
