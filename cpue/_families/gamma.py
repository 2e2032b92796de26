"""The gamma with shape φ."""

import numpy as np
from scipy.special import gammainc, loggamma, polygamma

from cpue._engine.component import Parameter
from cpue._families.distribution import Distribution, Expansion, dispersion


class Gamma(Distribution):
    meanings = (("phi", "shape of the gamma"),)

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        return (dispersion(1.5),)

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        shape = np.exp(theta[0])
        return shape * theta[0] - loggamma(shape) + (shape - 1) * np.log(y)

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        shape = np.exp(theta[0])
        scaled = shape * (y * np.exp(-eta))
        return -scaled - shape * eta, scaled - shape, -scaled, scaled

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        shape = np.exp(theta[0])
        return gammainc(shape, shape * y * np.exp(-eta))

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        shape = np.exp(theta[0])
        return rng.gamma(shape, np.exp(eta) / shape)

    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        return float(polygamma(1, np.exp(theta[0])).mean())


DISTRIBUTION = Gamma()
