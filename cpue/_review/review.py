"""The checks that every fit gets."""

from collections.abc import Callable, Iterable

from cpue._common.finding import Finding, as_findings
from cpue._derived.abundance import Abundance
from cpue._engine.threads import suitable_threads
from cpue._model.fit import Fit
from cpue._review.cautions import cautions, dropped_columns, term_notes
from cpue._review.diagnostics.dominance import dominant_cells
from cpue._review.diagnostics.evidence import Evidence
from cpue._review.diagnostics.ground import shrinking_ground
from cpue._review.diagnostics.links import linking
from cpue._review.diagnostics.misfit import misfit
from cpue._review.diagnostics.omissions import omitted_terms
from cpue._review.diagnostics.outliers import dominant_records
from cpue._review.diagnostics.variances import large_variances
from cpue._review.family_checks import family_findings
from cpue._review.location_choice.findings import choice_findings
from cpue._review.standard import held_factors, time_effects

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
# These need finite fitted catches.
DIAGNOSTICS = (
    linking,
    misfit,
    dominant_cells,
    dominant_records,
    large_variances,
    shrinking_ground,
    omitted_terms,
)


def review(evidence: Evidence) -> list[Finding]:
    """A check's plain messages become cautions under its name."""
    fit, abundance = evidence.fit, evidence.abundance
    found = [own for name, check in CHECKS.items() for own in as_findings(name, check(fit, abundance))]
    if evidence.is_usable:
        with suitable_threads(fit.solutions[0].point.problem.layout):
            found += [own for diagnostic in DIAGNOSTICS for own in diagnostic(evidence)]
    return found
