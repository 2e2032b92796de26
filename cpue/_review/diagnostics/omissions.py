"""Patterns in the residuals that would move the index if the model had a term for them.

Each test is Hausman's (1978): the year effects of the fit against those with a fixed effect for each group.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from cpue._common.finding import Finding
from cpue._model.effects import FieldEffect
from cpue._model.user_terms import terms_of, user_terms
from cpue._review.diagnostics.evidence import CLEAR, Change, Evidence
from cpue._review.diagnostics.factors import LinkingFactor, has_fixed_levels
from cpue._review.diagnostics.groupings import Grouping, by_position
from cpue._review.diagnostics.two_way import shift_if_fixed, year_covariance

_AREAS_ACROSS = 4


def omitted_terms(evidence: Evidence) -> Iterator[Finding]:
    if evidence.judged.sum() < 2:
        return
    fit = evidence.fit
    terms = terms_of(fit.setup.options)
    settled = {name for term in terms if term.kind == "random" for name in term.variables}
    settled.update(filter(None, [evidence.vessel, fit.setup.season]))
    for name, grouping in evidence.groupings.items():
        is_open = name not in settled and not has_fixed_levels(fit, name)
        if is_open and (change := _change_if_fixed(evidence, grouping.codes, {})):
            yield _omitted(evidence, grouping, change)
    has_fields = any(isinstance(e, FieldEffect) for part in fit.parts for e in part.predictor.effects)
    if has_fields or not fit.setup.has_positions:
        return
    if change := _change_if_fixed(evidence, by_position(fit.setup.records, _AREAS_ACROSS).codes, {}):
        yield Finding(
            "omitted-term",
            change.rank,
            "The residuals differ from place to place, and the fleet has moved between those places. "
            f"With a term for area the index would be about {change}.",
            "Use --method spde with its spatial field.",
            abs(change.size),
            "the fleet has moved, and the model does not fully account for where it fished",
        )


def random_intercept_shift(evidence: Evidence, factor: LinkingFactor) -> Finding | None:
    """A random intercept assumes that new levels are like old ones. With no term, all levels are alike."""
    parts, name = {part.name: part for part in evidence.fit.parts}, factor.name
    precisions = {
        part: float(np.exp(-2 * parts[part].solution.theta[effect.sd.name]))
        for part, effect in factor.effects.items()
    }
    change = _change_if_fixed(evidence, factor.codes, precisions)
    if change is None:
        return None
    fixed = ":".join(f"factor({own})" for own in name.split(":"))
    if not factor.effects:
        return Finding(
            "omitted-term",
            change.rank,
            f"The catch rates differ by {name}, and the share of each level has changed over the years, but "
            f"{name} has no term of its own. With one, the index would be about {change}.",
            f"Add {fixed} to --covariates.",
            abs(change.size),
            f"the model has no term for {name}",
        )
    return Finding(
        "random-intercept-trend",
        change.rank,
        f"The effects of {name} have changed over the years, and the random intercept leaves part of that "
        f"change in the index. With fixed effects the index would be about {change}.",
        f"Use {fixed} in place of the random intercept.",
        abs(change.size),
        f"part of its trend comes from changes in {name}",
    )


def _omitted(evidence: Evidence, grouping: Grouping, change: Change) -> Finding:
    name, options = grouping.name, evidence.fit.setup.options
    roles = {
        role
        for part in evidence.fit.parts
        for term, role in user_terms(options, part.name).items()
        if name in term.variables
    }
    option = "--density" if "density" in roles else "--covariates"
    if name == "effort":
        remedy = "Catch is not proportional to effort: add log(effort) or s(effort) to --covariates."
    elif grouping.values is None:
        remedy = f"Add factor({name}) to {option}."
    else:
        remedy = f"Give it a more flexible term in {option}, such as s({name})."
    return Finding(
        "omitted-term",
        change.rank,
        f"The residuals vary with {name}, and the records have shifted in {name} over the years. A term for "
        f"that pattern could make the index {change}. Only a refit gives the true size, because the model's "
        "other terms may already account for part of it.",
        remedy,
        abs(change.size),
        f"the model misses an effect of {name}",
    )


def _change_if_fixed(evidence: Evidence, codes: np.ndarray, precisions: Mapping[str, float]) -> Change | None:
    """The index's change, if it is both clear and notable. `precisions` are those of a random intercept."""
    fit, count = evidence.fit, len(evidence.years)
    shift, covariance = np.zeros(count), np.zeros((count, count))
    terms = fit.family.log_mean_terms(fit.record_eta, fit.dispersion)
    for part, term, score, weights in zip(fit.parts, terms, *evidence.derivatives, strict=True):
        information = evidence.by_year(codes, weights)
        informed = evidence.judged & (information.sum(axis=1) > 0)
        if informed.sum() < 2:
            continue
        # From the part's scale to that of the log index, less the level that all years share.
        scaling = float(np.mean(term[1])) * informed[:, None] * (np.eye(count) - informed / informed.sum())
        shift += scaling @ shift_if_fixed(information, evidence.by_year(codes, score))
        gap = year_covariance(information) - year_covariance(information, precisions.get(part.name, np.inf))
        covariance += scaling @ gap @ scaling.T
    clear = np.abs(shift) > CLEAR * np.sqrt(covariance.diagonal().clip(min=1e-12))
    return evidence.largest_change(np.exp(shift.clip(-20, 20)), clear)
