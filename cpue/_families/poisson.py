"""The Poisson."""

import numpy as np
from scipy.special import gammaln, pdtr

from cpue._families.distribution import Distribution, Expansion


class Poisson(Distribution):
    allows_zero = True
    is_count = True

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return -gammaln(y + 1)

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        mean = np.exp(eta)
        return y * eta - mean, y - mean, -mean, -mean

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return pdtr(y, np.exp(eta))

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return rng.poisson(np.exp(eta)).astype(float)

    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        return float(np.log1p(1 / np.exp(eta).mean()))


DISTRIBUTION = Poisson()
