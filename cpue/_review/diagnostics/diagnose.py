"""The diagnostics that every fit gets."""

from cpue._common.finding import Finding
from cpue._engine.threads import suitable_threads
from cpue._review.diagnostics.dominance import dominant_cells
from cpue._review.diagnostics.evidence import Evidence
from cpue._review.diagnostics.ground import shrinking_ground
from cpue._review.diagnostics.links import linking
from cpue._review.diagnostics.misfit import misfit
from cpue._review.diagnostics.omissions import omitted_terms
from cpue._review.diagnostics.outliers import dominant_records
from cpue._review.diagnostics.variances import large_variances

_DIAGNOSTICS = (
    linking,
    misfit,
    dominant_cells,
    dominant_records,
    large_variances,
    shrinking_ground,
    omitted_terms,
)


def diagnose(evidence: Evidence) -> list[Finding]:
    with suitable_threads(evidence.fit.solutions[0].point.problem.layout):
        return [finding for diagnostic in _DIAGNOSTICS for finding in diagnostic(evidence)]
