"""Records under any likelihood that is a smooth function of one or more linear predictors."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Protocol

import numpy as np

from cpue._engine.arrow import Arrow
from cpue._engine.cholesky import Covariance
from cpue._engine.component import Parameter, Sensitivity, nudged, slope
from cpue._engine.design import Design
from cpue._engine.products import Product

CURVATURE_STEP = 1e-4


class Likelihood(Protocol):
    """log p(y | η, θ) = kernel + normalizer, for η of shape (predictors, records).

    Every method must accept a complex θ, through which its derivatives in θ are taken.
    """

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]: ...

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The terms that are free of η. They are taken once for each distinct y."""

    def expansion(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Sequence[np.ndarray]:
        """The kernel and its first three derivatives in η, with one leading axis for each order."""


class Observations:
    quadratic = False

    def __init__(
        self,
        likelihood: Likelihood,
        y: np.ndarray,
        designs: Sequence[Design],
        weights: np.ndarray,
        prefix: str,
    ) -> None:
        self.likelihood, self.y, self.designs, self.weights = likelihood, y, designs, weights
        self.parameters = tuple(replace(p, name=prefix + p.name) for p in likelihood.parameters(y))
        self.distinct, which = np.unique(y, return_inverse=True)
        self.distinct_weights = np.bincount(which, weights)
        pairs = combinations_with_replacement(range(len(designs)), 2)
        self.products = {(a, b): Product(designs[a], designs[b]) for a, b in pairs}

    def at(self, theta: np.ndarray) -> "BoundObservations":
        return BoundObservations(self, theta)

    def predictors(self, x: np.ndarray) -> np.ndarray:
        return np.array([design.predict(x) for design in self.designs])

    def pulled_back(self, per_record: np.ndarray) -> np.ndarray:
        """The x-gradient of the negative log-likelihood whose η-gradient is −`per_record`."""
        pulls = zip(self.designs, per_record, strict=True)
        return -np.sum([design.transposed_times(self.weights * row) for design, row in pulls], axis=0)

    def constant(self, theta: np.ndarray) -> complex:
        return self.distinct_weights @ self.likelihood.normalizer(self.distinct, theta)


class BoundObservations:
    def __init__(self, data: Observations, theta: np.ndarray) -> None:
        self.data, self.theta, self.constant = data, theta, data.constant(theta).real
        self._offsets: np.ndarray | float = 0.0
        self._last: tuple[np.ndarray, Sequence[np.ndarray]] | None = None

    def with_offsets(self, offsets: np.ndarray) -> "BoundObservations":
        """The same records with a constant added to each predictor."""
        moved = copy(self)
        moved._offsets, moved._last = offsets[:, None], None
        return moved

    def expansion(self, x: np.ndarray) -> Sequence[np.ndarray]:
        if self._last is None or self._last[0] is not x:
            eta = self.data.predictors(x) + self._offsets
            self._last = x, self.data.likelihood.expansion(self.data.y, eta, self.theta)
        return self._last[1]

    def value(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        kernel, first = self.expansion(x)[:2]
        return -(self.data.weights @ kernel + self.constant), self.data.pulled_back(first)

    def add_hessian(self, x: np.ndarray, half: Arrow, convex: bool) -> None:
        curvature = -self.expansion(x)[2] * self.data.weights
        if convex:
            values, vectors = np.linalg.eigh(np.nan_to_num(curvature.T))
            curvature = np.einsum("nak,nk,nbk->abn", vectors, np.abs(values), vectors)
        self.add_curvature(half, curvature)

    def add_curvature(self, half: Arrow, curvature: np.ndarray) -> None:
        for pair, product in self.data.products.items():
            product.add_to(half, curvature[pair])

    def variances(self, covariance: Covariance) -> np.ndarray:
        """Each record's covariance of the predictors."""
        count = len(self.data.designs)
        out = np.empty((count, count, len(self.data.y)))
        for (a, b), product in self.data.products.items():
            out[a, b] = out[b, a] = product.covariances(covariance)
        return out

    def record_pulls(self, x: np.ndarray, variances: np.ndarray) -> np.ndarray:
        return np.einsum("abcn,abn->cn", self.expansion(x)[3], variances) / 2

    def pull(self, x: np.ndarray, variances: np.ndarray) -> np.ndarray:
        return self.data.pulled_back(self.record_pulls(x, variances))

    def sensitivity(self, x: np.ndarray, covariance: Covariance) -> Sensitivity:
        data, count = self.data, len(self.theta)
        eta, variances = data.predictors(x), self.variances(covariance)

        def scores(theta: np.ndarray, which: int) -> tuple[float, np.ndarray, np.ndarray]:
            step = nudged(theta, which)
            kernel, first, second = map(slope, data.likelihood.expansion(data.y, eta, step)[:3])
            return -(data.weights @ kernel + slope(data.constant(step))), first, second

        gradient, mixed, information = np.empty(count), np.empty((len(x), count)), np.empty((count, count))
        for which in range(count):
            score, first, second = scores(self.theta, which)
            gradient[which] = score - data.weights @ np.einsum("abn,abn->n", second, variances) / 2
            mixed[:, which] = data.pulled_back(first)
            for other in range(which + 1):
                moved = scores(self.theta + CURVATURE_STEP * (np.arange(count) == other), which)[0]
                information[which, other] = information[other, which] = (moved - score) / CURVATURE_STEP
        return Sensitivity(gradient, mixed, information, self.pull(x, variances))
