"""Whether the family describes the catches: their sum, their spread by year, and the residuals' shape."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from cpue._common.finding import Finding, Rank
from cpue._model.weights import part_weights
from cpue._review.diagnostics.evidence import CLEAR, SERIOUS_CHANGE, Evidence
from cpue._review.diagnostics.other_families import better_family

# With 100,000 records any misfit is significant, so a finding also needs one of some size.
NOTABLE_MORAN = 0.05
NOTABLE_DISTANCE = 0.05
SERIOUS_SPREAD = 1.4  # of the residuals: the variance is twice what the family allows
_SIGNIFICANT = 0.005
_FEW_OUTLIERS = 3
_MOST_SIMULATED = 1_000_000  # catches


def misfit(evidence: Evidence) -> Iterator[Finding]:
    yield from _family(evidence)
    yield from _spread_by_year(evidence)
    yield from _spatial_pattern(evidence)


def fitted_over_observed(evidence: Evidence) -> float:
    """The ratio of the sums of the catches."""
    weights = _weights(evidence)
    return float(weights @ evidence.expected / (weights @ evidence.catch))


def few_outliers(evidence: Evidence) -> np.ndarray:
    """The records that the sums leave out. A few outliers have their own check, and do not show a wrong family."""
    return evidence.outliers & (evidence.outliers.sum() <= _FEW_OUTLIERS)


def _weights(evidence: Evidence) -> np.ndarray:
    return part_weights(evidence.fit.setup, evidence.fit.parts[0].name) * ~few_outliers(evidence)


def _family(evidence: Evidence) -> Iterator[Finding]:
    shape, ratio = evidence.normality, fitted_over_observed(evidence)
    family, gap = evidence.fit.setup.options.family, abs(ratio - 1)
    poor = shape.distance > NOTABLE_DISTANCE and shape.p_value < _SIGNIFICANT
    if not poor and not gap >= SERIOUS_CHANGE:
        return
    better = better_family(evidence) if min(shape.p_value, shape.skew_p_value) < _SIGNIFICANT else None
    remedy = "Compare the index under another --family, and look for a missing term in the residual plots."
    if better:
        remedy = (
            f"Use --family {better.name}, which fits better: with the same predictors, its AIC on "
            f"{better.records:,} records is lower by {better.gain:,.0f}."
        )
    if gap >= SERIOUS_CHANGE and (better or _beyond_chance(evidence)):
        size = (
            f"{ratio:,.1f} times"
            if ratio >= 2
            else f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"
        )
        yield Finding(
            "fitted-catch",
            Rank.SERIOUS,
            f"The fitted catch is {size} the observed catch, so the totals are likely to be too "
            f"{'high' if ratio > 1 else 'low'} by the same factor. The {family} family does not describe these "
            "catches.",
            remedy,
            gap,
            f"the fitted catch is {size} the observed catch",
        )
    elif poor:
        too_wide = shape.sd >= SERIOUS_SPREAD
        yield Finding(
            "residual-shape",
            Rank.SERIOUS if too_wide else Rank.CAUTION,
            f"The {family} family fits these catches poorly. The quantile residuals should be standard normal, "
            f"but their Kolmogorov distance from it is {shape.distance:.2f} and their SD is {shape.sd:.2f}."
            + " The intervals are too narrow."
            * too_wide,
            remedy,
            summary=f"the catches vary more than the {family} family allows, so the intervals are too narrow",
        )


def _beyond_chance(evidence: Evidence) -> bool:
    """Whether the gap is large beside the scatter of the sums of catches simulated from the fit."""
    fit, weights = evidence.fit, _weights(evidence)
    rng = np.random.default_rng([fit.setup.options.seed, 2])
    count = int(np.clip(_MOST_SIMULATED // len(weights), 20, 200))
    sums = np.array([weights @ fit.family.draw(rng, evidence.eta, fit.dispersion) for _ in range(count)])
    logs = np.log(sums[sums > 0])
    return len(logs) > 1 and bool(abs(np.log(fitted_over_observed(evidence))) > CLEAR * logs.std())


def _spread_by_year(evidence: Evidence) -> Iterator[Finding]:
    """A lognormal index follows the geometric mean, which departs from the mean if the catches' spread changes."""
    fit, distribution = evidence.fit, evidence.fit.family.distribution
    if distribution.is_count or distribution.allows_zero or evidence.judged.sum() < 2:
        return
    weights = _weights(evidence) * (evidence.catch > 0)
    used = weights > 0
    chance, eta = (own[used] for own in fit.family.mixture(evidence.eta))
    residuals = ndtri((1 - (1 - evidence.probabilities[used]) / chance).clip(1e-15, 1 - 1e-15))
    codes, years = evidence.year_codes[used], len(evidence.years)
    counts = np.bincount(codes, minlength=years)
    with np.errstate(all="ignore"):
        sums = np.bincount(codes, weights[used] * evidence.catch[used] / np.exp(eta), years)
        ratio = sums / np.bincount(codes, weights[used], years)
        variance = np.bincount(codes, residuals**2, years) / counts / np.mean(residuals**2)
        # The normal approximation of Wilson and Hilferty (1931).
        z = (np.cbrt(variance) - 1 + 2 / (9 * counts)) / np.sqrt(2 / (9 * counts))
    change = evidence.largest_change(ratio, _clear_years(z, evidence.years, evidence.judged & (counts > 0)))
    if change:
        family = fit.setup.options.family
        gamma = family.rpartition("-")[0] + "-" * ("-" in family) + "gamma"
        yield Finding(
            "spread-by-year",
            change.rank,
            f"The spread of the catches differs between years, which the {family} family turns into a change "
            f"of the index. An index that follows the mean, as the gamma's does, would be about {change}.",
            f"Use {f'--family {gamma} or ' * (gamma != family)}--dispersion year.",
            abs(change.size),
            "the spread of the catches changes between years",
        )


def _clear_years(z: np.ndarray, years: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The years that differ clearly by themselves, and those that are part of a clear trend."""
    z, elapsed = np.where(known, z, 0), np.where(known, years - years[known].mean(), 0)
    trend = elapsed @ z / max(np.linalg.norm(elapsed), 1e-9)
    return (np.abs(z) > CLEAR) | ((abs(trend) > CLEAR) & (z * np.sign(trend * elapsed) > 1))


def _spatial_pattern(evidence: Evidence) -> Iterator[Finding]:
    setup = evidence.fit.setup
    moran = evidence.moran
    if moran.statistic >= NOTABLE_MORAN and moran.p_value < _SIGNIFICANT:
        remedy = "Try --method spde."
        if setup.mesh is not None:
            has_yearly = setup.options.spatiotemporal != "off"
            remedy = "Try more --knots." if has_yearly else "Try --spatiotemporal iid."
        yield Finding(
            "residual-pattern",
            Rank.CAUTION,
            f"The model misses some spatial pattern: Moran's I of the residuals is {moran.statistic:.2f}. "
            "The intervals may be too narrow.",
            remedy,
        )
