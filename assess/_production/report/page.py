"""The report of an assessment, in the order of the 19 steps that the NPFC asks for (Kitakado 2021)."""

from collections.abc import Sequence

import pandas as pd

from assess._advice.kobe import QUADRANTS
from assess._production.assessment import Assessment, Case
from assess._production.outputs import by_case
from assess._production.report import finding as words
from assess._production.report.checks import fit_sections, refit_section
from assess._production.report.figures import AssessmentPlots
from cpue._common.page import Block, Notice, Plot, Section, Table, Text

RISKS = ("overfished", "overfishing", "collapsed")
CURVES = {"schaefer": "Schaefer", "fox": "Fox", "pella-tomlinson": "Pella-Tomlinson"}


def assessment_sections(assessment: Assessment, warnings: Sequence[str] = ()) -> list[Section]:
    return [
        Section("Data (steps 1-2)", [*map(Notice, warnings), *_data(assessment)]),
        Section("Model, cases and priors (steps 3-5)", _models(assessment)),
        *fit_sections(assessment),
        refit_section(assessment),
        Section("Biomass and fishing mortality (steps 8-9)", _trajectories(assessment)),
        Section("Reference points (steps 10-11)", _reference_points(assessment)),
        Section("Stock status (steps 12-14)", _status(assessment)),
        Section("Projections and risk (steps 15-16)", _projections(assessment)),
        Section("Decision table and advice (steps 17-19)", _advice(assessment)),
    ]


def _percent(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    return frame.assign(**{column: frame[column].map("{:.0%}".format) for column in columns})


def _data(assessment: Assessment) -> list[Block]:
    figure = AssessmentPlots(assessment).inputs()
    return [Plot("assessment-data", figure, "The reported catch, and the abundance indices.")]


def _series_table(case: Case) -> pd.DataFrame:
    model, rows = case.fit.model, []
    for row, (name, setting) in enumerate(zip(model.stock.names, model.stock.settings, strict=True)):
        years, change = (
            model.stock.years[model.stock.seen[row]],
            model.specification.catchability.get(str(setting.q)),
        )
        variance = f"{setting.sigma}²"
        if setting.relative_to not in (None, name):
            variance = f"({variance} + mean SE² of {setting.relative_to})"
        if setting.variance_ratio != 1:
            variance = f"{setting.variance_ratio:.3g} × {variance}"
        if model.stock.se_log[row].any():
            variance += " + SE²" if model.stock.covariances[row] is None else " + covariance"
        if setting.fixed_se:
            variance += f" + {setting.fixed_se:g}²"
        if setting.weights != 1:
            variance = f"({variance}) / weight"
        form = change.form + (f" until {change.until}" if change.until else "") if change else "constant"
        rows.append(
            {
                "series": name,
                "span": f"{years[0]}–{years[-1]}"
                + f", at {setting.timing:g} of the year" * bool(setting.timing),
                "catchability": f"{setting.q}, {form}",
                "exponent": setting.b if isinstance(setting.b, str) else f"fixed at {setting.b:g}",
                "variance of the log": variance,
            }
        )
    return pd.DataFrame(rows)


def _process_notes(case: Case) -> list[str]:
    specification, errors = case.fit.model.specification, case.fit.model.stock.catch_error
    change, sizes = (
        specification.productivity,
        " to ".join(dict.fromkeys(f"{e:g}" for e in (errors.min(), errors.max()))),
    )
    notes = [f"The log catch has an error of SD {sizes}." if errors.any() else "The catch is taken as exact."]
    if specification.plim:
        notes.append(f"Below {specification.plim:g} × K, production is reduced in proportion to biomass.")
    if change.changes:
        causes = [*[f"time ({change.form})"] * (change.form != "constant"), *change.covariates]
        notes.append(
            f"Productivity changes with {' and '.join(causes)}. MSY and FMSY are those of the last catch year, "
            "and each year's F is compared with its own FMSY."
        )
    return notes


def _models(assessment: Assessment) -> list[Block]:
    blocks: list[Block] = [
        Text(
            "Biomass at the start of a year follows a surplus production curve, minus the catch, with "
            "lognormal process error of standard deviation tau. Each index is q × biomass to the power b, "
            f"with lognormal error. {words.f_definition(assessment)}."
        )
    ]
    for case in assessment.cases:
        model = case.fit.model
        specification = model.specification
        unit = f" Its priors count biomass in units of {specification.unit:,.10g}{words.unit_suffix(assessment)}."
        blocks += [
            Text(
                f"{specification.title or case.name}: a {CURVES[specification.curve]} curve from "
                f"{model.stock.years[0]}.{unit if specification.unit != 1 else ''} "
                f"{' '.join([*_process_notes(case), *specification.notes])}"
            ),
            Table(_series_table(case), f"How the series of {case.name} are observed."),
        ]
    priors = {case.name: case.fit.model.prior_texts for case in assessment.cases}
    table = pd.concat({name: pd.Series(texts) for name, texts in priors.items()}, axis=1, sort=False)
    if all(case.fit.model.fox for case in assessment.cases):
        table = table.drop(index="shape")
    return [*blocks, Table(table.rename_axis("parameter"), "Priors. P1 is the first year's B/K.")]


def _trajectories(assessment: Assessment) -> list[Block]:
    plot = AssessmentPlots(assessment)

    def bands(case: str | None, name: str, subject: str) -> Plot:
        caption = f"Medians and {words.level(assessment)} intervals{subject}. The dashed lines are the levels at MSY."
        return Plot(name, plot.trajectories(case), caption)

    if len(assessment.cases) == 1:
        return [bands(None, "trajectories", "")]
    return [
        Text("The ensemble pools the same number of draws from each case."),
        bands(None, "trajectories", " of the ensemble"),
        Plot("cases", plot.cases(), "The median of each case."),
        *(bands(case.name, f"trajectories-{case.name}", f" of {case.name}") for case in assessment.cases),
    ]


def _reference_points(assessment: Assessment) -> list[Block]:
    summary, rule = assessment.status.summary, assessment.specification.control_rule
    is_parameter = summary["quantity"].isin(list(assessment.status.posterior.parameters))
    blocks: list[Block] = [
        Table(
            summary[~is_parameter],
            f"Reference points with {words.level(assessment)} intervals. {words.f_definition(assessment)}. "
            "H is always the harvest rate, and Finst always −log(1 − H).",
        ),
        Table(summary[is_parameter], "Parameters. Each q is in the priors' unit of biomass."),
    ]
    if len(assessment.cases) > 1:
        quantities = words.headline_table(assessment)["quantity"]
        columns = {
            case.name: [words.estimate(case.status, name) for name in quantities] for case in assessment.cases
        }
        blocks.append(
            Table(
                pd.DataFrame(columns, index=quantities),
                f"Each case: median and {words.level(assessment)} interval.",
            )
        )
    cap = "" if rule.max_change is None else f" The catch changes by at most {rule.max_change:.0%} a year."
    rule_text = (
        f"The control rule closes the fishery at or below {rule.limit:g} × BMSY (the limit). Above that, the "
        f"harvest rate rises linearly. It reaches {rule.fraction:g} × the rate at MSY at {rule.target:g} × BMSY "
        f"(the target).{cap} Managers should choose these values."
    )
    return [*blocks, Text(rule_text)]


def _status(assessment: Assessment) -> list[Block]:
    def kobe(case: str | None, name: str, subject: str) -> Plot:
        figure = AssessmentPlots(assessment).kobe(case)
        return Plot(name, figure, f"The track of the medians{subject}, and draws for the last year.")

    caption = "The probability of each quadrant. Overfished is B < BMSY, and overfishing is F > FMSY."
    if len(assessment.cases) == 1:
        return [kobe(None, "kobe", ""), Table(_percent(assessment.status.kobe, QUADRANTS), caption)]
    shares = pd.concat(
        [by_case(assessment, lambda case: case.status.kobe), assessment.status.kobe], ignore_index=True
    )
    return [
        kobe(None, "kobe", " of the ensemble"),
        Table(_percent(shares.fillna({"case": "ensemble"}), QUADRANTS), caption),
        *(kobe(case.name, f"kobe-{case.name}", f" of {case.name}") for case in assessment.cases),
    ]


def _projections(assessment: Assessment) -> list[Block]:
    outlook, plan = assessment.outlook, assessment.specification.projection
    first, final = outlook.risk["year"].min(), outlook.risk["year"].max()
    interim = f" That catch is also assumed for the years before {first}." if plan.interim_years else ""
    blocks: list[Block] = [
        Text(
            f"The scenarios start in {first}. Catch multipliers apply to the mean of the last "
            f"{plan.recent_years} years, {words.amount(assessment, outlook.recent_catch)}.{interim} The levels "
            "of F and the control rule act on each draw's own biomass, as if it were known."
        )
    ]
    figure = AssessmentPlots(assessment).projections()
    table = outlook.risk.merge(outlook.paths, on=["scenario", "year"]).query("year == @final")
    green = outlook.risk.pivot(index="scenario", columns="year", values="green").loc[table["scenario"]]
    green = green.iloc[:, -10:].rename(columns=str)
    return [
        *blocks,
        Plot("projections", figure, "Median B/BMSY under each scenario."),
        Table(
            _percent(table[["scenario", "catch", "B/BMSY", *RISKS]], RISKS),
            f"Risk in {final}, with the median catch taken and B/BMSY. Overfished is B < BMSY, "
            "overfishing is F > FMSY, and a stock has collapsed once it has been under a tenth of BMSY.",
        ),
        Table(_percent(table[["scenario", *QUADRANTS]], QUADRANTS), f"The Kobe quadrants in {final}."),
        Table(_percent(green, list(green.columns)), "The probability of green in each year."),
    ]


def _advice(assessment: Assessment) -> list[Block]:
    outlook = assessment.outlook
    final = outlook.risk["year"].max()
    cells = outlook.decision.assign(
        cell=[f"{row['green']:.0%} ({row['final_B/BMSY']:.2f})" for _, row in outlook.decision.iterrows()],
        state=[
            f"{row['state']} (B/BMSY {row['starting_B/BMSY']:.2f})" for _, row in outlook.decision.iterrows()
        ],
    )
    table = cells.pivot(index="scenario", columns="state", values="cell")
    table = table.loc[cells["scenario"].unique(), cells["state"].unique()]
    green = outlook.risk.query("year == @final").set_index("scenario")["green"]
    if best := outlook.largest_safe_catch:
        choice = (
            f"Of the constant catches tried, the largest whose probability of green in {final} is 50% or more is "
            f"{words.amount(assessment, outlook.constant_catches[best])} ({best}: {green[best]:.0%})."
        )
    else:
        choice = f"No constant catch that was tried has a probability of green of 50% or more in {final}."
    caption = (
        f"The probability of green in {final}, with the median B/BMSY, if the stock in "
        f"{words.last_catch_year(assessment) + 1} is in the lowest quarter, middle half or highest quarter of "
        "the draws."
    )
    advice = Table(
        _percent(assessment.status.advice, ["overfishing"]),
        "Next year's catch at the chosen percentile of its draws, and the probability that F then exceeds FMSY.",
    )
    return [Table(table, caption), Text(choice), advice, Text(words.catch_advice(assessment))]
