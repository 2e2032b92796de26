"""The negative binomial with variance μ + μ²/φ."""

import numpy as np
from scipy.special import betainc, gammaln, loggamma

from cpue._engine.component import Parameter
from cpue._families.distribution import UNDERDISPERSED, Distribution, Expansion, Remedy, dispersion


class NegativeBinomial(Distribution):
    allows_zero = True
    is_count = True
    meanings = (("phi", "dispersion: the variance is μ + μ²/φ"),)
    remedies: tuple[Remedy, ...] = (("phi", "upper", UNDERDISPERSED),)

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        return (dispersion(1.5, upper=1e4),)

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        size = np.exp(theta[0])
        return loggamma(y + size) - loggamma(size) - gammaln(y + 1)

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        size, mean = np.exp(theta[0]), np.exp(eta)
        share, rest = mean / (mean + size), size / (mean + size)
        curvature = (y + size) * share * rest
        return (
            y * np.log(share) + size * np.log(rest),
            y * rest - size * share,
            -curvature,
            curvature * (share - rest),
        )

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        size = np.exp(theta[0])
        return betainc(size, y + 1, size / (size + np.exp(eta)))

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        size = np.exp(theta[0])
        return rng.poisson(rng.gamma(size, np.exp(eta) / size)).astype(float)

    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        return float(np.log1p(1 / np.exp(eta).mean() + np.exp(-theta[0]).mean()))


DISTRIBUTION = NegativeBinomial()
