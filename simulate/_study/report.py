"""The report of a simulation study."""

import pandas as pd

from cpue._common.page import Block, Notice, Plot, Section, Table, Text
from cpue._common.wording import counted
from simulate._fishery.voyages import Skippers
from simulate._study.design import Study
from simulate._study.figures import SimulationPlots
from simulate._study.fits import JOINT_METHODS
from simulate._study.tables import StudyScores, aic_agreement, rmse_ratio

TITLE = "Standardization methods on simulated logbooks"
LEAST_COVERAGE = 0.9


def simulation_finding(result: StudyScores) -> list[str]:
    titles, finding = result.titles, []
    for preference, own in result.summary.groupby("preference", sort=False):
        ranked = own.dropna(subset="rmse").sort_values("rmse")
        if ranked.empty:
            finding.append(f"{titles[preference]}: no method gave an index.")
            continue
        best = ranked.iloc[0]
        phrase = "the lowest mean RMSE," if len(ranked) > 1 else "a mean RMSE of"
        text = f"{titles[preference]}: {best['method']} has {phrase} {best['rmse']:.3f}"
        if len(ranked) > 1:
            text += _margin(result.scores[result.scores["preference"] == preference], best, ranked.iloc[1])
        text += f". Its 95% intervals contain the true index in {best['coverage']:.0%} of years"
        finding.append(
            text
            + (
                ", so they are too narrow or the index is biased."
                if best["coverage"] < LEAST_COVERAGE
                else "."
            )
        )
    failed, fits = result.summary[["failed", "fits"]].sum()
    return [*finding, f"{failed:,} of the {fits:,} fits failed." if failed else "No fit failed."]


def _margin(scores: pd.DataFrame, best: pd.Series, second: pd.Series) -> str:
    from scipy.special import stdtrit

    ratio, se = rmse_ratio(scores, best["method"], second["method"])
    clear = 1 - ratio > se * stdtrit(scores["replicate"].nunique() - 1, 0.975)
    text = f", against {second['rmse']:.3f} for {second['method']}"
    return (
        text if clear else f"{text}, but with this number of replicates the difference may be due to chance"
    )


def summary_block(summary: pd.DataFrame) -> Table:
    columns = {
        "preference": ("φ", "g"),
        "method": ("Method", ""),
        "failed": ("Failed", "d"),
        "rmse": ("RMSE", ".3f"),
        "rmse_se": ("SE of RMSE", ".3f"),
        "bias_slope": ("Bias slope", ".3f"),
        "coverage": ("Coverage", ".0%"),
        "conditional_r2": ("Conditional R²", ".2f"),
        "delta_conditional_aic": ("ΔcAIC", ",.0f"),
    }
    caption = (
        f"Means of {counted(summary['fits'].iloc[0], 'replicate')}. ΔcAIC is the conditional AIC minus the lowest "
        "on the same logbook. A bias slope under 1 means that the index understates change."
    )
    return Table(_formatted(summary, columns), caption)


def simulation_sections(result: StudyScores, warnings: list[str]) -> list[Section]:
    titles = result.titles
    scores: list[Block] = [
        *map(Notice, warnings),
        summary_block(result.summary),
        Plot(
            "scores",
            SimulationPlots(result).scores(),
            "Scores over the replicates, with their mean and (SD) above each box. Dashed lines are the ideal values. "
            "The layout is that of Figure 2.9 of Hsu (2025).",
        ),
        Plot(
            "relative-error",
            SimulationPlots(result).relative_error(),
            "Relative error by year: the median, and the middle 80% and 95% of the replicates. Dashed lines "
            "are ±20%. The layout is that of Figure 2.8 of Hsu (2025).",
        ),
        *_selection_blocks(result, titles),
    ]
    failed = result.scores.loc[~result.scores["converged"], ["preference", "replicate", "method", "message"]]
    return [
        Section("Scores", scores),
        Section("Failed fits", [Table(failed, "Each has its row in scores.csv.")] if len(failed) else []),
        Section("Stock status", _status_blocks(result) if result.design.assess else []),
        Section("What was simulated", _design_blocks(result)),
    ]


def _selection_blocks(result: StudyScores, titles: dict[float, str]) -> list[Block]:
    blocks: list[Block] = []
    for preference, own in result.scores.groupby("preference", sort=False):
        agreed, count = aic_agreement(own)
        agreement = "the method with the lowest conditional AIC also had the lowest RMSE"
        notes = [f"{agreement} in {agreed} of {counted(count, 'replicate')}"] if count else []
        by_method = own.dropna(subset="rmse").groupby("method", sort=False) if "doubts" in own else ()
        for method, fits in by_method:
            warned = f"{(fits['doubts'] != '').sum()} of {len(fits)} fits"
            if method in JOINT_METHODS:
                notes.append(
                    f"{method} estimated φ at {fits['estimated_preference'].mean():z.2f} on average, and warned "
                    f"that its model of the choices fitted badly in {warned}"
                )
            elif method == "spde" and result.design.skippers is not None:
                notes.append(f"spde warned that the fleet knows more than its logbook in {warned}")
        if notes:
            blocks.append(Text(f"{titles[preference]}: {'; '.join(notes)}."))
    return blocks


def _status_blocks(result: StudyScores) -> list[Block]:
    from simulate._study.status import GROWTH_RATE, PEAK_DEPLETION

    columns = {
        "preference": ("φ", "g"),
        "method": ("Method", ""),
        "status_failed": ("Failed", "d"),
        "status_rmse": ("RMSE of B/BMSY", ".3f"),
        "status_error": ("Error in the last year", "+z.1%"),
    }
    return [
        Text(
            f"The true index was taken as the biomass of a Schaefer stock with r = {GROWTH_RATE:g} that "
            f"peaks at {PEAK_DEPLETION:.0%} of K, which determines its catches. Each index was assessed with "
            "those catches and the default priors. Given the true index itself, the RMSE of B/BMSY is "
            f"{result.baseline['status_rmse'].mean():.3f}. That is the error of the production model itself."
        ),
        Table(_formatted(result.summary, columns), "The posterior median of B/BMSY against the truth."),
        Plot("status", SimulationPlots(result).status(), "Errors in B/BMSY over the replicates."),
    ]


def _design_blocks(result: StudyScores) -> list[Block]:
    study = result.design
    population = study.population(1)
    years = population.years
    source = (
        f"a new {'patchy' if study.patchy else 'Matérn'} population in each replicate"
        if study.truth is None
        else "the density that was given, the same in every replicate"
    )
    text = (
        f"All data here are simulated. The truth is {source}, on {len(study.cells):,} cells from "
        f"{years[0]} to {years[-1]}. A logbook has {study.fleet.records:,} records a year, whose errors have "
        f"a log SD of {study.fleet.error_sd:g}. Each method chose its strata or knots from each logbook. It "
        "was given the cells of the region, but not the true density. Indices are area-weighted, with mean 1."
    )
    return [
        Text(" ".join([text, *_other_settings(study)])),
        Plot(
            "true-density",
            SimulationPlots(result).true_density(),
            f"The truth of the first replicate in {years[-1]}.",
        ),
        Plot(
            "samples", SimulationPlots(result).samples(), "The positions fished in that replicate and year."
        ),
    ]


def _other_settings(study: Study) -> list[str]:
    fleet, found = study.fleet, [] if study.skippers is None else _skipper_rules(study.skippers)
    if any(study.shift):
        found.append("The stock moves {:g} km east and {:g} km north a year.".format(*study.shift))
    if study.contraction:
        found.append(f"The stock contracts as it declines, with strength {study.contraction:g}.")
    if study.zeros:
        found.append(f"Under random sampling {study.zeros:.0%} of records have no catch.")
    if fleet.port:
        place = "({:g}, {:g})".format(*fleet.port.position)
        found.append(
            f"A cell's chance falls by a factor e with every {fleet.port.reach_km:,g} km from the port at {place}."
        )
    if fleet.following:
        found.append(f"The fleet follows last year's catch rates, to the power {fleet.following:g}.")
    for box in fleet.closures:
        since = f" from {box.first_year:g}" if box.first_year > -float("inf") else ""
        until = f" to {box.last_year:g}" if box.last_year < float("inf") else ""
        found.append(
            f"The box {box.west:g} to {box.east:g} by {box.south:g} to {box.north:g} is closed{since}{until}."
        )
    if fleet.power_growth:
        found.append(
            f"Fishing power changes by {fleet.power_growth:+.1%} a year, and the logbook does not record it."
        )
    return found


def _skipper_rules(skippers: Skippers) -> list[str]:
    def by_year(first: float, last: float | None) -> str:
        return f"{first:,g}" if last is None else f"{first:,g} in the first year and {last:,g} in the last"

    found = [f"Each vessel fishes {skippers.days:g} days in a row, and chooses its cell each day."]
    if skippers.sonar or skippers.last_sonar:
        found.append(
            f"It follows the true density to the power {by_year(skippers.sonar, skippers.last_sonar)}."
        )
    if skippers.noise:
        found.append(f"It sees log density with an error of SD {skippers.noise:g}.")
    if skippers.sharing:
        found.append(
            f"It follows the fleet's catch rates so far that season, to the power {skippers.sharing:g}."
        )
    if skippers.steaming < float("inf"):
        found.append(
            f"A cell's chance falls by a factor e with every {skippers.steaming:,g} km from the vessel."
        )
    if skippers.ground < float("inf"):
        found.append(
            f"Its greatest distance from port, in km, is {by_year(skippers.ground, skippers.last_ground)}."
        )
    if skippers.stay:
        found.append(f"It stays until its catch is under {skippers.stay:.0%} of its mean for the season.")
    return found


def _formatted(table: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            header: ["–" if pd.isna(value) else format(value, style) for value in table[name]]
            for name, (header, style) in columns.items()
        }
    )
