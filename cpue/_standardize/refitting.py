"""One fit, with the refits that come before it and after it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cpue._common.finding import as_findings
from cpue._logbook.logbook import Logbook
from cpue._model.setup import NOMINAL, Setup
from cpue._review.analysis import Analysis, analyse
from cpue._review.refits import refit_map
from cpue._review.retrospective import check_peels, retrospective
from cpue._review.selection import SelectionPlan, select_terms
from cpue._review.sensitivity import knot_sensitivity
from cpue._treatments import treatment_for


@dataclass(frozen=True)
class Refits:
    selection: SelectionPlan | None
    knot_counts: Sequence[int]
    peels: int
    workers: int | None

    def check(self, setup: Setup) -> None:
        check_peels(setup, self.peels)
        if self.selection is not None:
            self.selection.check(setup.options)


def analyse_with_refits(logbook: Logbook, setup: Setup, refits: Refits) -> Analysis:
    """`setup` has had no treatment of space yet."""
    if setup.options.method == NOMINAL:
        return analyse(logbook, setup)
    refits.check(setup)
    setup = treatment_for(setup.options.method).prepare(setup)
    each = refit_map(setup, refits.workers)
    if refits.selection is None:
        analysis = analyse(logbook, setup)
    else:
        chosen = select_terms(setup, refits.selection, each)
        analysis = analyse(logbook, replace(setup, options=chosen.options), chosen.start)
        analysis = replace(analysis, selection=chosen.table).with_findings(*chosen.findings)
    fit = analysis.fit
    assert fit is not None
    if refits.knot_counts:
        table, notes = knot_sensitivity(fit, analysis.index, refits.knot_counts)
        analysis = replace(analysis, knot_sensitivity=table).with_findings(*as_findings("knots", notes))
    if refits.peels:
        found = retrospective(fit, analysis.index, refits.peels, each)
        analysis = replace(analysis, retrospective=found).with_findings(*found.findings())
    return analysis
