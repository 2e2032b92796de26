"""The finding and the report of an age model."""

from collections.abc import Sequence

import pandas as pd

from assess._advice.kobe import MEANINGS, QUADRANTS
from assess._age import plots
from assess._age.outcome import Outcome
from assess._age.projection import NEAR_YEARS
from assess._diagnostics.headings import HEADINGS
from assess._plots.index_fit import plot_index_fit, plot_residuals
from assess._plots.kobe import plot_kobe
from assess._plots.trajectory import plot_comparison, plot_trajectories
from cpue._common.number_format import format_rounded
from cpue._common.page import Block, Notice, Plot, Section, Table, Text

RATIO_LINES = dict.fromkeys(("B/BMSY", "SSB/SSBMSY", "F/FMSY"), 1.0)


def age_title(outcome: Outcome, simulated: bool) -> str:
    return f"{outcome.name}: simulated example" if simulated else outcome.name


def _estimate(outcome: Outcome, quantity: str) -> str:
    row = outcome.tables["summary"].set_index("quantity").loc[quantity]
    median, lower, upper, best = (
        f"{value:.2f}" if "/" in quantity else format_rounded(value)
        for value in row[["median", "lower", "upper", "estimate"]]
    )
    return f"{median} ({lower}–{upper})" if outcome.fit.draws else best


def age_finding(outcome: Outcome, simulated: bool) -> list[str]:
    b, year, tables = outcome.biomass_name, outcome.fit.best.years[-1], outcome.tables
    finding = ["The data are simulated, so none of this describes a real stock."] if simulated else []
    if outcome.failures:
        finding.append("A convergence check failed, so these numbers are not fit for advice.")
    status = (
        f"In {year} {b}/{b}MSY was {_estimate(outcome, f'{b}{year}/{b}MSY')} and F/FMSY "
        f"{_estimate(outcome, f'F{year}/FMSY')}, and MSY is {_estimate(outcome, 'MSY')}"
    )
    if not outcome.fit.draws:
        return [*finding, f"{status}. The fit gives no intervals."]
    shares = tables["kobe"].iloc[0]
    likeliest = max(QUADRANTS, key=lambda quadrant: shares[quadrant])
    risk = tables["risk"][tables["risk"]["year"] == year + NEAR_YEARS]
    chances = ", ".join(f"{row.green + row.orange:.0%} at {row.scenario}" for row in risk.itertuples())
    return [
        *finding,
        f"{status}; these are medians with 80% intervals. The stock was most likely {MEANINGS[likeliest]}, "
        f"with probability {shares[likeliest]:.0%}.",
        f"The chance that {b} is above {b}MSY in {year + NEAR_YEARS} is {chances}.",
    ]


def age_sections(outcome: Outcome, warnings: Sequence[str] = ()) -> list[Section]:
    return [
        Section("Assumptions and warnings", [*map(Notice, warnings), *map(Text, outcome.assumptions)]),
        Section("Stock status", _status(outcome)),
        Section("Projections", _projections(outcome)),
        Section("Fit", _fit(outcome)),
        Section("Retrospective analysis and sensitivity", _refits(outcome)),
    ]


def _status(outcome: Outcome) -> list[Block]:
    best, draws, tables, b = outcome.fit.best, outcome.fit.draws, outcome.tables, outcome.biomass_name
    trajectory = tables["trajectory"]
    if not draws:
        trajectory = trajectory.assign(median=trajectory["estimate"]).drop(columns=["lower", "upper"])
    panels = dict(list(trajectory.groupby("quantity", sort=False)))
    b_ratio, f_ratio = (panels[name]["median"] for name in (f"{b}/{b}MSY", "F/FMSY"))
    cloud = (draws.b_ratio[:, -1], draws.f_ratio[:, -1].clip(max=100)) if draws else None
    blocks: list[Block] = [
        Table(
            tables["summary"].drop(columns="mean"), "Medians, 80% intervals and maximum-likelihood estimates."
        ),
        Plot("trajectories", plot_trajectories(panels, RATIO_LINES), "Medians and 80% intervals."),
        Plot(
            "kobe",
            plot_kobe(best.years, b_ratio, f_ratio, cloud, labels=(f"{b}/{b}MSY", "F/FMSY")),
            "Status by year.",
        ),
    ]
    if "ages" in tables:
        ages = tables["ages"].assign(age="age " + tables["ages"]["age"].astype(str))
        labels = {"biomass": "Biomass in July", "F": "F", "spawning_share": "Share of spawning"}
        by_age = {
            label: ages.pivot(index="year", columns="age", values=name) for name, label in labels.items()
        }
        blocks.append(Plot("ages", plot_comparison(by_age), "The estimate by age."))
    return blocks


def _near(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[frame["year"] < frame["year"].min() + NEAR_YEARS]


def _by_scenario(frame: pd.DataFrame, values: str) -> pd.DataFrame:
    return frame.pivot(index="year", columns="scenario", values=values)[
        frame["scenario"].unique()
    ].reset_index()


def _projections(outcome: Outcome) -> list[Block]:
    tables, b = outcome.tables, outcome.biomass_name
    blocks: list[Block] = []
    if "risk" in tables:
        risk = _near(tables["risk"])
        risk = risk.assign(above=(risk["green"] + risk["orange"]).map("{:.0%}".format))
        outlook = tables["outlook"].assign(capped=tables["outlook"]["capped"].map("{:.0%}".format))
        blocks += [
            Plot(
                "projections",
                plots.plot_projections(tables["projection"], f"{b}/{b}MSY"),
                "Medians and 80% intervals, with uncertain parameters and variable recruitment.",
            ),
            Table(_by_scenario(risk, "above"), f"The chance that {b} is above {b}MSY."),
            Table(
                outlook,
                f"The mean catch of the first {NEAR_YEARS} years, with its 80% interval. "
                "Capped is the share of "
                "all projected years in which the stock could not give what was asked.",
            ),
        ]
    kinds = {"curve": "from the stock-recruitment curve", "mean": "at its historical mean"}
    for kind, rows in _near(tables["deterministic"]).groupby("recruitment", sort=False):
        parts = {b: _by_scenario(rows, "biomass"), "catch": _by_scenario(rows, "catch")}
        both = pd.concat({name: part.set_index("year") for name, part in parts.items()}, axis=1)
        blocks.append(
            Table(both, f"The estimate projected with no deviations, and recruitment {kinds[kind]}.")
        )
    return blocks


def _fit(outcome: Outcome) -> list[Block]:
    tables, optimum = outcome.tables, outcome.fit.optimum
    runs = "A runs test under 0.05 means residuals that come in runs of one sign."
    blocks: list[Block] = [
        Text(
            f"The negative log-likelihood is {optimum.objective:.2f}, and the largest gradient "
            f"{optimum.max_gradient:.1e}."
        ),
        Plot(
            "index-fit",
            plot_index_fit(tables["residuals"]),
            "Indices, the fit, and 80% bands for an observation.",
        ),
        Plot("residuals", plot_residuals(tables["residuals"]), "Residuals of the indices."),
        Table(tables["index_fit"].rename(columns=HEADINGS), f"The fit to each index. {runs}"),
    ]
    if "length_fit" in tables:
        figure = plots.plot_length_fit(tables["length_compositions"], tables["mean_lengths"])
        blocks += [
            Plot(
                "lengths", figure, "Lengths pooled over the samples, and the mean of each. Lines are the fit."
            ),
            Table(tables["length_fit"].rename(columns=HEADINGS), "The fit to the mean lengths."),
        ]
    if "selectivity" in tables:
        blocks.append(
            Plot("selectivity", plots.plot_selectivity(tables["selectivity"]), "Other fleets mirror these.")
        )
    parameters = tables["parameters"][~tables["parameters"]["parameter"].str.startswith("log_recruits[")]
    return [*blocks, Table(parameters, "Parameters, on the scale on which they were estimated.")]


def _overlaid(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {
        str(name): rows.pivot(index="year", columns="run", values="estimate")[rows["run"].unique()]
        for name, rows in runs.groupby("quantity", sort=False)
    }


def _refits(outcome: Outcome) -> list[Block]:
    tables = outcome.tables
    blocks: list[Block] = []
    if "profile" in tables:
        caption = "The profile over R0. Data whose minima lie far apart disagree on the size of the stock."
        blocks.append(Plot("profile", plots.plot_profile(tables["profile"]), caption))
    if "retrospective" in tables:
        full = tables["trajectory"].query("quantity != 'recruits'").assign(run="all data")
        figure = plot_comparison(_overlaid(pd.concat([full, tables["retrospective"]])), RATIO_LINES)
        blocks += [
            Plot("retrospective", figure, "Estimates without the latest years."),
            Table(tables["mohns_rho"], "Mohn's ρ: the mean of (peel − full)/full in each peel's last year."),
        ]
    else:
        blocks.append(Text("No retrospective analysis or hindcast was run. Ask for them with --peels 5."))
    if "mase" in tables:
        caption = "Hindcasts, a year ahead. A MASE under 1 beats repeating the last value."
        blocks.append(Table(tables["mase"].rename(columns=HEADINGS), caption))
    if "scenarios" in tables:
        scenarios = tables["scenarios"]
        likelihoods = scenarios["negative_log_likelihood"].map("{:.1f}".format)
        shown = scenarios.assign(negative_log_likelihood=likelihoods)
        names = {"negative_log_likelihood": "nll", "FMSY_capped": "FMSY capped"}
        blocks.append(Table(shown.rename(columns=names), "The scenarios of Nakayama et al. (2023)."))
        paths = tables["scenario_trajectory"]
        paths = paths[paths["run"].isin(scenarios.loc[scenarios["converged"], "scenario"])]
        if len(paths):
            blocks.append(
                Plot("scenarios", plot_comparison(_overlaid(paths), RATIO_LINES), "Those that converged.")
            )
    return blocks
