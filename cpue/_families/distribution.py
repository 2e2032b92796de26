"""What a distribution of catch must provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import combinations_with_replacement, permutations

import numpy as np

from cpue._engine.component import Parameter

Expansion = Sequence[np.ndarray]
Remedy = tuple[str, str, str]  # a parameter, "lower" or "upper", and what to do when it reaches that bound

UNDERDISPERSED = "The records vary less than this family allows. For counts, use --family poisson."


class Kernel(ABC):
    """A log density in one linear predictor. θ may be complex: see `cpue._engine.observations.Likelihood`."""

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
    """A distribution of catch. Its mean is exp(η), unless it overrides `log_mean` and `has_log_link`.

    Except in `normalizer`, θ may have a column for each record, in which only the dispersion varies.
    """

    allows_zero = False
    is_count = False
    has_log_link = True
    smallest_catch = 0.0
    meanings: tuple[tuple[str, str], ...] = ()  # each parameter's name, and what the report says of it
    remedies: tuple[Remedy, ...] = ()

    def log_mean(self, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        """The log of the mean, and its first three derivatives in η."""
        return identity(eta)

    @abstractmethod
    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        """The records' own variance on the scale of η, for R² (Nakagawa, Johnson and Schielzeth 2017)."""

    def best_eta(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The η that fits each record best, for the saturated model of the deviance."""
        return np.log(np.maximum(y, 1e-100))

    def cautions(self, theta: np.ndarray) -> list[str]:
        """Reasons to doubt a fit that has these estimates."""
        return []


def identity(eta: np.ndarray) -> Expansion:
    zeros = np.zeros(len(eta))
    return eta, np.ones(len(eta)), zeros, zeros


def best_eta_by_bisection(distribution: Distribution, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """`best_eta` by bisection, for a distribution of counts that has no formula for it."""
    distinct, which = np.unique(y, return_inverse=True) if theta.ndim == 1 else (y, np.arange(len(y)))
    eta, step = np.log(np.maximum(distinct, 1e-20)), 16.0
    while step > 1e-6:
        eta, step = eta + step * np.sign(distribution.kernel(distinct, eta, theta)[1]), step / 2
    return eta[which]


def dispersion(start: float, lower: float = 1e-4, upper: float = 1e5) -> Parameter:
    return Parameter("phi", float(np.log(start)), float(np.log(lower)), float(np.log(upper)))


def chain(outer: Expansion, inner: Sequence[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """Expand g(m₁(η₁) + m₂(η₂) + ...) from the expansion of g and the three derivatives of each m."""
    value, g1, g2, g3 = outer
    m1, m2, m3 = ([derivatives[order] for derivatives in inner] for order in range(3))
    count, kind = len(inner), np.result_type(g1, *m1)
    first, second, third = (np.empty((count,) * order + (len(value),), kind) for order in (1, 2, 3))
    for a in range(count):
        first[a] = g1 * m1[a]
    for a, b in combinations_with_replacement(range(count), 2):
        both = m1[a] * m1[b]
        second[a, b] = second[b, a] = g2 * both + g1 * m2[a] if a == b else g2 * both
        for c in range(b, count):
            term = g3 * both * m1[c]
            if a == c:
                term = term + 3 * g2 * m2[a] * m1[a] + g1 * m3[a]
            elif b in (a, c):
                term = term + g2 * m2[b] * m1[c if b == a else a]
            for place in set(permutations((a, b, c))):
                third[place] = term
    return [value, first, second, third]
