"""How much of the catch a fit explains: deviance, conditional R² and conditional AIC."""

import numpy as np

from cpue._engine.priors import BoundField, BoundIndependent
from cpue._families.family import DeltaFamily, Response
from cpue._model.effects import Effect, FieldEffect, RandomEffect
from cpue._model.fit import Fit, Part


def conditional_log_likelihood(fit: Fit) -> float:
    """log p(catch | estimated random effects)."""
    total = 0.0
    for response, eta, theta, weights in _responses(fit):
        y = response.y[response.rows]
        distinct, which = np.unique(y, return_inverse=True)
        density = (
            response.likelihood.expansion(y, eta, theta)[0]
            + response.likelihood.normalizer(distinct, theta)[which]
        )
        total += weights @ density
    return float(total)


def effective_parameters(fit: Fit) -> float:
    """p + q − tr(H⁻¹Q)."""
    return fit.parameter_count + sum(
        float(prior.effective_size(solution.conditional_covariance))
        for solution in fit.solutions
        for prior in solution.point.parts
        if isinstance(prior, BoundField | BoundIndependent)
    )


def conditional_aic(fit: Fit) -> float:
    return 2 * effective_parameters(fit) - 2 * conditional_log_likelihood(fit)


def deviance_explained(fit: Fit) -> float:
    """Against a model with one constant for each part, at the fit's dispersion."""
    family, records = fit.family, fit.setup.records
    catch, effort = records["catch"].to_numpy(float), records["effort"].to_numpy(float)
    null = np.array(family.starts(catch, effort))[:, None] + np.zeros(len(catch))
    null[family.parts.index(family.effort_part)] += np.log(effort)
    fitted = constant = 0.0
    for (response, eta, theta, weights), (_, level, _, _) in zip(
        _responses(fit), _responses(fit, null), strict=True
    ):
        y = response.y[response.rows]
        fitted += weights @ response.likelihood.expansion(y, eta, theta)[0]
        constant += _best_constant(response, level, theta, weights)
    # The saturated model has every encounter right, which adds nothing, and every amount at its best.
    counted = (catch > 0) | family.distribution.allows_zero
    best = family.distribution.best_eta(catch[counted], fit.dispersion)
    saturated = (
        fit.setup.weights[counted] @ family.distribution.kernel(catch[counted], best, fit.dispersion)[0]
    )
    return float((fitted - constant) / (saturated - constant)) if saturated > constant else float("nan")


def conditional_r2(fit: Fit) -> dict[str, float]:
    """Nakagawa and Schielzeth's for each part. A field counts as the variance of its values over the records."""
    return {part.name: _r2(fit, part) for part in fit.parts}


def _r2(fit: Fit, part: Part) -> float:
    informative = part.predictor.spec.informative
    if not informative.any():
        return float("nan")
    rows = fit.rows(fit.setup.records[informative])

    def is_intercept(effect: Effect) -> bool:
        return isinstance(effect, RandomEffect) and effect.encoder.term.kind == "random"

    explained = part.contribution(rows, lambda e: not (is_intercept(e) or isinstance(e, FieldEffect))).var(
        ddof=1
    )
    for effect in part.predictor.effects:
        if isinstance(effect, FieldEffect):
            explained += part.contribution(rows, {effect}.__contains__).var(ddof=1)
        elif isinstance(effect, RandomEffect) and is_intercept(effect):
            explained += np.exp(2 * part.solution.theta[effect.sd.name])
    if part.name == "encounter":
        own = np.pi**2 / (3 if isinstance(fit.family, DeltaFamily) else 6)
    else:
        own = fit.family.distribution.log_scale_variance(
            fit.family.mixture(fit.record_eta)[1], fit.dispersion
        )
    return float(explained / (explained + own))


def _responses(
    fit: Fit, eta: np.ndarray | None = None
) -> list[tuple[Response, np.ndarray, np.ndarray, np.ndarray]]:
    """Each likelihood with its own predictors, parameters and weights."""
    eta, family = fit.record_eta if eta is None else eta, fit.family
    return [
        (
            response,
            eta[[family.parts.index(part) for part in response.parts]][:, response.rows],
            fit.dispersion,
            fit.setup.weights[response.rows],
        )
        for response in family.responses(fit.setup.records["catch"].to_numpy(float))
    ]


def _best_constant(response: Response, eta: np.ndarray, theta: np.ndarray, weights: np.ndarray) -> float:
    """The highest kernel that adding a constant to each predictor can reach."""
    y = response.y[response.rows]
    for _ in range(50):
        value, first, second = (term @ weights for term in response.likelihood.expansion(y, eta, theta)[:3])
        step = np.linalg.lstsq(-second, first)[0]
        if abs(step @ first) < 1e-8:
            break
        eta = eta + (step / max(1.0, np.abs(step).max()))[:, None]
    return float(value)
