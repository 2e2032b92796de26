"""The report's sections on convergence, fit and refits."""

import pandas as pd

from assess._diagnostics.headings import HEADINGS
from assess._production.assessment import Assessment, Case
from assess._production.outputs import by_case, convergence_by_run
from assess._production.report.figures import AssessmentPlots
from assess._production.report.finding import level
from cpue._common.page import Block, Plot, Section, Table, Text


def _readable(frame: pd.DataFrame) -> pd.DataFrame:
    """Plain headings, and R-hat with the third decimal on which it is judged."""
    rhats = {column: frame[column].map("{:.3f}".format) for column in frame if "rhat" in column}
    return frame.assign(**rhats).rename(columns=HEADINGS)


def fit_sections(assessment: Assessment) -> list[Section]:
    runs = by_case(assessment, convergence_by_run)
    errors = {case.name: case.checks.mean_error for case in assessment.cases}
    runs["mean_error"] = runs["case"].map(errors).where(runs["run"] == "all data")
    overview = Table(
        _readable(runs),
        "A fit has converged if every R-hat is under 1.01, every bulk and tail effective size is 400 or "
        "more, and under 0.1% of its draws diverged. The mean error is the mean absolute log residual "
        "of all series.",
    )
    if len(assessment.cases) == 1:
        return [
            Section(
                "Convergence and fit (step 6)", [overview, *_fit_blocks(assessment.cases[0], "", assessment)]
            )
        ]
    return [
        Section("Convergence (step 6)", [overview]),
        *(
            Section(f"Fit of {case.name} (step 6)", _fit_blocks(case, f"-{case.name}", assessment))
            for case in assessment.cases
        ),
    ]


def _fit_blocks(case: Case, tag: str, assessment: Assessment) -> list[Block]:
    checks, plot, interval = case.checks, AssessmentPlots(assessment), level(assessment)
    blocks: list[Block] = [
        Plot(
            f"index-fit{tag}",
            plot.index_fit(case.name),
            f"Observed indices, the median fit, and {interval} posterior predictive bands.",
        ),
        Plot(f"residuals{tag}", plot.residuals(case.name), "Residuals about the median fit."),
        Table(
            _readable(checks.series),
            "The fit to each series. If the runs test has p under 0.05, the residuals keep one sign for too long. "
            "A predictive p near 0 means more scatter than the model expects, and one near 1 means less.",
        ),
    ]
    caption = (
        "Process deviations: log biomass minus its prediction from production and catch. Any other panels show "
        "what the case lets change by year."
    )
    blocks.append(Plot(f"process{tag}", plot.process(case.name), f"{caption} Intervals are {interval}."))
    return blocks + _chain_blocks(case, tag, plot)


def _chain_blocks(case: Case, tag: str, plot: AssessmentPlots) -> list[Block]:
    if not case.fit.parameters():
        return []
    return [
        Plot(
            f"prior-posterior{tag}",
            plot.prior_posterior(case.name),
            "Posteriors, with the priors dashed. Where the two agree, the data have little information.",
        ),
        Plot(f"traces{tag}", plot.traces(case.name), "The four chains, thinned."),
        Plot(f"autocorrelation{tag}", plot.autocorrelation(case.name), "Autocorrelation of the draws."),
        Plot(f"correlations{tag}", plot.correlations(case.name), "Posterior correlations."),
        Table(
            _readable(
                case.checks.parameters.dropna(subset="prior").drop(columns=["prior", "shift_from_prior"])
            ),
            "Effective sample sizes, and how many of the four chains pass the Heidelberger-Welch test at 5%. "
            "A width near that of the prior means that the data have little information.",
        ),
    ]


def refit_section(assessment: Assessment) -> Section:
    blocks: list[Block] = []
    plot = AssessmentPlots(assessment)
    for case in assessment.cases:
        tag, of = (f"-{case.name}", f" of {case.name}") if len(assessment.cases) > 1 else ("", "")
        if peels := case.retrospective:
            blocks += [
                Plot(
                    f"retrospective{tag}", plot.retrospective(case.name), f"Retrospective peels{of}: medians."
                ),
                Table(peels.rho, f"Mohn's ρ{of}: the mean of (peel − full)/full in each peel's last year."),
            ]
            if len(peels.skill):
                caption = (
                    f"Hindcasts{of}, one year ahead. A MASE under 1 is better than repeating the last value."
                )
                blocks.append(Table(_readable(peels.skill), caption))
        if (judged := case.against_constant) is not None:
            caption = (
                f"Changing and constant productivity{of}. A lower MASE, and a ρ nearer zero, are better. "
                "With few hindcasts, a small difference can be due to chance."
            )
            blocks.append(Table(judged, caption))
        if case.leave_one_out and case.leave_one_out.convergence:
            blocks.append(
                Plot(f"leave-one-out{tag}", plot.leave_one_out(case.name), f"Refits{of} without each index.")
            )
    if not assessment.cases[0].retrospective:
        blocks.append(Text("No retrospective analysis or hindcast was run. Ask for them with --peels 5."))
    if not assessment.cases[0].leave_one_out:
        blocks.append(Text("To see how much the result depends on each index, add --leave-one-out."))
    return Section("Retrospective analysis and sensitivity (step 7)", blocks)
