"""Whether anything is caught: the logit link, and the Poisson link of Thorson (2018)."""

from dataclasses import dataclass

import numpy as np

from cpue._engine.component import Parameter
from cpue._families.distribution import Distribution, Expansion, Kernel, chain


class Bernoulli(Kernel):
    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        odds = np.exp(-np.abs(eta))  # of the less likely outcome, which keeps both tails accurate
        likely, sign = 1 / (1 + odds), 2 * y - 1
        unlikely, agreement = odds * likely, sign * eta
        curvature = likely * unlikely
        return (
            np.minimum(agreement, 0) - np.log1p(odds),
            sign * np.where(agreement > 0, unlikely, likely),
            -curvature,
            curvature * np.copysign(likely - unlikely, eta),
        )


def log_logit_chance(eta: np.ndarray) -> Expansion:
    """log expit(η) and its three derivatives."""
    return Bernoulli().kernel(np.ones(len(eta)), eta, np.zeros(0))


def log_poisson_chance(eta: np.ndarray) -> Expansion:
    """log(1 − exp(−n)) for n = exp(η), and its three derivatives."""
    groups = np.exp(np.minimum(eta, 6))  # beyond this the chance is 1 to machine precision
    chance = -np.expm1(-groups)
    first = groups * np.exp(-groups) / chance
    bend = 1 - groups - first
    return np.log(chance), first, first * bend, first * (bend**2 - groups - first * bend)


class PoissonEncounter(Kernel):
    """A catch has the chance 1 − exp(−n), with n = exp(η)."""

    def kernel(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        missed = -np.exp(eta)
        return [np.where(y > 0, term, missed) for term in log_poisson_chance(eta)]


@dataclass(frozen=True)
class PoissonLink:
    """p = 1 − exp(−n) with n = exp(η₁), and a positive catch with mean n exp(η₂)/p.

    With `amounts_only` it leaves out the chance of the catch, which `PoissonEncounter` then gives.
    """

    positive: Distribution
    amounts_only: bool = False

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        return self.positive.parameters(y[y > 0])

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.where(y > 0, self.positive.normalizer(np.where(y > 0, y, 1.0), theta), 0)

    def expansion(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        caught, ones, zeros = y > 0, np.ones(len(y)), np.zeros(len(y))
        q = log_poisson_chance(eta[0])
        amount = self.positive.kernel(np.where(caught, y, 1.0), eta[0] + eta[1] - q[0], theta)
        amount = [np.where(caught, term, 0) for term in amount]
        out = chain(amount, [(1 - q[1], -q[2], -q[3]), (ones, zeros, zeros)])
        if self.amounts_only:
            return out
        missed = -np.exp(eta[0])
        for order, term in enumerate(out):
            term[(0,) * order] += np.where(caught, q[order], missed)
        return out
