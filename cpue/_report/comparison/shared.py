"""The parts that the reports of treatments and of the user's models have in common."""

from collections.abc import Sequence

from cpue._common.finding import Rank
from cpue._common.page import Block, Plot, Section
from cpue._common.wording import listed
from cpue._derived.strata import is_stratified
from cpue._logbook.confidentiality import Confidentiality
from cpue._report.comparison.figures import ComparisonPlots
from cpue._report.elements import SIMULATED, warning_section
from cpue._report.finding import is_simulated
from cpue._review.comparison.study import BEST_FIT_CAUTION, Study


def framed_finding(study: Study, choice: Sequence[str], rule: Confidentiality) -> list[str]:
    """What is wrong with every model, then `choice`, then how far the indices differ."""
    found = []
    if failed := [name for name, own in study.analyses.items() if not own.converged]:
        found.append(
            f"Not converged: {', '.join(failed)}. Do not rely on those rows before you have read the warnings."
        )
    serious = [own for own in study.findings if own.rank == Rank.SERIOUS]
    of_all = {own.text for own in study.first.findings}  # the others begin with their models' names
    shared = [own.summary for own in serious if own.text in of_all]
    if shared:
        found.append(f"Every index may be misleading: {shared[0]}. Read the warnings below.")
    found += choice
    if serious and not shared:
        doubtful = [
            name
            for name, own in study.analyses.items()
            if any(one.rank == Rank.SERIOUS for one in own.findings)
        ]
        found.append(
            f"The index may be misleading for {listed(doubtful)}. The largest finding is that {serious[0].summary}. "
            "Read the warnings below."
        )
    if is_simulated(study.first):
        found.append(SIMULATED)
    if len(study.analyses) > 1 and len(spread := study.spread) > 1:
        found.append(
            f"The highest index is {spread.median():.0%} above the lowest in a typical year, and "
            f"{spread.max():.0%} in {spread.idxmax()}, when they differ most."
        )
    return [*map(rule.text, found), BEST_FIT_CAUTION]


def warnings(study: Study) -> Section:
    """The caution about the best fit is in the finding, so it is not repeated here."""
    return warning_section(own for own in study.findings if own.text != BEST_FIT_CAUTION)


def index_plot(study: Study) -> Plot:
    caption = "The area-weighted index of each model with nominal CPUE, and its coefficient of variation."
    if any(is_stratified(fit.setup) for fit in study.fits.values()):
        caption += " The CV of a stratified model assumes known strata, with uniform density in each."
    return Plot("indices", ComparisonPlots(study).indices(), caption)


def index_section(study: Study) -> Section:
    plots = ComparisonPlots(study)
    weightings = (
        "Each index weighted by area, with its 95% interval, and with equal weights for all strata or cells."
    )
    blocks: list[Block] = [index_plot(study), Plot("weightings", plots.weightings(), weightings)]
    if len(study.influence):
        caption = (
            "The annual influence of each term under every model. A value of 1.2 means that the term raised that "
            "year's nominal CPUE by 20%. Where the lines differ, the indices differ too."
        )
        blocks.append(Plot("influence", plots.influence(), caption))
    return Section("The indices", blocks)


def validation_plots(study: Study) -> list[Block]:
    plan = study.plan
    if study.scores["r2"].isna().all():
        return []
    folds = f"each of {plan.repeats} × {plan.folds} folds"
    where = {
        "random": f"{folds}, drawn at random within each year",
        "trip": f"{folds} of whole trips (by {listed(plan.trip or ())})",
        "block": f"{folds} of squares with sides of {plan.block_size or 0:g} km",
        "year": f"each of the last {plan.folds} years, from the years before it",
    }
    caption = f"How well {'log ' * study.scoring.of_logs}CPUE is predicted in {where[plan.kind]}."
    return [Plot("cross-validation", ComparisonPlots(study).cross_validation(), caption)]
