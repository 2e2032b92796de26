"""Gaussian priors of the terms that have several variance parameters: products, by= and correlated slopes."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cpue._engine.arrow import Arrow, Layout
from cpue._engine.component import Parameter, Sensitivity, nudged, slope
from cpue._engine.priors import LOG_2PI


def summed_penalties(weights: np.ndarray, log_sds: np.ndarray) -> np.ndarray:
    """The precision Σ w/σ² of each coefficient, as a block of one."""
    return (weights @ np.exp(-2 * log_sds))[:, None, None]


def correlated(size: int, theta: np.ndarray) -> np.ndarray:
    """One precision for all blocks, from log SDs and then each pair's correlation given the effects before both."""
    root = np.eye(size, dtype=theta.dtype)
    for (first, second), angle in zip(combinations(range(size), 2), theta[size:], strict=True):
        root[second, first] = root[second, second] * np.tanh(angle)
        root[second, second] /= np.cosh(angle)
    inverse = np.linalg.inv(root) * np.exp(-theta[:size])
    return (inverse.T @ inverse)[None]


@dataclass(frozen=True)
class Blocks:
    """Each row of x[columns] is normal with mean zero and its own block of `precision(θ)`, independently."""

    layout: Layout
    columns: np.ndarray
    parameters: tuple[Parameter, ...]
    precision: Callable[[np.ndarray], np.ndarray]
    quadratic = True

    def __post_init__(self) -> None:
        first, second = np.triu_indices(self.columns.shape[1])
        self.layout.expect(self.columns[:, first], self.columns[:, second])

    def at(self, theta: np.ndarray) -> "BoundBlocks":
        return BoundBlocks(self, theta)


class BoundBlocks:
    def __init__(self, prior: Blocks, theta: np.ndarray) -> None:
        self.prior, self.theta, self.columns = prior, theta, prior.columns
        count, size = prior.columns.shape
        self.precision = np.broadcast_to(prior.precision(theta), (count, size, size))
        self.pairs = first, second = np.triu_indices(size)
        self.shares = np.where(first == second, 0.5, 1.0)  # each entry's weight in a half of the Hessian
        self.positions = prior.layout.positions(prior.columns[:, first], prior.columns[:, second])
        self.constant = (prior.columns.size * LOG_2PI - np.linalg.slogdet(self.precision)[1].sum()) / 2

    def _times(self, blocks: np.ndarray, x: np.ndarray) -> np.ndarray:
        out = np.zeros_like(x)
        out[self.columns] = (blocks @ x[self.columns][:, :, None])[:, :, 0]
        return out

    def _half(self, blocks: np.ndarray) -> np.ndarray:
        return blocks[:, *self.pairs] * self.shares

    def _trace(self, blocks: np.ndarray, covariance: Arrow) -> float:
        return 2 * float(np.sum(self._half(blocks) * covariance.flat[self.positions]))

    def value(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = self._times(self.precision, x)
        return x @ gradient / 2 + self.constant, gradient

    def add_hessian(self, x: np.ndarray, half: Arrow, convex: bool) -> None:
        half.flat[self.positions] += self._half(self.precision)

    def effective_size(self, covariance: Arrow) -> float:
        """q − tr(ΣQ): the effective number of parameters of these effects."""
        return self.columns.size - self._trace(self.precision, covariance)

    def sensitivity(self, x: np.ndarray, covariance: Arrow) -> Sensitivity:
        inverse, gradient, pulls = np.linalg.inv(self.precision), [], []
        for which in range(len(self.theta)):
            change = slope(self.prior.precision(nudged(self.theta, which)))
            pulls.append(self._times(change, x))
            gradient.append((x @ pulls[-1] + self._trace(change, covariance) - np.sum(inverse * change)) / 2)
        mixed = np.column_stack(pulls)
        information = mixed.T @ np.column_stack([self._times(inverse, pull) for pull in pulls]) / 2
        return Sensitivity(np.array(gradient), mixed, information)
