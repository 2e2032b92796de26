"""The Tweedie with variance φμ^p and 1 < p < 2: the sum of a Poisson number of gamma variables, called clumps here."""

import numpy as np
from scipy.special import gammainc, gammaln, loggamma

from cpue._engine.component import Parameter
from cpue._families.distribution import Distribution, Expansion, dispersion

SERIES_TERMS = 56
CHUNK = 20_000


def _power(logit: complex) -> complex:
    return 1 + 1 / (1 + np.exp(-logit))


def _shared_power(theta: np.ndarray) -> float:
    """Where θ has a column for each record, only φ differs among them."""
    return _power(np.ravel(theta[1])[0]).real


def _window(peak: np.ndarray, sd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of clumps worth summing over, and the stride between them.

    The terms form a smooth bell-shaped curve, so every few terms are enough to sum a wide one accurately.
    """
    stride = np.maximum(np.floor(sd / 1.5), 1)
    first = np.maximum(np.round(peak) - 24 * stride, 1)
    return first[:, None] + stride[:, None] * np.arange(SERIES_TERMS), stride


class Tweedie(Distribution):
    allows_zero = True
    meanings = (
        ("phi", "dispersion: the variance is φμ^p"),
        ("tweedie_p", "power of the mean in the variance"),
    )
    remedies = (
        ("tweedie_p", "lower", "The records look like counts: use --family negbin or poisson."),
        (
            "tweedie_p",
            "upper",
            "The records have too few zeros for the Tweedie: use a delta family, or gamma.",
        ),
    )

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        # φ depends on the unit of catch, so its starting value does too.
        scale = float(np.sqrt(y.mean()))
        return dispersion(scale, scale * 1e-8, scale * 1e8), Parameter("tweedie_p", 0.0, -4.0, 5.0, _power)

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The series of Dunn and Smyth (2005)."""
        log_phi, power = theta[0], _power(theta[1])
        shape = (2 - power) / (power - 1)
        out = np.zeros(len(y), dtype=theta.dtype)
        positive = np.flatnonzero(y > 0)
        for start in range(0, len(positive), CHUNK):
            rows = positive[start : start + CHUNK]
            log_y = np.log(y[rows])
            peak = np.exp((2 - power) * log_y - log_phi).real / (2 - power.real)
            clumps, stride = _window(peak, np.sqrt(peak * (power.real - 1)))
            if clumps.max() < clumps.size:
                table = np.arange(1, clumps.max() + 1)
                divisors = (gammaln(table + 1) + loggamma(table * shape))[clumps.astype(int) - 1]
            else:
                divisors = gammaln(clumps + 1) + loggamma(clumps * shape)
            log_rate = shape * (log_y - np.log(power - 1)) - (1 + shape) * log_phi - np.log(2 - power)
            terms = clumps * log_rate[:, None] - divisors
            top = terms.real.max(axis=1)
            out[rows] = top + np.log(np.exp(terms - top[:, None]).sum(axis=1) * stride) - log_y
        return out

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        low, high = 1 - _power(theta[1]), 2 - _power(theta[1])
        observed, expected = y * np.exp(low * eta - theta[0]), np.exp(high * eta - theta[0])
        return [observed * low**order - expected * high**order for order in (-1, 0, 1, 2)]

    def _clumps(self, eta: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
        """The expected number of clumps, and a clump's shape and scale."""
        mean, phi, power = np.exp(eta), np.exp(theta[0]), _shared_power(theta)
        rate = mean ** (2 - power) / (phi * (2 - power))
        return rate, (2 - power) / (power - 1), phi * (power - 1) * mean ** (power - 1)

    def cdf(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        rate, shape, scale = self._clumps(eta, theta)
        out = np.exp(-rate)
        positive = np.flatnonzero(y > 0)
        for start in range(0, len(positive), CHUNK):
            rows = positive[start : start + CHUNK]
            clumps, stride = _window(rate[rows], np.sqrt(rate[rows]))
            chance = np.exp(clumps * np.log(rate[rows, None]) - rate[rows, None] - gammaln(clumps + 1))
            out[rows] += stride * (chance * gammainc(clumps * shape, (y / scale)[rows, None])).sum(axis=1)
        return np.minimum(out, 1)

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        rate, shape, scale = self._clumps(eta, theta)
        return rng.gamma(rng.poisson(rate) * shape, scale)

    def log_scale_variance(self, eta: np.ndarray, theta: np.ndarray) -> float:
        return float(np.log1p(np.exp(theta[0]).mean() * np.exp(eta).mean() ** (_shared_power(theta) - 2)))


DISTRIBUTION = Tweedie()
