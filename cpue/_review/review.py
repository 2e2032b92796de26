"""The checks that every fit gets."""

from collections.abc import Callable, Iterable

from cpue._common.finding import Finding, as_findings
from cpue._derived.abundance import Abundance
from cpue._model.fit import Fit
from cpue._review.cautions import cautions
from cpue._review.family_checks import family_findings
from cpue._review.location_choice.findings import choice_findings
from cpue._review.standard import held_factors, time_effects
from cpue._review.term_notes import dropped_columns, term_notes

Check = Callable[[Fit, Abundance], Iterable[Finding | str]]

CHECKS: dict[str, Check] = {
    "model": cautions,
    "held-factor": held_factors,
    "terms": term_notes,
    "redundant-columns": dropped_columns,
    "time-effects": time_effects,
    "family": family_findings,
    "location-choice": choice_findings,
}


def review(fit: Fit, abundance: Abundance) -> list[Finding]:
    """A check's plain messages become cautions under its name."""
    return [own for name, check in CHECKS.items() for own in as_findings(name, check(fit, abundance))]
