"""The report of a comparison of spatial treatments."""

import pandas as pd

from cpue._common.number_format import MISSING
from cpue._common.page import Block, Plot, Section, Table, Text, folded
from cpue._common.wording import counted
from cpue._derived.strata import is_stratified
from cpue._logbook.confidentiality import Confidentiality
from cpue._plots.maps import map_cells
from cpue._report.comparison import shared
from cpue._report.comparison.figures import ComparisonPlots, stratum_effects
from cpue._report.elements import formatted
from cpue._report.standardization import sharing_note, without_vessels
from cpue._report.strata import describe_strata, strata_plots
from cpue._review.comparison.study import TreatmentStudy

TITLE = "Treatments of space compared"


def headline(study: TreatmentStudy) -> list[Block]:
    return [_summary_table(study), shared.index_plot(study)]


def finding(study: TreatmentStudy, rule: Confidentiality) -> list[str]:
    choice = [_ranking(study)] if len(study.analyses) > 1 else []
    return [*shared.framed_finding(study, choice, rule), sharing_note(rule)]


def sections(study: TreatmentStudy, rule: Confidentiality) -> list[Section]:
    found = [
        shared.warnings(study),
        Section("Fit and prediction", _fit_blocks(study)),
        shared.index_section(study),
        Section("How each method divides the region", _space_blocks(study, rule)),
        folded(Section("The importance of each term", [_terms_table(study), _tests_table(study)])),
        folded(Section("Normality of the random effects", _normality_blocks(study))),
    ]
    return without_vessels(found, rule)


def _ranking(study: TreatmentStudy) -> str:
    table = study.summary.set_index("model")
    best, second = table["delta_aic"].sort_values().index[:2]
    text = f"The lowest conditional AIC is that of {best}, {table['delta_aic'][second]:,.1f} below {second}."
    scores = table["cv_r2"].dropna().sort_values(ascending=False)
    if len(scores) > 1:
        text = (
            f"Held-out records are predicted best by {scores.index[0]}, with an R² of {scores.iloc[0]:z.3f} "
            f"against {scores.iloc[1]:z.3f} for {scores.index[1]}. {text}"
        )
    if best in study.chosen_from_catches:
        text += " That AIC is too low, since the strata were chosen from the same catches."
    return text


def _fit_blocks(study: TreatmentStudy) -> list[Block]:
    options, records = study.first.setup.options, len(study.first.setup.records)
    text = (
        f"Every method is fitted by {'restricted ' * options.reml}maximum likelihood to the same "
        f"{counted(records, 'record')} ({options.family}), with the same terms, and summed over the same region."
    )
    if study.chosen_from_catches:
        text += " Binary and clustered strata are chosen from the catches, so R² is too high and AIC too low."
        if study.plan.repeats:
            text += " In the cross-validation they are chosen again without the held-out records."
    return [Text(text), _summary_table(study), *shared.validation_plots(study)]


def _summary_table(study: TreatmentStudy) -> Table:
    own = study.summary
    columns = {
        "Method": own["model"],
        "Strata": formatted(own["strata"], "{:.0f}"),
        "Conditional R²": formatted(own["conditional_r2"], "{:.3f}"),
        "Conditional AIC": formatted(own["conditional_aic"], "{:,.0f}"),
        "ΔAIC": formatted(own["delta_aic"], "{:,.0f}"),
    }
    caption = "The fit to all records."
    if len(next(iter(study.fits.values())).parts) > 1:
        caption += " The conditional R² is that of the positive part."
    if study.plan.repeats:
        for heading, name in (("Held-out R²", "cv_r2"), ("Held-out correlation", "cv_correlation")):
            spread = formatted(own[f"{name}_sd"], " ({:.3f})").replace(MISSING, "")
            columns[heading] = formatted(own[name], "{:z.3f}") + spread
        columns["Failed folds"] = own["failed_folds"]
        caption += " Held-out scores are means over the same folds, with their standard deviations."
    return Table(pd.DataFrame(columns), caption)


def _space_blocks(study: TreatmentStudy, rule: Confidentiality) -> list[Block]:
    setups = {name: fit.setup for name, fit in study.fits.items() if is_stratified(fit.setup)}
    blocks: list[Block] = [Text(f"{name}: {describe_strata(setup)}") for name, setup in setups.items()]
    blocks += strata_plots(setups, rule) if setups else []
    if (cells := study.mean_density) is not None and (shown := rule.shown_cells(cells)).any():
        figure = map_cells(cells, cells["density"].where(shown), label="Standardized CPUE", log=True)
        blocks.append(
            Plot("spde", figure, "spde has no strata: this is its density, averaged over the years.")
        )
    return blocks


def _terms_table(study: TreatmentStudy) -> Table:
    own = study.terms
    columns = {
        "Term": own["term"],
        "Gain in conditional R²": formatted(own["conditional_r2_gain"], "{:z.3f}"),
        "Overall influence": formatted(own["overall_influence"], "{:.1%}"),
    }
    caption = (
        "The gain as each term is added, in this order, and how far the term changes the CPUE of an average year. "
        "A term can explain much of the variance and still change the index little."
    )
    return _by_method(own, columns, caption)


def _tests_table(study: TreatmentStudy) -> Table:
    own = study.tests
    columns = {
        "Term removed": own["removed"],
        "−2 log-likelihood": formatted(own["deviance"], "{:,.1f}"),
        "Parameters": formatted(own["parameters"], "{:.0f}"),
        "Increase": formatted(own["statistic"], "{:,.1f}"),
        "p": _p_values(own["p_value"]),
    }
    caption = (
        "Likelihood-ratio tests, with one term removed at a time. If the strata were chosen from the "
        "catches, the p-values of the terms that contain the stratum are too small."
    )
    return _by_method(own, columns, caption)


def _normality_blocks(study: TreatmentStudy) -> list[Block]:
    own = study.normality
    if own.empty:
        return []
    columns = {
        "Term": own["term"],
        "Levels": own["levels"],
        "W": formatted(own["shapiro_w"], "{:.3f}"),
        "p": _p_values(own["p_value"]),
    }
    caption = (
        "Shapiro-Wilk tests of the estimated random intercepts. A small p means that they are not normal. Fields "
        "are correlated, so they are not tested."
    )
    blocks: list[Block] = [_by_method(own, columns, caption)]
    if stratum_effects(study):
        caption = "The year × stratum effects, which lie on the line if they are normal."
        blocks.append(Plot("normality", ComparisonPlots(study).normality(), caption))
    return blocks


def _by_method(rows: pd.DataFrame, columns: dict[str, pd.Series], caption: str) -> Table:
    """The columns after the method, which is named once, and the part, if there are two."""
    first = {"Method": rows["model"].mask(rows["model"].duplicated(), "")}
    if "part" in rows and rows["part"].nunique() > 1:
        first["Part"] = rows["part"]
    return Table(pd.DataFrame(first | columns), caption)


def _p_values(values: pd.Series) -> pd.Series:
    return formatted(values, "{:.3f}").mask(values < 0.001, "<0.001")
