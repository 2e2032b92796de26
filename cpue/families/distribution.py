"""What a distribution of catch must provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from cpue.engine.component import Parameter

Expansion = Sequence[np.ndarray]


class Kernel(ABC):
    """A log density in one linear predictor. θ may be complex: see `cpue.engine.observations.Likelihood`."""

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        return ()

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The terms of the log density that are free of η."""
        return np.zeros(len(y))

    @abstractmethod
    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        """The other terms, and their first three derivatives in η."""

    def expansion(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        value, first, second, third = self.kernel(y, eta[0], theta)
        return value, first[None], second[None, None], third[None, None, None]


class Distribution(Kernel):
    """A distribution of catch with mean exp(η)."""

    allows_zero = False
    is_count = False

    @abstractmethod
    def cdf(self, y: np.ndarray, mean: np.ndarray, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, mean: np.ndarray, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def log_scale_variance(self, mean: np.ndarray, theta: np.ndarray) -> float:
        """The records' own variance on the scale of η, for R² (Nakagawa, Johnson and Schielzeth 2017)."""

    def best_eta(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The η that fits each record best, for the saturated model of the deviance."""
        return np.log(np.maximum(y, 1e-100))


def dispersion(start: float, lower: float = 1e-4, upper: float = 1e5) -> Parameter:
    return Parameter("phi", float(np.log(start)), float(np.log(lower)), float(np.log(upper)))


def chain(outer: Expansion, inner: Sequence[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """Expand g(m₁(η₁) + m₂(η₂) + ...) from the expansion of g and the three derivatives of each m."""
    value, g1, g2, g3 = outer
    m1, m2, m3 = (np.array([derivatives[order] for derivatives in inner]) for order in range(3))
    same = np.eye(len(inner))[:, :, None]
    squared, bent = m1[:, None] * m1, same * m2
    crossed = bent[:, :, None] * m1
    third = g3 * squared[:, :, None] * m1 + g1 * same[:, :, None] * (same * m3)
    third = third + g2 * (crossed + crossed.swapaxes(1, 2) + crossed.swapaxes(0, 2))
    return [value, g1 * m1, g2 * squared + g1 * bent, third]
