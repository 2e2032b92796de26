"""The report of a comparison of spatial treatments."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.number_format import MISSING
from cpue._common.page import Block, Notice, Plot, Section, Table, Text
from cpue._common.wording import counted
from cpue._derived.strata import is_stratified
from cpue._logbook.confidentiality import Confidentiality
from cpue._plots.comparison import plot_indices, plot_normality, plot_scores, plot_weightings
from cpue._plots.maps import map_cells
from cpue._report.standardization import without_vessels
from cpue._report.strata import describe_strata, strata_plots
from cpue._review.comparison.normality import random_intercepts
from cpue._review.comparison.study import BEST_FIT_CAUTION, MethodComparison

TITLE = "Treatments of space compared"
NORMALITY_LEVEL = 0.05


def headline(study: MethodComparison) -> list[Block]:
    return [_summary_table(study), _index_plot(study)]


def comparison_finding(study: MethodComparison) -> list[str]:
    table, found = study.summary.set_index("method"), []
    if not study.converged:
        failed = ", ".join(table.index[~table["converged"]])
        found.append(f"Not converged: {failed}. Do not rely on those rows before reading the warnings.")
    if len(table) > 1:
        found.append(_ranking(table))
        by_year = study.indices[study.indices["weighting"] == "area"].groupby("year")["index"]
        if len(gap := (by_year.max() / by_year.min() - 1).dropna()) > 1:
            found.append(
                f"The highest index lies {gap.median():.0%} above the lowest in a typical year, and "
                f"{gap.max():.0%} in {gap.idxmax()}, when they differ most."
            )
    return [*found, BEST_FIT_CAUTION]


def comparison_sections(study: MethodComparison, confidential: bool = False) -> list[Section]:
    rule = Confidentiality(study.first.logbook, confidential)
    weightings = (
        "Each index weighted by area, with its 95% interval, and with every stratum (for spde, every cell) "
        "counted alike."
    )
    sections = [
        Section("Warnings", _notices(study)),
        Section("Fit and prediction", _fit_blocks(study)),
        Section(
            "The indices",
            [_index_plot(study), Plot("weightings", plot_weightings(study.indices), weightings)],
        ),
        Section("How each method divides the region", _space_blocks(study, rule)),
        Section("What each term is worth", [_terms_table(study), _tests_table(study)]),
        Section("Normality of the random effects", _normality_blocks(study)),
    ]
    return without_vessels(sections, rule)


def _ranking(table: pd.DataFrame) -> str:
    best, second = table["delta_aic"].sort_values().index[:2]
    by_aic = (
        f"The lowest conditional AIC is that of {best}, {table['delta_aic'][second]:,.1f} below {second}."
    )
    scores = table["cv_r2"].dropna().sort_values(ascending=False)
    text = by_aic
    if len(scores) > 1:
        text = (
            f"Held-out records are predicted best by {scores.index[0]}, with an R² of {scores.iloc[0]:z.3f} "
            f"against {scores.iloc[1]:z.3f} for {scores.index[1]}. {by_aic}"
        )
    if best not in ("adhoc", "spde"):
        text += " That AIC is flattered, since the strata were chosen from the same catches."
    return text


def _notices(study: MethodComparison) -> list[Block]:
    return [Notice(warning) for warning in study.warnings if warning != BEST_FIT_CAUTION]


def _index_plot(study: MethodComparison) -> Plot:
    caption = (
        "The area-weighted index of each method beside catch over effort, and its coefficient of variation."
    )
    if any(is_stratified(fit.setup) for fit in study.fits.values()):
        caption += " A stratified CV takes the strata as given, and each as uniform."
    return Plot("indices", plot_indices(study.indices, study.first.index), caption)


def _fit_blocks(study: MethodComparison) -> list[Block]:
    setup, plan, fit = study.first.setup, study.plan, next(iter(study.fits.values()))
    text = (
        f"Every method is fitted by maximum likelihood to the same {counted(len(setup.records), 'record')} "
        f"({setup.options.family}), with the same terms, and summed over the same region."
    )
    if {"binary", "cluster-1", "cluster-0.1"} & set(study.analyses):
        text += (
            " Binary and clustered strata are chosen from the catches, which flatters their conditional "
            "R² and AIC."
            + " In the cross-validation they are chosen again without the held-out records."
            * bool(plan.repeats)
        )
    blocks: list[Block] = [Text(text), _summary_table(study)]
    if study.scores["r2"].notna().any():
        dealt = (
            "at random within each year"
            if plan.block_size is None
            else f"in squares of {plan.block_size:g} km"
        )
        scale = "CPUE" if fit.family.allows_zero else "log CPUE"
        caption = (
            f"How well {scale} is predicted in each of {plan.repeats} × {plan.folds} folds, dealt {dealt}."
        )
        blocks.append(Plot("cross-validation", plot_scores(study.scores), caption))
    return blocks


def _summary_table(study: MethodComparison) -> Table:
    own = study.summary
    columns = {
        "Method": own["method"],
        "Strata": _formatted(own["strata"], "{:.0f}".format),
        "Conditional R²": _formatted(own["conditional_r2"], "{:.3f}".format),
        "Conditional AIC": _formatted(own["conditional_aic"], "{:,.0f}".format),
        "ΔAIC": _formatted(own["delta_aic"], "{:,.0f}".format),
    }
    caption = "The fit to all records."
    if len(next(iter(study.fits.values())).parts) > 1:
        caption += " The conditional R² is that of the positive part."
    if study.plan.repeats:
        for heading, name in (("Held-out R²", "cv_r2"), ("Held-out correlation", "cv_correlation")):
            spread = _formatted(own[f"{name}_sd"], " ({:.3f})".format).replace(MISSING, "")
            columns[heading] = _formatted(own[name], "{:z.3f}".format) + spread
        columns["Failed folds"] = own["failed_folds"]
        caption += " Held-out scores are means over the same folds, with their standard deviations."
    return Table(pd.DataFrame(columns), caption)


def _space_blocks(study: MethodComparison, rule: Confidentiality) -> list[Block]:
    setups = {name: fit.setup for name, fit in study.fits.items() if is_stratified(fit.setup)}
    blocks: list[Block] = [Text(f"{name}: {describe_strata(setup)}") for name, setup in setups.items()]
    blocks += strata_plots(setups, rule) if setups else []
    if "spde" in study.analyses and (abundance := study.analyses["spde"].abundance) is not None:
        places = [name for name in ("x", "y", "lon", "lat") if name in abundance.density]
        cells = abundance.density.groupby(places)[["area", "density"]].mean().reset_index()
        if (shown := rule.shown_cells(cells)).any():
            figure = map_cells(cells, cells["density"].where(shown), label="Standardized CPUE", log=True)
            blocks.append(
                Plot("spde", figure, "spde has no strata: this is its density, averaged over the years.")
            )
    return blocks


def _terms_table(study: MethodComparison) -> Table:
    own = study.terms
    table = pd.DataFrame(
        {
            "Method": own["method"].mask(own["method"].duplicated(), ""),
            "Part": own["part"],
            "Term": own["term"],
            "Gain in conditional R²": _formatted(own["conditional_r2_gain"], "{:z.3f}".format),
            "Overall influence": _formatted(own["overall_influence"], "{:.1%}".format),
        }
    )
    caption = (
        "The gain as each term is added, in this order, and how far the term moves an average year's CPUE. "
        "A term can explain much and move the index little."
    )
    return Table(table if own["part"].nunique() > 1 else table.drop(columns="Part"), caption)


def _tests_table(study: MethodComparison) -> Table:
    own = study.tests
    table = pd.DataFrame(
        {
            "Method": own["method"].mask(own["method"].duplicated(), ""),
            "Term removed": own["removed"],
            "−2 log-likelihood": _formatted(own["deviance"], "{:,.1f}".format),
            "Parameters": _formatted(own["parameters"], "{:.0f}".format),
            "Rise": _formatted(own["statistic"], "{:,.1f}".format),
            "p": _formatted(own["p_value"], _chance),
        }
    )
    caption = (
        "Likelihood-ratio tests, with one term removed at a time. Where the strata were chosen from the "
        "catches, the p-values of the terms in stratum are too small."
    )
    return Table(table, caption)


def _normality_blocks(study: MethodComparison) -> list[Block]:
    own = study.normality
    if own.empty:
        return []
    table = pd.DataFrame(
        {
            "Method": own["method"].mask(own["method"].duplicated(), ""),
            "Part": own["part"],
            "Term": own["term"],
            "Levels": own["levels"],
            "W": _formatted(own["shapiro_w"], "{:.3f}".format),
            "p": _formatted(own["p_value"], _chance),
        }
    )
    doubted = int((own["p_value"] < NORMALITY_LEVEL).sum())
    caption = (
        f"Shapiro-Wilk tests of the estimated random intercepts: {doubted} of {own['p_value'].count()} "
        f"reject normality at the {NORMALITY_LEVEL:.0%} level. Fields are correlated, so are not tested."
    )
    blocks: list[Block] = [Table(table if own["part"].nunique() > 1 else table.drop(columns="Part"), caption)]
    effects = {
        name if part == "catch" else f"{name}, {part}": values
        for name, fit in study.fits.items()
        for (part, term), values in random_intercepts(fit).items()
        if is_stratified(fit.setup) and "stratum" in term
    }
    if effects:
        caption = "The year × stratum effects, which lie on the line if they are normal."
        blocks.append(Plot("normality", plot_normality(effects), caption))
    return blocks


def _formatted(values: pd.Series, write: Callable[[Any], str]) -> pd.Series:
    return values.map(lambda value: MISSING if np.isnan(value) else write(value).replace("-", "−"))


def _chance(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"
