"""The report of a comparison of the user's own models."""

import pandas as pd

from cpue._common.number_format import MISSING
from cpue._common.options import declared
from cpue._common.page import Block, Section, Table, Text
from cpue._common.wording import counted, listed
from cpue._logbook.confidentiality import Confidentiality
from cpue._options.model import ModelOptions
from cpue._report.comparison import shared
from cpue._report.elements import formatted
from cpue._report.standardization import without_vessels
from cpue._review.comparison.ranking import CRITERIA, NAMES, Winner
from cpue._review.comparison.study import ModelStudy

TITLE = "Models compared"


def finding(study: ModelStudy, rule: Confidentiality) -> list[str]:
    return shared.framed_finding(study, choice(study), rule)


def choice(study: ModelStudy) -> list[str]:
    """A sentence for each model that some criterion prefers."""
    winners: dict[tuple[tuple[str, ...], str], list[Winner]] = {}
    for winner in study.ranking.winners:
        winners.setdefault((winner.among, winner.model), []).append(winner)
    found = [
        ("The best model" if len(among) == len(study.analyses) else f"Among {listed(among)}, the best")
        + f" is {model} by {', by '.join(map(_lead, own))}."
        for (among, model), own in winners.items()
    ]
    if study.ranking.refusals:
        found.append("Some models have likelihoods that cannot be compared. The warnings name them.")
    return found


def _lead(winner: Winner) -> str:
    decimals = 3 if winner.criterion.startswith("cv_") else 1
    error = "" if pd.isna(winner.se) else f", SE {winner.se:.3f}"
    unclear = "" if winner.is_clear else ", which is too little to decide"
    return (
        f"{NAMES[winner.criterion]} ({winner.lead:,.{decimals}f} better than {winner.second}{error}{unclear})"
    )


def headline(study: ModelStudy) -> list[Block]:
    return [ranking_table(study), shared.index_plot(study)]


def sections(study: ModelStudy, rule: Confidentiality) -> list[Section]:
    text = f"Every model is fitted to the same {counted(len(study.first.setup.records), 'record')}."
    blocks = [Text(text), ranking_table(study), *shared.validation_plots(study)]
    found = [
        Section("Fit and prediction", blocks),
        shared.warnings(study),
        shared.index_section(study),
        Section("The models", [_models_table(study)]),
    ]
    return without_vessels(found, rule)


def ranking_table(study: ModelStudy) -> Table:
    own = study.ranking.table.reset_index()

    def within(column: str, form: str) -> pd.Series:
        values, group = formatted(own[column], form), CRITERIA[column.removeprefix("delta_")]
        if own.loc[values != MISSING, group].nunique() < 2:
            return values
        return values.where(values == MISSING, values + own[group].map(" [{}]".format))

    columns = {
        "Model": own["model"],
        "Parameters": own["parameters"],
        "ΔAIC": within("delta_aic", "{:,.1f}"),
        "ΔBIC": within("delta_bic", "{:,.1f}"),
        "ΔcAIC": within("delta_conditional_aic", "{:,.1f}"),
    }
    caption = "Each Δ is the difference from the best model, which has 0. cAIC is the conditional AIC."
    if study.plan.repeats:
        errors = formatted(own["delta_cv_se"].where(own["delta_cv_se"] > 0), " ({:.3f})").replace(MISSING, "")
        columns["Δ held-out log density"] = within("delta_cv_log_density", "{:z.3f}") + errors
        columns["Held-out R²"] = within("cv_r2", "{:z.3f}")
        caption += " The log density is that of a record, with the standard error of its difference."
    if study.ranking.refusals:
        caption += (
            " A value is blank if no other model is comparable. If values have a group number in square brackets, "
            "compare only those of the same group."
        )
    return Table(pd.DataFrame(columns), caption)


def _models_table(study: ModelStudy) -> Table:
    rows = []
    for name, analysis in study.analyses.items():
        options = analysis.setup.options
        given = [
            f"{key} = {value}"
            for key, own in declared(ModelOptions).items()
            if key != "family" and own.is_set(value := getattr(options, key))
        ]
        rows.append([name, options.method, options.family, "; ".join(given), analysis.converged])
    table = pd.DataFrame(rows, columns=["Model", "Method", "Family", "Other options", "Converged"])
    return Table(
        table, "The options of each model. fit.json has every option, and the files that each model reads."
    )
