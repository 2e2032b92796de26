"""The factors whose levels should link the years: those of the model, and the vessel."""

from dataclasses import dataclass

import numpy as np

from cpue._model.effects import RandomEffect, term_of
from cpue._model.fit import Fit
from cpue._model.user_terms import terms_of
from cpue._review.diagnostics.evidence import Evidence

_LEVELS_A_YEAR = 3


@dataclass(frozen=True, eq=False)
class LinkingFactor:
    """`effects` has its random intercept in each part, by the part's name. It is empty if there is none."""

    name: str
    codes: np.ndarray
    effects: dict[str, RandomEffect]
    is_fixed: bool = False

    @property
    def in_model(self) -> bool:
        return self.is_fixed or bool(self.effects)


def linking_factors(evidence: Evidence) -> list[LinkingFactor]:
    """Trips, sets and terms with the year in them are left out, since they do not continue from year to year."""
    fit, found = evidence.fit, dict[str, LinkingFactor]()
    own_terms, rows = terms_of(fit.setup.options), fit.rows(fit.setup.records)
    for part in fit.parts:
        for effect in part.predictor.effects:
            term = term_of(effect)
            if not isinstance(effect, RandomEffect) or term is None or term not in own_terms:
                continue
            if term.kind == "random" and term.intercept and "year" not in term.variables:
                name = ":".join(piece.expression for piece in term.pieces)
                if name not in found:
                    codes = effect.columns(rows)[0][:, 0] // len(effect.sds)
                    found[name] = LinkingFactor(name, codes.astype(np.int64), {})
                found[name].effects[part.name] = effect
    vessel = evidence.vessel
    for name, grouping in evidence.groupings.items():
        is_fixed = has_fixed_levels(fit, name)
        if name not in found and (is_fixed or name == vessel):
            found[name] = LinkingFactor(name, grouping.codes, {}, is_fixed)
    return [own for own in found.values() if own.name == vessel or not is_short_lived(evidence, own)]


def is_short_lived(evidence: Evidence, factor: LinkingFactor) -> bool:
    """Whether it has many levels, and nearly all of them last a year or run just into the next."""
    table = evidence.by_year(factor.codes, np.ones(len(factor.codes)))
    spans = (table > 0).sum(axis=0)
    many = len(spans) >= _LEVELS_A_YEAR * len(evidence.years)
    return bool(many and np.mean(spans <= 1) >= 0.75 and np.mean(spans <= 2) >= 0.99)


def has_fixed_levels(fit: Fit, name: str) -> bool:
    """Whether a fixed term gives each level of a column its own effect."""
    is_text = fit.setup.records[name].dtype.kind not in "iuf"
    return any(
        piece.column == name and (piece.as_factor or is_text)
        for term in terms_of(fit.setup.options)
        if term.kind == "fixed"
        for piece in term.pieces
    )
