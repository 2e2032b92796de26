"""Encounters alone: a catch counts as 1 whatever its size, and has the chance logit⁻¹(η)."""

import numpy as np
from scipy.special import expit

from cpue._families.distribution import Distribution, Expansion
from cpue._families.encounter import Bernoulli, log_logit_chance

CERTAIN_LOGIT = 100.0


class Binomial(Bernoulli, Distribution):
    allows_zero = True
    is_count = True
    has_log_link = False

    def log_mean(self, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        return log_logit_chance(eta)

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.where(y > 0, 1.0, expit(-eta))

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return (rng.random(len(eta)) < expit(eta)).astype(float)

    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        return np.pi**2 / 3

    def best_eta(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.where(y > 0, CERTAIN_LOGIT, -CERTAIN_LOGIT)


DISTRIBUTION = Binomial()
