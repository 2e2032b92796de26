"""The report of an assessment, in the order of the 19 steps that the NPFC asks for (Kitakado 2021)."""

from collections.abc import Sequence

import pandas as pd

from assess._advice.kobe import QUADRANTS
from assess._plots.inputs import plot_inputs
from assess._plots.kobe import plot_kobe
from assess._plots.trajectory import plot_comparison, plot_trajectories
from assess._production.assessment import Case, Outcome, Status
from assess._production.outputs import by_case, inputs_table
from assess._report import production_finding as words
from assess._report.production_checks import RATIO_LINES, fit_sections, refit_section, runs_side_by_side
from cpue._common.page import Block, Notice, Plot, Section, Table, Text

CURVES = {"schaefer": "Schaefer", "fox": "Fox", "pella-tomlinson": "Pella-Tomlinson"}


def assessment_sections(outcome: Outcome, warnings: Sequence[str] = ()) -> list[Section]:
    return [
        Section("Data (steps 1-2)", [*map(Notice, warnings), *_data(outcome)]),
        Section("Model, cases and priors (steps 3-5)", _models(outcome)),
        *fit_sections(outcome),
        refit_section(outcome),
        Section("Biomass and fishing mortality (steps 8-9)", _trajectories(outcome)),
        Section("Reference points (steps 10-11)", _reference_points(outcome)),
        Section("Stock status (steps 12-14)", _status(outcome)),
        Section("Projections and risk (steps 15-16)", _projections(outcome)),
        Section("Decision table and advice (steps 17-19)", _advice(outcome)),
    ]


def _with_unit(outcome: Outcome, label: str) -> str:
    return f"{label} (t)" if words.unit_suffix(outcome) else label


def _percent(frame: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    return frame.assign(**{column: frame[column].map("{:.0%}".format) for column in columns})


def _data(outcome: Outcome) -> list[Block]:
    inputs = inputs_table(outcome).set_index("year")
    figure = plot_inputs(inputs["catch"].dropna(), inputs.drop(columns="catch"), _with_unit(outcome, "Catch"))
    return [Plot("assessment-data", figure, "The catch, which is taken as exact, and the abundance indices.")]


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
        form = change.form + (f" until {change.until}" if change.until else "") if change else "constant"
        rows.append(
            {
                "series": name,
                "span": f"{years[0]}–{years[-1]}",
                "catchability": f"{setting.q}, {form}",
                "exponent": setting.b if isinstance(setting.b, str) else f"fixed at {setting.b:g}",
                "variance of the log": variance,
            }
        )
    return pd.DataFrame(rows)


def _models(outcome: Outcome) -> list[Block]:
    blocks: list[Block] = [
        Text(
            "Biomass at the start of a year follows a surplus production curve, less the catch, with "
            "lognormal process error of standard deviation tau. Each index is q × biomass to the power b, "
            f"with lognormal error. {words.f_definition(outcome)}."
        )
    ]
    for case in outcome.cases:
        model = case.fit.model
        specification = model.specification
        unit = (
            f" Its priors count biomass in units of {specification.unit:,.10g}{words.unit_suffix(outcome)}."
        )
        blocks += [
            Text(
                f"{specification.title or case.name}: a {CURVES[specification.curve]} curve from "
                f"{model.stock.years[0]}.{unit if specification.unit != 1 else ''} "
                f"{' '.join(specification.notes)}"
            ),
            Table(_series_table(case), f"How the series of {case.name} are observed."),
        ]
    priors = {
        case.name: {name: p.text for name, p in case.fit.model.priors.items()} for case in outcome.cases
    }
    table = pd.concat({name: pd.Series(texts) for name, texts in priors.items()}, axis=1, sort=False)
    if all(case.fit.model.fox for case in outcome.cases):
        table = table.drop(index="shape")
    return [*blocks, Table(table.rename_axis("parameter"), "Priors. P1 is the first year's B/K.")]


def _trajectories(outcome: Outcome) -> list[Block]:
    def bands(status: Status, name: str, subject: str) -> Plot:
        panels = dict(list(status.trajectories.groupby("quantity", sort=False)))
        medians = status.summary.set_index("quantity")["median"]
        biomass = _with_unit(outcome, "Biomass")
        figure = plot_trajectories(
            {biomass: panels.pop("B"), **panels},
            {biomass: medians["BMSY"], "F": medians["FMSY"], **RATIO_LINES},
        )
        return Plot(
            name, figure, f"Medians and 80% intervals{subject}. The dashed lines are the levels at MSY."
        )

    if len(outcome.cases) == 1:
        return [bands(outcome.status, "trajectories", "")]
    runs = {"ensemble": outcome.status.trajectories} | {
        case.name: case.status.trajectories for case in outcome.cases
    }
    return [
        Text("The ensemble pools the same number of draws from each case."),
        bands(outcome.status, "trajectories", " of the ensemble"),
        Plot("cases", plot_comparison(runs_side_by_side(runs), RATIO_LINES), "The median of each case."),
        *(bands(case.status, f"trajectories-{case.name}", f" of {case.name}") for case in outcome.cases),
    ]


def _reference_points(outcome: Outcome) -> list[Block]:
    summary, rule = outcome.status.summary, outcome.specification.control_rule
    is_parameter = summary["quantity"].isin(list(outcome.status.posterior.parameters))
    blocks: list[Block] = [
        Table(
            summary[~is_parameter],
            f"Reference points with 80% intervals. {words.f_definition(outcome)}. H is always the harvest "
            "rate, and Finst always −log(1 − H).",
        ),
        Table(summary[is_parameter], "Parameters. Each q is in the priors' unit of biomass."),
    ]
    if len(outcome.cases) > 1:
        quantities = words.headline_table(outcome)["quantity"]
        columns = {
            case.name: [words.estimate(case.status, name) for name in quantities] for case in outcome.cases
        }
        blocks.append(Table(pd.DataFrame(columns, index=quantities), "Each case: median and 80% interval."))
    cap = "" if rule.max_change is None else f" The catch changes by at most {rule.max_change:.0%} a year."
    rule_text = (
        f"The control rule closes the fishery at or below {rule.limit:g} × BMSY (the limit), and rises in a "
        f"line to {rule.fraction:g} × the harvest rate at MSY at {rule.target:g} × BMSY (the target).{cap} "
        "Choosing them is a matter for managers."
    )
    return [*blocks, Text(rule_text)]


def _status(outcome: Outcome) -> list[Block]:
    def kobe(status: Status, name: str, subject: str) -> Plot:
        medians = status.trajectories.pivot(index="year", columns="quantity", values="median").dropna()
        figure = plot_kobe(medians.index, medians["B/BMSY"], medians["F/FMSY"], status.posterior.status())
        return Plot(name, figure, f"The track of the medians{subject}, and draws for the last year.")

    caption = "The probability of each quadrant. Overfished is B < BMSY, and overfishing is F > FMSY."
    if len(outcome.cases) == 1:
        return [kobe(outcome.status, "kobe", ""), Table(_percent(outcome.status.kobe, QUADRANTS), caption)]
    shares = pd.concat(
        [by_case(outcome, lambda case: case.status.kobe), outcome.status.kobe], ignore_index=True
    )
    return [
        kobe(outcome.status, "kobe", " of the ensemble"),
        Table(_percent(shares.fillna({"case": "ensemble"}), QUADRANTS), caption),
        *(kobe(case.status, f"kobe-{case.name}", f" of {case.name}") for case in outcome.cases),
    ]


def _projections(outcome: Outcome) -> list[Block]:
    outlook, plan = outcome.outlook, outcome.specification.projection
    first, final = outlook.risk["year"].min(), outlook.risk["year"].max()
    interim = " That catch is also assumed for the years between the data and then." * bool(
        plan.interim_years
    )
    blocks: list[Block] = [
        Text(
            f"The scenarios start in {first}. Catch multipliers apply to the mean of the last "
            f"{plan.recent_years} years, {words.amount(outcome, outlook.recent_catch)}.{interim} The levels "
            "of F and the control rule act on each draw's own biomass, as if it were known."
        )
    ]
    if not plan.process_error:
        blocks.append(
            Notice("This case projects without process error, so the future looks surer than it is.")
        )
    history = outcome.status.trajectories.query("quantity == 'B/BMSY'").set_index("year")["median"].tail(15)
    paths = outlook.paths.pivot(index="year", columns="scenario", values="B/BMSY")[
        outlook.paths["scenario"].unique()
    ]
    figure = plot_comparison(
        {"B/BMSY": pd.concat([history.rename("past"), paths], axis=1).sort_index()}, RATIO_LINES
    )
    figure.set_figheight(4.2)
    table = outlook.risk.merge(outlook.paths, on=["scenario", "year"]).query("year == @final")
    table = table[["scenario", "catch", "B/BMSY", *QUADRANTS, "capped"]]
    green = outlook.risk.pivot(index="scenario", columns="year", values="green").loc[table["scenario"]]
    green = green.iloc[:, -10:].rename(columns=str)
    return [
        *blocks,
        Plot("projections", figure, "Median biomass under each scenario."),
        Table(
            _percent(table, [*QUADRANTS, "capped"]),
            f"Risk in {final}, with the median catch taken and B/BMSY. In the capped share of draws the "
            "catch asked for was above the biomass.",
        ),
        Table(_percent(green, list(green.columns)), "The probability of green in each year."),
    ]


def _advice(outcome: Outcome) -> list[Block]:
    outlook = outcome.outlook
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
    safe = {name: catch for name, catch in outlook.constant_catches.items() if green[name] >= 0.5}
    if safe:
        best = max(safe, key=lambda name: safe[name])
        choice = (
            f"Of the constant catches tried, the largest with at least an even chance of green in {final} is "
            f"{words.amount(outcome, safe[best])} ({best}: {green[best]:.0%})."
        )
    else:
        choice = f"No constant catch that was tried has an even chance of green in {final}."
    caption = (
        f"The probability of green in {final}, with the median B/BMSY, if the stock in "
        f"{words.last_catch_year(outcome) + 1} is in the lowest quarter, middle half or highest quarter of "
        "the draws."
    )
    return [Table(table, caption), Text(choice), Text(words.catch_advice(outcome))]
