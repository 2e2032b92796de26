"""The negative binomial given that the count is not zero: the positive part of a hurdle model.

exp(η) is the mean before truncation, so the mean catch is exp(η)/P(count > 0), which depends on φ.
"""

import numpy as np
from scipy.special import betainc, expit, log1p

from cpue._families.distribution import Expansion, best_eta_by_bisection, chain
from cpue._families.negbin import NegativeBinomial

LOWEST_ETA = -200.0  # the count is 1 long before this, and the chance of a count would underflow after it


def _log_chance(eta: np.ndarray, theta: np.ndarray) -> Expansion:
    """log P(count > 0) = log(1 − e⁻ⁿ) with n = φ log(1 + μ/φ), and its three derivatives in η."""
    size, ratio = np.exp(theta[0]), np.exp(eta - theta[0])
    n, share, rest = size * log1p(ratio), ratio / (1 + ratio), 1 / (1 + ratio)
    chance = -np.expm1(-n)
    odds = np.exp(-n) / chance
    outer = np.log(chance), odds, -odds * (1 + odds), odds * (1 + odds) * (1 + 2 * odds)
    inner = size * share, size * share * rest, size * share * rest * (rest - share)
    return [term.ravel() for term in chain(outer, [inner])]


class TruncatedNegativeBinomial(NegativeBinomial):
    allows_zero = False
    has_log_link = False
    smallest_catch = 1.0  # below it the likelihood has no maximum
    meanings = (("phi", "dispersion: the variance is μ + μ²/φ before the zeros are removed"),)
    remedies = (
        *NegativeBinomial.remedies,
        ("phi", "lower", "Nearly all positive counts are 1, with a few large ones: use --family negbin."),
    )

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        eta = np.maximum(eta, LOWEST_ETA)
        pairs = zip(super().kernel(y, eta, theta), _log_chance(eta, theta), strict=True)
        return [whole - chance for whole, chance in pairs]

    def log_mean(self, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        eta = np.maximum(eta, LOWEST_ETA)
        value, first, second, third = _log_chance(eta, theta)
        return eta - value, 1 - first, -second, -third

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        above = betainc(y + 1, np.exp(theta[0]), expit(eta - theta[0]))
        return (1 - above * np.exp(-_log_chance(eta, theta)[0])).clip(0, 1)

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The count is a Poisson process of logarithmic groups: draw the first group, then those after it."""
        size, ratio = np.exp(theta[0]), np.exp(eta - theta[0])
        n = size * np.log1p(ratio)
        first_time = -np.log1p(rng.random(len(eta)) * np.expm1(-n)) / n
        later = rng.poisson(rng.gamma(size * (1 - first_time).clip(min=0), ratio))
        return (rng.logseries(np.minimum(ratio / (1 + ratio), 1 - 1e-15)) + later).astype(float)

    def best_eta(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return best_eta_by_bisection(self, y, theta)


DISTRIBUTION = TruncatedNegativeBinomial()
