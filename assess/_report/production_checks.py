"""The report's sections on convergence, fit and refits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from assess._plots.chains import plot_autocorrelation, plot_correlations, plot_prior_posterior, plot_traces
from assess._plots.index_fit import plot_index_fit, plot_residuals
from assess._plots.trajectory import plot_comparison, plot_trajectories
from assess._production.assessment import Case, Outcome
from assess._production.outputs import by_case, convergence_by_run
from assess._production.refits import RHO_QUANTITIES, Refits
from cpue._common.page import Block, Plot, Section, Table, Text

RATIO_LINES = {"B/BMSY": 1.0, "F/FMSY": 1.0}
HEADINGS = {
    "max_rhat": "highest R-hat",
    "min_ess": "lowest effective size",
    "rhat": "R-hat",
    "ess_bulk": "bulk size",
    "ess_tail": "tail size",
    "stationary_chains": "stationary chains",
    "years": "values",
    "rmse_log": "RMSE of logs",
    "rmse": "RMSE",
    "mean_error": "mean error",
    "runs_p": "runs test p",
    "predictive_p": "predictive p",
    "inside_80": "inside 80% band",
    "mase": "MASE",
}


def _readable(frame: pd.DataFrame) -> pd.DataFrame:
    """Plain headings, and R-hat with the third decimal on which it is judged."""
    rhats = {column: frame[column].map("{:.3f}".format) for column in frame if "rhat" in column}
    return frame.assign(**rhats).rename(columns=HEADINGS)


def runs_side_by_side(runs: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """From each run's trajectories, a frame of medians (years × runs) for each quantity."""
    medians = pd.concat(
        {run: frame.set_index(["quantity", "year"])["median"] for run, frame in runs.items()}, axis=1
    )
    return {"Biomass" if name == "B" else name: medians.loc[name].sort_index() for name in RHO_QUANTITIES}


def fit_sections(outcome: Outcome) -> list[Section]:
    runs = by_case(outcome, convergence_by_run)
    errors = {case.name: case.checks.residuals["residual"].abs().mean() for case in outcome.cases}
    runs["mean_error"] = runs["case"].map(errors).where(runs["run"] == "all data")
    overview = Table(
        _readable(runs),
        "A fit has converged if every R-hat is under 1.01, every bulk and tail effective size is 400 or "
        "more, and under 0.1% of its draws diverged. The mean error is that of the absolute log residuals "
        "of all series.",
    )
    if len(outcome.cases) == 1:
        return [Section("Convergence and fit (step 6)", [overview, *_fit_blocks(outcome.cases[0], "")])]
    return [
        Section("Convergence (step 6)", [overview]),
        *(
            Section(f"Fit of {case.name} (step 6)", _fit_blocks(case, f"-{case.name}"))
            for case in outcome.cases
        ),
    ]


def _fit_blocks(case: Case, tag: str) -> list[Block]:
    checks = case.checks
    blocks: list[Block] = [
        Plot(
            f"index-fit{tag}",
            plot_index_fit(checks.residuals),
            "Observed indices, the median fit, and 80% posterior predictive bands.",
        ),
        Plot(f"residuals{tag}", plot_residuals(checks.residuals), "Residuals about the median fit."),
        Table(
            _readable(checks.series),
            "The fit to each series. A runs test under 0.05 means residuals that come in runs of one sign. A "
            "predictive p near 0 means more scatter than the model allows, and near 1 less.",
        ),
    ]
    if patterned := checks.series.loc[checks.series["runs_p"] < 0.05, "series"].tolist():
        blocks.append(Text(f"These series depart from the fit for years on end: {', '.join(patterned)}."))
    changing = {f"q of {name}": rows for name, rows in checks.catchability.groupby("series", sort=False)}
    figure = plot_trajectories(
        {"Process deviation": checks.deviations, **changing}, {"Process deviation": 0.0}
    )
    caption = "Log biomass less what production and catch predict" + (
        ", and catchability" if changing else ""
    )
    blocks.append(Plot(f"process{tag}", figure, f"{caption}, with 80% intervals."))
    return blocks + _chain_blocks(case, tag)


def _chain_blocks(case: Case, tag: str) -> list[Block]:
    draws, model = case.fit.parameters(), case.fit.model
    if not draws:
        return []

    def prior_shares(name: str, edges: np.ndarray) -> np.ndarray | None:
        prior = model.priors[name]
        return (
            prior.shares(edges / (model.specification.unit if name == "K" else 1)) if prior.proper else None
        )

    return [
        Plot(
            f"prior-posterior{tag}",
            plot_prior_posterior(draws, prior_shares),
            "Posteriors, with the priors dashed. Where the two agree, the data say little.",
        ),
        Plot(f"traces{tag}", plot_traces(draws), "The four chains, thinned."),
        Plot(f"autocorrelation{tag}", plot_autocorrelation(draws), "Autocorrelation of the draws."),
        Plot(f"correlations{tag}", plot_correlations(draws), "Posterior correlations."),
        Table(
            _readable(case.checks.parameters.dropna(subset="prior").drop(columns="prior")),
            "Effective sample sizes, and how many of the four chains pass the Heidelberger-Welch test at 5%.",
        ),
    ]


def refit_section(outcome: Outcome) -> Section:
    blocks: list[Block] = []
    for case in outcome.cases:
        tag, of = (f"-{case.name}", f" of {case.name}") if len(outcome.cases) > 1 else ("", "")
        if peels := case.retrospective:
            blocks += [
                _overlay(case, peels.refits, f"retrospective{tag}", f"Retrospective peels{of}: medians."),
                Table(peels.rho, f"Mohn's ρ{of}: the mean of (peel − full)/full in each peel's last year."),
            ]
            if len(peels.skill):
                caption = f"Hindcasts{of}, a year ahead. A MASE under 1 beats repeating the last value."
                blocks.append(Table(_readable(peels.skill), caption))
        if case.leave_one_out and case.leave_one_out.convergence:
            blocks.append(
                _overlay(case, case.leave_one_out, f"leave-one-out{tag}", f"Refits{of} without each index.")
            )
    if not outcome.cases[0].retrospective:
        blocks.append(Text("No retrospective analysis or hindcast was run. Ask for them with --peels 5."))
    if not outcome.cases[0].leave_one_out:
        blocks.append(Text("To see how much the result rests on any one index, add --leave-one-out."))
    return Section("Retrospective analysis and sensitivity (step 7)", blocks)


def _overlay(case: Case, refits: Refits, name: str, caption: str) -> Plot:
    runs = {
        "all data": case.status.trajectories,
        **dict(list(refits.trajectories.groupby("run", sort=False))),
    }
    return Plot(name, plot_comparison(runs_side_by_side(runs), RATIO_LINES), caption)
