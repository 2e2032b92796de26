"""The lognormal, by its mean: log y ~ N(η − φ²/2, φ²)."""

import numpy as np
from scipy.special import ndtr

from cpue._engine.component import Parameter
from cpue._families.distribution import Distribution, Expansion, dispersion


class Lognormal(Distribution):
    meanings = (("phi", "SD of log catch"),)

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        return (dispersion(0.8, upper=100),)

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return -np.log(y) - theta[0] - np.log(2 * np.pi) / 2

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        variance = np.exp(2 * theta[0])
        residual = np.log(y) - eta + variance / 2
        return (
            -(residual**2) / (2 * variance),
            residual / variance,
            np.full(len(y), -1 / variance),
            np.zeros(len(y)),
        )

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        phi = np.exp(theta[0])
        return ndtr((np.log(y) - eta) / phi + phi / 2)

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        phi = np.exp(theta[0])
        return np.exp(eta) * rng.lognormal(-(phi**2) / 2, phi, eta.shape)

    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        return float(np.exp(2 * theta[0]).mean())

    def best_eta(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.log(y) + np.exp(2 * theta[0]) / 2


DISTRIBUTION = Lognormal()
