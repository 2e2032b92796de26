"""How one or two linear predictors and a distribution make a model of the catch."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from cpue._engine.observations import Likelihood
from cpue._families.distribution import Distribution, Expansion
from cpue._families.encounter import Bernoulli, PoissonLink, log_logit_chance, log_poisson_chance


@dataclass(frozen=True)
class Response:
    """One likelihood: the predictors it reads, the records it covers and their values."""

    likelihood: Likelihood
    parts: tuple[str, ...]
    rows: np.ndarray
    y: np.ndarray


@dataclass(frozen=True)
class Family:
    """One predictor: the catch has mean effort × exp(η).

    Below, `eta` is (parts, records), with log effort already in the part named `effort_part`.
    """

    distribution: Distribution

    @property
    def parts(self) -> tuple[str, ...]:
        return ("catch",)

    @property
    def effort_part(self) -> str:
        return self.parts[0]

    @property
    def allows_zero(self) -> bool:
        return self.distribution.allows_zero or len(self.parts) > 1

    def responses(self, catch: np.ndarray) -> list[Response]:
        return [Response(self.distribution, self.parts, np.ones(len(catch), bool), catch)]

    def starts(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        """A first guess at each predictor's level."""
        return [float(np.log(catch.sum() / effort.sum()))]

    def log_mean_terms(self, eta: np.ndarray) -> list[Expansion]:
        """The log mean is a sum of one function of each predictor: these, with three derivatives each."""
        ones, zeros = np.ones(eta.shape[1]), np.zeros(eta.shape[1])
        return [(row, ones, zeros, zeros) for row in eta]

    def mean(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(sum(term[0] for term in self.log_mean_terms(eta)))

    def mixture(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance that the catch comes from the distribution rather than being zero, and its mean if so."""
        return np.ones(eta.shape[1]), np.exp(eta[0])

    def cdf_interval(
        self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """P(Y < y) and P(Y ≤ y)."""
        chance, mean = self.mixture(eta)
        with np.errstate(divide="ignore"):
            upper = lower = 1 - chance + chance * self.distribution.cdf(y, mean, theta)
        if self.distribution.is_count:
            lower = 1 - chance + chance * self.distribution.cdf(np.maximum(y - 1, 0), mean, theta)
        return np.where(y > 0, lower, 0.0), upper

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        chance, mean = self.mixture(eta)
        return self.distribution.draw(rng, mean, theta) * (rng.random(len(mean)) < chance)


class DeltaFamily(Family):
    """A logit model of encounters, and a model of the positive catches, which alone sees effort."""

    @property
    def parts(self) -> tuple[str, ...]:
        return ("encounter", "positive")

    @property
    def effort_part(self) -> str:
        return "positive"

    def responses(self, catch: np.ndarray) -> list[Response]:
        return [
            Response(Bernoulli(), ("encounter",), np.ones(len(catch), bool), (catch > 0).astype(float)),
            Response(self.distribution, ("positive",), catch > 0, catch),
        ]

    def starts(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        caught = catch > 0
        return [
            float(np.log((caught.sum() + 1) / ((~caught).sum() + 1))),
            *super().starts(catch, effort[caught]),
        ]

    def log_mean_terms(self, eta: np.ndarray) -> list[Expansion]:
        return [log_logit_chance(eta[0]), *super().log_mean_terms(eta[1:])]

    def mixture(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return expit(eta[0]), np.exp(eta[1])


class PoissonLinkFamily(Family):
    """Groups are met at a rate effort × exp(η₁), and weigh exp(η₂) on average."""

    @property
    def parts(self) -> tuple[str, ...]:
        return ("encounter", "positive")

    def responses(self, catch: np.ndarray) -> list[Response]:
        return [Response(PoissonLink(self.distribution), self.parts, np.ones(len(catch), bool), catch)]

    def starts(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        groups = float(np.log(-np.log(((catch == 0).sum() + 1) / (len(catch) + 2)) / np.median(effort)))
        return [groups, super().starts(catch, effort)[0] - groups]

    def mixture(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_chance = log_poisson_chance(eta[0])[0]
        return np.exp(log_chance), np.exp(eta[0] + eta[1] - log_chance)
