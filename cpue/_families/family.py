"""How one or two linear predictors and a distribution make a model of the catch."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from cpue._engine.component import nudged, slope
from cpue._engine.observations import Likelihood
from cpue._families.distribution import Distribution, Expansion, identity
from cpue._families.encounter import (
    Bernoulli,
    PoissonEncounter,
    PoissonLink,
    log_logit_chance,
    log_poisson_chance,
)

NO_THETA = np.zeros(0)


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
    density_name = "catch per unit effort"

    @property
    def parts(self) -> tuple[str, ...]:
        return ("catch",)

    @property
    def effort_part(self) -> str | None:
        return self.parts[0]

    @property
    def allows_zero(self) -> bool:
        return self.distribution.allows_zero or len(self.parts) > 1

    @property
    def mean_reads_theta(self) -> bool:
        """Whether the mean depends on the dispersion. Such a mean is not proportional to effort either."""
        return not self.distribution.has_log_link and self.effort_part is not None

    def quantity(self, part: str) -> str:
        """What exp(η) is, for a part."""
        return (
            "the catch rate" if self.distribution.has_log_link else "the catch rate before zeros are removed"
        )

    def observed(self, catch: np.ndarray, effort: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The catch and the effort as this family counts them."""
        return catch, effort

    def responses(self, catch: np.ndarray) -> list[Response]:
        return [Response(self.distribution, self.parts, np.ones(len(catch), bool), catch)]

    def responses_by_part(self, catch: np.ndarray) -> list[Response]:
        """The same likelihood as one factor for each part, so that each can have its own weights."""
        return self.responses(catch)

    def starts(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        """A first guess at each predictor's level."""
        return [float(np.log(catch.sum() / effort.sum()))]

    def log_mean_terms(self, eta: np.ndarray, theta: np.ndarray = NO_THETA) -> list[Expansion]:
        """The log mean is a sum of one function of each predictor: these, with three derivatives each."""
        return [*map(identity, eta[:-1]), self.distribution.log_mean(eta[-1], theta)]

    def mean(self, eta: np.ndarray, theta: np.ndarray = NO_THETA) -> np.ndarray:
        return np.exp(sum(term[0] for term in self.log_mean_terms(eta, theta)))

    def log_rate_terms(self, eta: np.ndarray, theta: np.ndarray, effort: float) -> list[Expansion]:
        """`log_mean_terms` of the catch per unit effort in a record of this effort, for an `eta` without effort."""
        if not self.mean_reads_theta:
            return self.log_mean_terms(eta, theta)
        *others, (value, *derivatives) = self.log_mean_terms(
            np.r_[eta[:-1], eta[-1:] + np.log(effort)], theta
        )
        return [*others, (value - np.log(effort), *derivatives)]

    def log_rate_slopes(self, eta: np.ndarray, theta: np.ndarray, effort: float) -> np.ndarray:
        """The derivatives of that log rate in θ, as (parameters, records)."""
        steps = (nudged(theta, which) for which in range(len(theta)))
        return np.array([slope(self.log_rate_terms(eta, step, effort)[-1][0]) for step in steps])

    def mixture(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chance that the catch comes from the distribution rather than being zero, and its η if so."""
        return np.ones(eta.shape[1]), eta[0]

    def cdf_interval(
        self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """P(Y < y) and P(Y ≤ y)."""
        chance, own = self.mixture(eta)
        with np.errstate(divide="ignore"):
            upper = lower = 1 - chance + chance * self.distribution.cdf(y, own, theta)
        if self.distribution.is_count:
            lower = 1 - chance + chance * self.distribution.cdf(np.maximum(y - 1, 0), own, theta)
        return np.where(y > 0, lower, 0.0), upper

    def draw(self, rng: np.random.Generator, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        chance, own = self.mixture(eta)
        return self.distribution.draw(rng, own, theta) * (rng.random(len(own)) < chance)


class EncounterFamily(Family):
    """The encounter part of a delta model on its own. Neither the size of a catch nor effort enters it."""

    density_name = "chance of a catch"

    @property
    def parts(self) -> tuple[str, ...]:
        return ("encounter",)

    @property
    def effort_part(self) -> None:
        return None

    def quantity(self, part: str) -> str:
        return "the odds of a catch"

    def observed(self, catch: np.ndarray, effort: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (catch > 0).astype(float), np.ones(len(catch))

    def responses(self, catch: np.ndarray) -> list[Response]:
        return super().responses((catch > 0).astype(float))

    def starts(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        return [_log_odds(catch)]

    def cdf_interval(
        self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return super().cdf_interval((y > 0).astype(float), eta, theta)


class DeltaFamily(Family):
    """A logit model of encounters, and a model of the positive catches, which is the only part that uses effort."""

    @property
    def parts(self) -> tuple[str, ...]:
        return ("encounter", "positive")

    @property
    def effort_part(self) -> str:
        return "positive"

    def quantity(self, part: str) -> str:
        if part == "encounter":
            return "the odds of a catch"
        return "the positive catch rate" if self.distribution.has_log_link else super().quantity(part)

    def responses(self, catch: np.ndarray) -> list[Response]:
        return [
            Response(Bernoulli(), ("encounter",), np.ones(len(catch), bool), (catch > 0).astype(float)),
            Response(self.distribution, ("positive",), catch > 0, catch),
        ]

    def starts(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        return [_log_odds(catch), *super().starts(catch, effort[catch > 0])]

    def log_mean_terms(self, eta: np.ndarray, theta: np.ndarray = NO_THETA) -> list[Expansion]:
        return [log_logit_chance(eta[0]), *super().log_mean_terms(eta[1:], theta)]

    def mixture(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return expit(eta[0]), eta[1]


class PoissonLinkFamily(Family):
    """Groups of fish are encountered at a rate effort × exp(η₁), and weigh exp(η₂) on average."""

    @property
    def parts(self) -> tuple[str, ...]:
        return ("encounter", "positive")

    def quantity(self, part: str) -> str:
        return "the encounter rate of groups" if part == "encounter" else "the weight of a group"

    def responses(self, catch: np.ndarray) -> list[Response]:
        return [Response(PoissonLink(self.distribution), self.parts, np.ones(len(catch), bool), catch)]

    def responses_by_part(self, catch: np.ndarray) -> list[Response]:
        return [
            Response(
                PoissonEncounter(), ("encounter",), np.ones(len(catch), bool), (catch > 0).astype(float)
            ),
            Response(PoissonLink(self.distribution, amounts_only=True), self.parts, catch > 0, catch),
        ]

    def starts(self, catch: np.ndarray, effort: np.ndarray) -> list[float]:
        groups = float(np.log(-np.log(((catch == 0).sum() + 1) / (len(catch) + 2)) / np.median(effort)))
        return [groups, super().starts(catch, effort)[0] - groups]

    def mixture(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        log_chance = log_poisson_chance(eta[0])[0]
        return np.exp(log_chance), eta[0] + eta[1] - log_chance


def _log_odds(catch: np.ndarray) -> float:
    return float(np.log(((catch > 0).sum() + 1) / ((catch == 0).sum() + 1)))
