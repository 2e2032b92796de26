"""Which family fits the catches best, given the predictors of the fit."""

from dataclasses import dataclass

import numpy as np

from cpue._families import FAMILIES
from cpue._families.family import Family
from cpue._review.diagnostics.evidence import Evidence

MOST_RECORDS = 3000
CLEAR_GAIN = 10.0  # in AIC
_STEP = 1e-6  # of a difference in θ. It is accurate enough here, and faster than a complex step
_EXTREME = 6.0  # an encounter rate that was fixed at 0 or 1 must not dominate the regression


@dataclass(frozen=True)
class BetterFamily:
    """`gain` is its fall in AIC on a sample of `records`."""

    name: str
    gain: float
    records: int


def better_family(evidence: Evidence) -> BetterFamily | None:
    """Each family is a regression on the fit's own predictors. That favours the fit's family, and needs no refit."""
    fit = evidence.fit
    own = fit.setup.options.family
    rows = np.flatnonzero(fit.parts[0].predictor.spec.informative | (evidence.catch > 0))
    rows = np.random.default_rng(fit.setup.options.seed).permutation(rows)[:MOST_RECORDS]
    catch, effort = evidence.catch[rows], fit.setup.records["effort"].to_numpy(float)[rows]
    others = [name for name in _candidates(fit.family, catch) if name != own]
    if not others or not catch.any():
        return None
    eta = fit.record_eta[:, rows]
    log_mean = np.log(fit.fitted_catch[rows])
    columns = np.column_stack(
        [np.ones(len(rows)), log_mean, np.log(effort), eta[-1], eta[0].clip(-_EXTREME, _EXTREME)]
    )
    basis, sizes, _ = np.linalg.svd(columns[:, : 3 if len(eta) == 1 else None], full_matrices=False)
    basis = basis[:, sizes > 1e-6 * sizes[0]] * np.sqrt(len(rows))
    aic = {name: _aic(FAMILIES[name], catch, effort, log_mean, basis) for name in [own, *others]}
    # The generalized gamma contains the other two, so it is named only if it is clearly better than both.
    best = min(others, key=lambda name: aic[name] + CLEAR_GAIN * name.endswith("gengamma"))
    gain = aic[own] - aic[best]
    return BetterFamily(best, gain, len(rows)) if CLEAR_GAIN < gain < np.inf else None


def _candidates(family: Family, catch: np.ndarray) -> tuple[str, ...]:
    """Only those whose likelihoods are comparable: counts with counts, and amounts with amounts."""
    if family.effort_part is None:
        return ()
    if family.distribution.is_count:
        return ("negbin", "negbin1", *("delta-negbin",) * bool((catch == 0).any()))
    if (catch == 0).any():
        return ("delta-gamma", "delta-lognormal", "tweedie", "delta-gengamma")
    return ("gamma", "lognormal", "gengamma")


def _aic(
    family: Family, catch: np.ndarray, effort: np.ndarray, log_mean: np.ndarray, basis: np.ndarray
) -> float:
    from scipy.optimize import minimize

    responses, count = family.responses(catch), len(catch)
    parameters = responses[-1].likelihood.parameters(catch[responses[-1].rows])
    pattern = log_mean - np.log(np.exp(log_mean).sum() / effort.sum())
    levels = zip(family.parts, family.starts(catch, effort), strict=True)
    start = (
        np.array([level + pattern * (part == family.effort_part) for part, level in levels]) @ basis / count
    )

    def objective(values: np.ndarray) -> tuple[float, np.ndarray]:
        eta, theta = values[: start.size].reshape(start.shape) @ basis.T, values[start.size :]
        total, in_eta, in_theta = 0.0, np.zeros(eta.shape), np.zeros(len(theta))
        for response in responses:
            numbers = [family.parts.index(part) for part in response.parts]
            y, own = response.y[response.rows], eta[numbers][:, response.rows]
            likelihood = response.likelihood
            value, first = likelihood.expansion(y, own, theta)[:2]
            value = value + likelihood.normalizer(y, theta)
            total += value.sum()
            in_eta[np.ix_(np.array(numbers), response.rows)] += first
            for which in range(len(theta) if response is responses[-1] else 0):
                moved = theta + _STEP * (np.arange(len(theta)) == which)
                change = likelihood.expansion(y, own, moved)[0] + likelihood.normalizer(y, moved) - value
                in_theta[which] = change.sum() / _STEP
        gradient = np.r_[(in_eta @ basis).ravel(), in_theta]
        if not np.isfinite([total, *gradient]).all():
            return 1e10, np.zeros(len(values))
        return -total / count, -gradient / count

    bounds = [(None, None)] * start.size + [(own.lower, own.upper) for own in parameters]
    with np.errstate(all="ignore"):
        found = minimize(
            objective,
            np.r_[start.ravel(), [own.start for own in parameters]],
            jac=True,
            bounds=bounds,
            method="L-BFGS-B",
            options={"gtol": 1e-3, "maxfun": 100},
        )
    return float(2 * count * found.fun + 2 * len(found.x)) if found.fun < 1e10 else np.inf
