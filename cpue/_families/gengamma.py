"""The generalized gamma of Prentice (1974), by its mean. Q = 0 is the lognormal, and Q = φ the gamma.

    w = (log y − η + shift)/φ,    exp(Qw)/Q² ~ Gamma(shape 1/Q²)

The usual formulas divide by Q. These are arranged to stay exact as Q passes through zero.
"""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import gammainc, gammaincc, loggamma, polygamma

from cpue._engine.component import Parameter
from cpue._families.distribution import Distribution, Expansion, dispersion

HALF_LOG_2PI = np.log(2 * np.pi) / 2
SERIES_BELOW = 0.02
SMALLEST_Q = 1e-5  # for draws and the distribution function, which need a finite shape
HEAVY_TAIL = -0.5  # the φQ below which the variance is infinite; below −1 the mean is too


def _stirling_error(inverse: np.ndarray) -> np.ndarray:
    """log Γ(k) less Stirling's approximation to it, for k = 1/`inverse`."""
    small = np.abs(inverse) < SERIES_BELOW
    k = 1 / np.where(small, 1, inverse)
    series = inverse * polyval(inverse**2, [1 / 12, -1 / 360, 1 / 1260, -1 / 1680])
    return np.where(small, series, loggamma(k) - (k - 0.5) * np.log(k) + k - HALF_LOG_2PI)


def _shift(theta: np.ndarray) -> np.ndarray:
    """The log mean less the location. It is NaN where φQ ≤ −1, so the search refuses such steps."""
    phi, q = np.exp(theta[0]), theta[1]
    skew = phi * q
    small = np.abs(skew) < SERIES_BELOW
    safe = np.where(small, 1, skew)
    series = polyval(-skew, [1 / ((n + 1) * (n + 2)) for n in range(8)])
    share = np.where(small, series, ((1 + safe) * np.log(1 + safe) - safe) / safe**2)
    return phi**2 * share - np.log(1 + skew) / 2 + _stirling_error(q**2 / (1 + skew)) - _stirling_error(q**2)


def _excess(t: np.ndarray) -> np.ndarray:
    """(eᵗ − 1 − t)/t²."""
    small = np.abs(t.real) < SERIES_BELOW
    safe = np.where(small, 1, t)
    out = (np.expm1(safe) - safe) / safe**2
    out[small] = polyval(t[small], 1 / np.cumprod(np.arange(2, 9)))
    return out


def _nonzero_q(theta: np.ndarray) -> np.ndarray:
    return np.where(np.abs(theta[1]) < SMALLEST_Q, SMALLEST_Q, theta[1])


class GeneralizedGamma(Distribution):
    meanings = (
        ("phi", "scale of log catch"),
        (
            "gengamma_Q",
            "shape: 0 is the lognormal, φ is the gamma, and lower values give more very large catches",
        ),
    )
    remedies = (
        (
            "gengamma_Q",
            "lower",
            "The catches have a sharp lower limit: check for a rounding or reporting threshold.",
        ),
        (
            "gengamma_Q",
            "upper",
            "The catches have a sharp upper limit: check for a catch limit or a full hold.",
        ),
    )

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        return dispersion(0.8, upper=100), Parameter("gengamma_Q", 0.2, -6.0, 6.0, np.positive)

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return -np.log(y) - theta[0] - HALF_LOG_2PI - _stirling_error(theta[1] ** 2)

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        phi, q = np.exp(theta[0]), theta[1]
        w = (np.log(y) - eta + _shift(theta)) / phi
        excess, curvature = _excess(q * w), np.exp(q * w) / phi**2
        return -(w**2) * excess, w * (1 + q * w * excess) / phi, -curvature, curvature * q / phi

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        q = _nonzero_q(theta)
        with np.errstate(over="ignore"):
            value = np.exp(q * (np.log(y) - eta + _shift(theta)) / np.exp(theta[0])) / q**2
        return np.where(q > 0, gammainc(q**-2, value), gammaincc(q**-2, value))

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        q = _nonzero_q(theta)
        w = np.log(rng.gamma(q**-2, q**2, eta.shape)) / q
        return np.exp(eta - _shift(theta) + np.exp(theta[0]) * w)

    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        shape = _nonzero_q(theta) ** -2
        return float(np.mean(np.exp(2 * theta[0]) * shape * polygamma(1, shape)))

    def best_eta(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.log(y) + _shift(theta)

    def cautions(self, theta: np.ndarray) -> list[str]:
        skew = float(np.min(np.exp(theta[0]) * theta[1]))
        if skew > HEAVY_TAIL:
            return []
        return [
            f"The generalized gamma has a very heavy upper tail (φ × Q = {skew:.2f}): its variance is infinite, and "
            "at −1 its mean is too. The level of `total` then depends on catches larger than any recorded. "
            "Check the largest catches, and compare the index under the lognormal."
        ]


DISTRIBUTION = GeneralizedGamma()
