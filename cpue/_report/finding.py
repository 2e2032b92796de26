"""What a standardization found, in plain words."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from cpue._common.finding import Rank
from cpue._common.number_format import format_number
from cpue._common.wording import counted, year_runs
from cpue._derived.estimates import Z_95
from cpue._logbook.confidentiality import Confidentiality
from cpue._report.elements import SIMULATED, percent, year_span
from cpue._report.location_choice import choice_summary
from cpue._review.analysis import Analysis
from cpue._review.description import Description

METHOD_NAMES = {
    "spde": "a spatio-temporal model",
    "preferential": "a spatio-temporal model of both the catches and where the fleet chose to fish",
    "location-choice": "a spatio-temporal model of both the catches and each choice of where to fish",
    "adhoc": "a model with the given strata",
    "binary": "a model with strata found by binary cuts",
    "cluster": "a model with strata found by clustering",
    "glm": "a model with no spatial terms",
}
_CLOSE = 0.05
_MOST_REASONS = 3


def standardization_title(analysis: Analysis) -> str:
    kind = "Nominal CPUE" if analysis.fit is None else "Abundance index"
    return f"{kind}{' from simulated data' * is_simulated(analysis)}, {year_span(analysis.setup.years)}"


def is_simulated(analysis: Analysis) -> bool:
    return bool(re.match(r"(the )?simulated", PurePath(analysis.logbook.source).name, re.IGNORECASE))


def standardization_finding(analysis: Analysis, confidential: bool = False) -> list[str]:
    """Paragraphs: a failed fit, a serious finding or simulated data first, then the trend, nominal CPUE and the fit."""
    finding = []
    if not analysis.converged:
        finding.append(
            "The model did NOT converge. Do not use this index before you have read the warnings below."
        )
    if doubts := misleading(analysis):
        finding.append(f"{doubts} Read the warnings below before using it.")
    if is_simulated(analysis):
        finding.append(SIMULATED)
    finding.append(_trend(analysis))
    if analysis.description is not None and analysis.totals.scaled.sum() > 1:
        finding.append(_against_nominal(analysis, analysis.description))
    finding.append(_basis(analysis))
    return list(map(Confidentiality(analysis.logbook, confidential).text, finding))


def misleading(analysis: Analysis) -> str:
    """One sentence that names the serious findings, or nothing if there are none."""
    reasons = list(
        dict.fromkeys(own.summary or own.check for own in analysis.findings if own.rank is Rank.SERIOUS)
    )
    if not reasons:
        return ""
    more = len(reasons) - _MOST_REASONS
    others = f"; and for {counted(more, 'more reason')}" if more > 0 else ""
    return f"This index may be misleading: {'; '.join(reasons[:_MOST_REASONS])}{others}."


def preference(model: Description) -> str | None:
    """What the `preferential` method learned of the fleet's choices."""
    rows = model.parameters.query("parameter == 'preference'")
    if rows.empty:
        return None
    value, lower, upper = rows.iloc[0][["estimate", "lower", "upper"]]
    text = f"The fleet's preference φ is {format_number(value)}{_interval(lower, upper)}"
    if not lower * upper > 0:
        return f"{text}: there is no clear sign that it preferred places of high density."
    return (
        f"{text}: a cell with twice the density was {format_number(2**value)} times as likely to be fished."
    )


def _trend(analysis: Analysis) -> str:
    table = analysis.index[analysis.totals.scaled].set_index("year")
    if table.empty:
        return "No year has a finite index."
    year, last, final = table.index[-1], table.iloc[-1], analysis.setup.years[-1]
    known = analysis.index.dropna(subset="index")["year"]
    missing = f" There is no index for {final}, the last year fished." * int(final != known.iloc[-1])
    if len(thin := known[~known.isin(table.index)]):
        missing += f" This leaves out {year_runs(thin)}, with too few records."
    if (
        analysis.abundance is not None
        and analysis.abundance.yearly.times.set_index("year")["predicted"][year]
    ):
        missing += f" The records of {year} are incomplete, so its index is partly predicted."
    if len(table) == 1:
        lower, upper = last["total"] * np.exp(Z_95 * last["total_se_log"] * np.array([-1, 1]))
        name = "Catch per unit effort" if analysis.fit is None else "The total of area × density"
        return (
            f"Only {year} has an index, so there is no trend. {name} is "
            f"{format_number(last['total'])}{_interval(lower, upper)}.{missing}"
        )
    side = f"{abs(last['index'] - 1):.0%} {'above' if last['index'] > 1 else 'below'}"
    rate, lower, upper = analysis.trend
    limits = f" (95% interval {percent(lower, 1)} to {percent(upper, 1)})" if np.isfinite(upper) else ""
    trend = f"it {'rose' if rate > 0 else 'fell'} by {abs(rate):.1%} a year on average{limits}"
    if lower <= 0 <= upper:
        trend = f"it has no clear trend: {percent(rate, 1)} a year{limits}"
    index = table["index"]
    return (
        f"In {year} the index was {last['index']:.2f}{_interval(last['lower'], last['upper'], '{:.2f}')}, "
        f"{'equal to' if side.startswith('0%') else side} its mean for {table.index[0]}–{year}. "
        f"Over those years {trend}. It was highest in {index.idxmax()} ({index.max():.2f}) and lowest in "
        f"{index.idxmin()} ({index.min():.2f}).{missing}"
    )


def _against_nominal(analysis: Analysis, model: Description) -> str:
    table = analysis.index[analysis.totals.scaled].set_index("year")
    gap = table["nominal"] / table["index"] - 1
    year = gap.abs().idxmax()
    if abs(gap[year]) < _CLOSE:
        return f"Nominal CPUE is within {_CLOSE:.0%} of the index in every year."
    raw, standardized = analysis.nominal_trend[0], analysis.trend[0]
    factors = model.departures
    causes = {
        "catchability": f"catchability{_main_term(model)}",
        "grounds": "where the fleet fished",
        "misfit": "catches that the model does not explain",
    }
    rates = f"{percent(raw, 1)} a year against the index's {percent(standardized, 1)}"
    text = f"Nominal CPUE has almost the same trend: {rates}."
    if abs(raw - standardized) * np.ptp(table.index) >= _CLOSE and len(factors) > 1:
        trends = model.departure_trends.sort_values(key=abs, ascending=False)
        notable = trends[trends.abs() >= trends.abs().max() / 10]
        text = f"Nominal CPUE is more {'optimistic' if raw > standardized else 'pessimistic'}: {rates}. "
        shares = [f"{percent(rate, 1)} a year from {causes[name]}" for name, rate in notable.items()]
        text += f"The difference is {_joined(shares)}."
        causes["catchability"] = "catchability"
    text += f" They differ most in {year}, when nominal CPUE is {abs(gap[year]):.0%} "
    text += "higher" if gap[year] > 0 else "lower"
    if year in factors.index:
        text += f", mostly because of {causes[(np.sign(gap[year]) * factors.loc[year]).idxmax()]}"
    return f"{text}."


def _main_term(model: Description) -> str:
    """The catchability term with the largest influence, in brackets."""
    found = [own for own in model.influences if own.term.effects[0].role == "catchability"]
    term = max(found, key=lambda own: own.overall[0]).term.term if found else None
    return f" ({'mainly ' * (len(found) > 1)}{_joined(term.variables)})" if term else ""


def _joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _basis(analysis: Analysis) -> str:
    model, options, dropped = analysis.description, analysis.setup.options, len(analysis.logbook.dropped)
    records = counted(len(analysis.setup.records), "record") + f" ({dropped:,} more were not used)" * bool(
        dropped
    )
    count = len(analysis.warnings)
    warnings = f" Read the {counted(count, 'warning').removeprefix('1 ')} below." * bool(count)
    if model is None:
        return (
            f"This is total catch divided by total effort for {records}, with no model. Changes in the fleet or in "
            f"its grounds cannot be separated from changes in the stock, and the intervals are too narrow.{warnings}"
        )
    method = METHOD_NAMES.get(options.method, f"the method {options.method}")
    verdict = "It passed every convergence check." if analysis.converged else "It failed a convergence check."
    sentences = [f"The index comes from {method} ({options.family}), fitted to {records}.", verdict]
    return " ".join(filter(None, [*sentences, choice_summary(analysis) or preference(model)])) + warnings


def _interval(lower: float, upper: float, form: str | None = None) -> str:
    spell = form.format if form else format_number
    return "" if pd.isna(lower) or pd.isna(upper) else f" (95% interval {spell(lower)} to {spell(upper)})"
