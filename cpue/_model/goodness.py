"""How much of the catch a fit explains: deviance, conditional R² and conditional AIC."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._engine.priors import BoundField, BoundIndependent
from cpue._families.family import PoissonLinkFamily
from cpue._model.effects import Effect, FieldEffect, RandomEffect
from cpue._model.fit import Fit, Part
from cpue._model.predictor import is_random_intercept
from cpue._model.responses import WeightedResponse, weighted_responses
from cpue._model.term_priors import BoundBlocks

SAMPLED = 5000  # catches, to see whether so many repeat that it is faster to take each value once


@dataclass(frozen=True)
class _Records:
    """The records of one likelihood, with its estimated parameters. `numbers` are its parts' among the family's."""

    response: WeightedResponse
    numbers: list[int]
    y: np.ndarray
    weights: np.ndarray
    theta: np.ndarray

    def sums(self, eta: np.ndarray) -> list[np.ndarray]:
        """The weighted sums of the kernel and its first two derivatives, given `eta` for all parts and records."""
        own = eta[self.numbers][:, self.response.rows]
        return [
            term @ self.weights for term in self.response.likelihood.expansion(self.y, own, self.theta)[:3]
        ]


def conditional_log_likelihood(fit: Fit) -> float:
    """log p(catch | estimated random effects)."""
    total = 0.0
    for own in _records(fit):
        y, weights = own.y, own.weights
        if len(pd.unique(sample := y[:: 1 + len(y) // SAMPLED])) < len(sample) / 2:
            which, y = pd.factorize(y)
            weights = np.bincount(which, weights)
        total += weights @ own.response.likelihood.normalizer(y, own.theta)
        total += float(own.sums(fit.record_eta)[0])
    return float(total)


def effective_parameters(fit: Fit) -> float:
    """p + q − tr(H⁻¹Q)."""
    return fit.parameter_count + sum(
        float(prior.effective_size(solution.conditional_covariance))
        for solution in fit.solutions
        for prior in solution.point.parts
        if isinstance(prior, BoundField | BoundIndependent | BoundBlocks)
    )


def conditional_aic(fit: Fit) -> float:
    return 2 * effective_parameters(fit) - 2 * conditional_log_likelihood(fit)


def deviance_explained(fit: Fit) -> float:
    """Against a model with one constant for each part, at the fit's dispersion."""
    family, records = fit.family, fit.setup.records
    catch, effort = records["catch"].to_numpy(float), records["effort"].to_numpy(float)
    null = np.array(family.starts(catch, effort))[:, None] + np.zeros(len(catch))
    null[[part == family.effort_part for part in family.parts]] += np.log(effort)
    groups, distribution = _records(fit), family.distribution
    fitted, constant = sum(own.sums(fit.record_eta)[0] for own in groups), _best_constant(groups, null)
    # The saturated model predicts every encounter, which adds zero, and has the best η for every amount.
    saturated = 0.0
    for own in (own for own in groups if own.response.parts[-1] == family.parts[-1]):
        counted = (own.y > 0) | distribution.allows_zero
        best = distribution.best_eta(own.y[counted], own.theta)
        saturated += own.weights[counted] @ distribution.kernel(own.y[counted], best, own.theta)[0]
    return float((fitted - constant) / (saturated - constant)) if saturated > constant else float("nan")


def conditional_r2(fit: Fit) -> dict[str, float]:
    """Nakagawa and Schielzeth's for each part. A field counts as the variance of its values over the records."""
    return {part.name: _r2(fit, part) for part in fit.parts}


def _r2(fit: Fit, part: Part) -> float:
    informative = part.predictor.spec.informative
    if not informative.any():
        return float("nan")
    rows = fit.rows(fit.setup.records)

    def variance(keep: Callable[[Effect], bool]) -> float:
        return float(part.contribution(rows, keep)[informative].var(ddof=1))

    explained = variance(lambda effect: not (is_random_intercept(effect) or isinstance(effect, FieldEffect)))
    for effect in part.predictor.effects:
        if isinstance(effect, FieldEffect):
            explained += variance({effect}.__contains__)
        elif isinstance(effect, RandomEffect) and is_random_intercept(effect):
            explained += np.exp(2 * part.solution.theta[effect.sd.name])
    if part.name == "encounter":
        own = np.pi**2 / (6 if isinstance(fit.family, PoissonLinkFamily) else 3)
    else:
        own = fit.family.distribution.log_scale_variance(
            fit.family.mixture(fit.record_eta)[1], fit.dispersion
        )
    return float(explained / (explained + own))


def _records(fit: Fit) -> list[_Records]:
    theta = fit.theta
    return [
        _Records(
            own,
            [fit.family.parts.index(part) for part in own.parts],
            own.y[own.rows],
            own.weights[own.rows],
            np.array([theta[parameter.name] for parameter in own.parameters]),
        )
        for own in weighted_responses(fit.setup)
    ]


def _best_constant(groups: list[_Records], eta: np.ndarray) -> float:
    """The highest kernel that adding a constant to each predictor can reach."""
    for _ in range(50):
        value, first, second = 0.0, np.zeros(len(eta)), np.zeros((len(eta), len(eta)))
        for own in groups:
            kernel, slopes, curvature = own.sums(eta)
            value += float(kernel)
            first[own.numbers] += slopes
            second[np.ix_(own.numbers, own.numbers)] += curvature
        step = np.linalg.lstsq(-second, first)[0]
        if abs(step @ first) < 1e-8:
            break
        eta = eta + (np.sign(step @ first) * step / max(1.0, np.abs(step).max()))[:, None]
    return value
