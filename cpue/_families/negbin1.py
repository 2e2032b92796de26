"""The negative binomial with variance μ(1 + φ), whose size is μ/φ."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import betainc, digamma, gammaln, loggamma

from cpue._engine.component import Parameter
from cpue._families.distribution import (
    UNDERDISPERSED,
    Distribution,
    Expansion,
    best_eta_by_bisection,
    dispersion,
)

RECURRENCES = 10
BERNOULLI = np.array([1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730])


def _polygammas(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ψ′ and ψ″, by recurrence and the asymptotic series. SciPy's take no complex argument."""
    first, second = np.zeros_like(x), np.zeros_like(x)
    for step in range(RECURRENCES):
        inverse = 1 / (x + step)
        square = inverse * inverse
        first += square
        second -= 2 * square * inverse
    inverse = 1 / (x + RECURRENCES)
    square = inverse * inverse
    first += inverse + square / 2 + square * inverse * polyval(square, BERNOULLI)
    second -= square * (1 + inverse + square * polyval(square, BERNOULLI * np.arange(3, 15, 2)))
    return first, second


class NegativeBinomial1(Distribution):
    allows_zero = True
    is_count = True
    meanings = (("phi", "dispersion: the variance is μ(1 + φ)"),)
    remedies = (("phi", "lower", UNDERDISPERSED),)

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        # φ grows with the counts, and a start far below it makes the likelihood far from concave.
        start = max(float(y.var() / y.mean()) / 2, 0.5)
        return (dispersion(start, 1e-3, start * 1e5),)

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return -y * np.log(1 + np.exp(-theta[0])) - gammaln(y + 1)

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        size, caught = np.exp(eta - theta[0]), y > 0
        out = np.tile(-size * np.log(1 + np.exp(theta[0])), (4, 1))
        low, high = size[caught], (size + y)[caught]
        (low1, low2), (high1, high2) = _polygammas(low), _polygammas(high)
        first, second = low * (digamma(high) - digamma(low)), low**2 * (high1 - low1)
        third = low**3 * (high2 - low2)
        out[:, caught] += [loggamma(high) - loggamma(low), first, first + second, first + 3 * second + third]
        return list(out)

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return betainc(np.exp(eta - theta[0]), y + 1, 1 / (1 + np.exp(theta[0])))

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return rng.poisson(rng.gamma(np.exp(eta - theta[0]), np.exp(theta[0]))).astype(float)

    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        return float(np.log1p((1 + np.exp(theta[0]).mean()) / np.exp(eta).mean()))

    def best_eta(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return best_eta_by_bisection(self, y, theta)


DISTRIBUTION = NegativeBinomial1()
