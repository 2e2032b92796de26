"""The finding and the report of an age model."""

from collections.abc import Sequence

import pandas as pd

from assess._advice.kobe import MEANINGS, QUADRANTS
from assess._age.assessment import AgeAssessment
from assess._age.figures import AgePlots
from assess._age.projection import NEAR_YEARS
from assess._diagnostics.doubts import care_sentences
from assess._diagnostics.headings import HEADINGS
from cpue._common.number_format import format_rounded
from cpue._common.page import Block, Notice, Plot, Section, Table, Text


def age_title(found: AgeAssessment, simulated: bool) -> str:
    return f"{found.name}: simulated example" if simulated else found.name


def _estimate(found: AgeAssessment, quantity: str) -> str:
    row = found.tables["summary"].set_index("quantity").loc[quantity]
    median, lower, upper, best = (
        f"{value:.2f}" if "/" in quantity else format_rounded(value)
        for value in row[["median", "lower", "upper", "estimate"]]
    )
    return f"{median} ({lower}–{upper})" if found.fit.draws else best


def age_finding(found: AgeAssessment, simulated: bool) -> list[str]:
    b, year, tables = found.biomass_name, found.fit.best.years[-1], found.tables
    finding = ["The data are simulated, so none of this describes a real stock."] if simulated else []
    if found.failures:
        finding.append("A convergence check failed, so these numbers must not be used for advice.")
    status = (
        f"In {year} {b}/{b}MSY was {_estimate(found, f'{b}{year}/{b}MSY')} and F/FMSY "
        f"{_estimate(found, f'F{year}/FMSY')}, and MSY is {_estimate(found, 'MSY')}"
    )
    if not found.fit.draws:
        return [*finding, f"{status}. The fit gives no intervals.", *care_sentences(found.doubts)]
    shares = tables["kobe"].iloc[0]
    likeliest = max(QUADRANTS, key=lambda quadrant: shares[quadrant])
    risk = tables["risk"][tables["risk"]["year"] == year + NEAR_YEARS]
    chances = ", ".join(f"{row.above_bmsy:.0%} at {row.scenario}" for row in risk.itertuples())
    return [
        *finding,
        f"{status}; these are medians with 80% intervals. The stock was most likely {MEANINGS[likeliest]}, "
        f"with probability {shares[likeliest]:.0%}.",
        *care_sentences(found.doubts),
        f"The chance that {b} is above {b}MSY in {year + NEAR_YEARS} is {chances}.",
    ]


def age_sections(found: AgeAssessment, warnings: Sequence[str]) -> list[Section]:
    plot = AgePlots(found)
    return [
        Section("Assumptions and warnings", [*map(Notice, warnings), *map(Text, found.assumptions)]),
        Section("Stock status", _status(found, plot)),
        Section("Projections", _projections(found, plot)),
        Section("Fit", _fit(found, plot)),
        Section("Retrospective analysis and sensitivity", _refits(found, plot)),
    ]


def _status(found: AgeAssessment, plot: AgePlots) -> list[Block]:
    summary = found.tables["summary"].drop(columns="mean")
    blocks: list[Block] = [
        Table(summary, "Medians, 80% intervals and maximum-likelihood estimates."),
        Plot("trajectories", plot.trajectories(), "Medians and 80% intervals."),
        Plot(
            "kobe",
            plot.kobe(),
            "The median status in each year. The small points are draws of the last year.",
        ),
    ]
    if "ages" in found.tables:
        blocks.append(Plot("ages", plot.ages(), "Medians and 80% intervals by age."))
    return blocks


def _near(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["year"] < frame["year"].min() + NEAR_YEARS]


def _by_scenario(frame: pd.DataFrame, values: str) -> pd.DataFrame:
    return frame.pivot(index="year", columns="scenario", values=values)[frame["scenario"].unique()]


def _projections(found: AgeAssessment, plot: AgePlots) -> list[Block]:
    tables, b = found.tables, found.biomass_name
    blocks: list[Block] = []
    if "risk" in tables:
        above = _by_scenario(_near(tables["risk"]), "above_bmsy").map("{:.0%}".format)
        outlook = tables["outlook"].assign(capped=tables["outlook"]["capped"].map("{:.0%}".format))
        blocks += [
            Plot(
                "projections",
                plot.projections(),
                "Medians and 80% intervals, with uncertain parameters and variable recruitment.",
            ),
            Table(above.reset_index(), f"The chance that {b} is above {b}MSY."),
            Table(
                outlook,
                f"The mean catch of the first {NEAR_YEARS} years, with its 80% interval. The column capped is "
                "the share of all projected years in which the stock could not supply the catch.",
            ),
        ]
    kinds = {"curve": "from the stock-recruitment curve", "mean": "at its historical mean"}
    for kind, rows in _near(tables["deterministic"]).groupby("recruitment", sort=False):
        both = pd.concat({b: _by_scenario(rows, "biomass"), "catch": _by_scenario(rows, "catch")}, axis=1)
        caption = f"The estimate projected with no deviations, and recruitment {kinds[str(kind)]}."
        blocks.append(Table(both, caption))
    return blocks


def _fit(found: AgeAssessment, plot: AgePlots) -> list[Block]:
    tables, optimum = found.tables, found.fit.optimum
    runs = (
        "A p-value under 0.05 in the runs test means that residuals of one sign follow each other too often."
    )
    blocks: list[Block] = [
        Text(
            f"The negative log-likelihood is {optimum.objective:.2f}, and the largest gradient "
            f"{optimum.max_gradient:.1e}."
        ),
        Plot(
            "index-fit",
            plot.index_fit(),
            "Each index, its fitted values, and the 80% interval of an observation.",
        ),
        Plot("residuals", plot.residuals(), "Residuals of the indices."),
        Table(tables["index_fit"].rename(columns=HEADINGS), f"The fit to each index. {runs}"),
    ]
    if "process_errors" in tables:
        caption = (
            "The recruitment deviations and the yearly steps of log F, with 80% intervals. The model expects 80% "
            "of them to lie in the grey band. Survival from age 0 to age 1 has no error."
        )
        blocks.append(Plot("process-errors", plot.process_errors(), caption))
    if "length_fit" in tables:
        pooled = "Lengths pooled over the samples, and the mean of each sample. Lines are the fit."
        blocks += [
            Plot("lengths", plot.lengths(), pooled),
            Table(
                tables["length_fit"].rename(columns=HEADINGS | {"variance_ratio": "variance ratio"}),
                "The fit to the mean lengths. The variance ratio is that of the residuals of the proportions. "
                "It is near 1 if the sample sizes are right.",
            ),
        ]
    if "length_residuals" in tables:
        caption = "Pearson residuals of each sample. A filled circle means that more fish were observed than fitted."
        blocks.append(Plot("length-residuals", plot.length_residuals(), caption))
    if "selectivity" in tables:
        blocks.append(
            Plot(
                "selectivity",
                plot.selectivity(),
                "Selectivity by length. Each other fleet uses one of these curves.",
            )
        )
    parameters = tables["parameters"][~tables["parameters"]["parameter"].str.startswith("log_recruits[")]
    return [*blocks, Table(parameters, "Parameters, on the scale on which they were estimated.")]


def _refits(found: AgeAssessment, plot: AgePlots) -> list[Block]:
    tables = found.tables
    blocks: list[Block] = []
    if "profile" in tables:
        caption = (
            "The likelihood profile over R0. Data with distant minima disagree on the size of the stock."
        )
        blocks.append(Plot("profile", plot.profile(), caption))
    if "retrospective" in tables:
        blocks += [
            Plot("retrospective", plot.retrospective(), "Estimates without the latest years."),
            Table(tables["mohns_rho"], "Mohn's ρ: the mean of (peel − full)/full in each peel's last year."),
        ]
    else:
        blocks.append(Text("No retrospective analysis or hindcast was run. Ask for them with --peels 5."))
    if len(tables.get("mase", ())):
        caption = (
            "Hindcasts, a year ahead. With a MASE under 1, they are better than repeating the last value."
        )
        blocks.append(Table(tables["mase"].rename(columns=HEADINGS), caption))
    if "scenarios" in tables:
        scenarios = tables["scenarios"]
        likelihoods = scenarios["negative_log_likelihood"].map("{:.1f}".format)
        shown = scenarios.assign(negative_log_likelihood=likelihoods)
        names = {"negative_log_likelihood": "negative log-likelihood", "FMSY_capped": "FMSY capped"}
        blocks.append(Table(shown.rename(columns=names), "The scenarios of Nakayama et al. (2023)."))
        if scenarios["converged"].any():
            blocks.append(Plot("scenarios", plot.scenarios(), "The scenarios that converged."))
    return blocks
