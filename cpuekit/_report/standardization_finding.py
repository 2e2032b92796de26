"""What a standardization found, in plain words."""

import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from cpue.analysis import Analysis
from cpue.confidentiality import Confidentiality
from cpue.influence.annual import Influence, influences
from cpue.model.abundance import Totals
from cpue.model.estimates import Z_95, parameter_table
from cpue.model.fit import Fit
from cpue.model.nominal import nominal_totals
from cpue.reading.wording import counted
from cpuekit._report.numbers import format_number

METHOD_NAMES = {
    "spde": "a spatio-temporal model",
    "preferential": "a spatio-temporal model of both the catches and where the fleet chose to fish",
    "adhoc": "a model with the given strata",
    "binary": "a model with strata found by binary cuts",
    "cluster": "a model with strata found by clustering",
    "glm": "a model with no spatial terms",
}
_CLOSE = 0.05
_NOTABLE_TREND, _NOTABLE_WEIGHTING = 0.002, 0.005  # a year


def standardization_title(analysis: Analysis) -> str:
    first, last = analysis.setup.years[[0, -1]]
    kind = "Nominal CPUE" if analysis.fit is None else "Abundance index"
    return f"{kind}{' from simulated data' * is_simulated(analysis)}, {first}{f'–{last}' * int(last > first)}"


def is_simulated(analysis: Analysis) -> bool:
    return bool(re.match(r"(the )?simulated", PurePath(analysis.logbook.source).name, re.IGNORECASE))


def standardization_finding(analysis: Analysis, confidential: bool = False) -> list[str]:
    """Paragraphs: a failed fit or simulated data first, then the trend, nominal CPUE and the fit."""
    finding = []
    if not analysis.converged:
        finding.append("The model did NOT converge. Do not use this index before reading the warnings below.")
    if is_simulated(analysis):
        finding.append("These records are simulated, so the index says nothing about a real stock.")
    finding.append(_trend(analysis))
    if analysis.fit is not None and analysis.index["index"].count() > 1:
        finding.append(
            " ".join([_against_nominal(analysis), *_reasons(analysis.fit), *_effort_weighting(analysis)])
        )
    finding.append(_basis(analysis))
    return list(map(Confidentiality(analysis.logbook, confidential).text, finding))


def yearly_change(totals: Totals) -> np.ndarray:
    """The proportional change a year along a least-squares line through the logs, and its 95% limits."""
    known = np.isfinite(totals.total)
    elapsed = totals.years[known] - totals.years[known].mean()
    weights = elapsed / (elapsed @ elapsed)
    error = np.sqrt(np.maximum(weights @ totals.covariance[np.ix_(known, known)] @ weights, 0))
    with np.errstate(over="ignore"):
        return np.expm1(weights @ np.log(totals.total[known]) + Z_95 * np.array([0, -error, error]))


def percent(share: float, decimals: int = 0) -> str:
    """With its sign."""
    return f"{share:+z,.{decimals}%}".replace("-", "−")


def preference(fit: Fit) -> str | None:
    """What the `preferential` method learned of the fleet's choices."""
    rows = parameter_table(fit).query("parameter == 'preference'") if fit.other_parts else ()
    if not len(rows):
        return None
    value, lower, upper = rows.iloc[0][["estimate", "lower", "upper"]]
    text = f"The fleet's preference φ is {format_number(value)}{_interval(lower, upper)}"
    if not lower * upper > 0:
        return f"{text}: there is no clear sign that it followed the fish."
    return (
        f"{text}: a cell with twice the density was {format_number(2**value)} times as likely to be fished."
    )


def _trend(analysis: Analysis) -> str:
    table = analysis.index.dropna(subset="index").set_index("year")
    if table.empty:
        return "No year has a finite index."
    year, last, final = table.index[-1], table.iloc[-1], analysis.setup.years[-1]
    missing = f" There is no index for {final}, the last year fished." * int(final != year)
    if len(table) == 1:
        lower, upper = last["total"] * np.exp(Z_95 * last["total_se_log"] * np.array([-1, 1]))
        name = "Catch per unit effort" if analysis.fit is None else "The total of area × density"
        return (
            f"Only {year} has an index, so there is no trend. {name} is "
            f"{format_number(last['total'])}{_interval(lower, upper)}.{missing}"
        )
    side = f"{abs(last['index'] - 1):.0%} {'above' if last['index'] > 1 else 'below'}"
    rate, lower, upper = yearly_change(analysis.totals)
    limits = f" (95% interval {percent(lower, 1)} to {percent(upper, 1)})" if np.isfinite(upper) else ""
    trend = f"it {'rose' if rate > 0 else 'fell'} by {abs(rate):.1%} a year on average{limits}"
    if lower <= 0 <= upper:
        trend = f"it has no clear trend: {percent(rate, 1)} a year{limits}"
    index = table["index"]
    return (
        f"In {year} the index was {last['index']:.2f}{_interval(last['lower'], last['upper'], '{:.2f}')}, "
        f"{'level with' if side.startswith('0%') else side} its mean for {table.index[0]}–{year}. "
        f"Over those years {trend}. It was highest in {index.idxmax()} ({index.max():.2f}) and lowest in "
        f"{index.idxmin()} ({index.min():.2f}).{missing}"
    )


def _against_nominal(analysis: Analysis) -> str:
    table = analysis.index.dropna(subset="index").set_index("year")
    gap = table["nominal"] / table["index"] - 1
    year = gap.abs().idxmax()
    if abs(gap[year]) < _CLOSE:
        return f"Nominal CPUE is within {_CLOSE:.0%} of the index in every year."
    raw, standardized = yearly_change(analysis.nominal)[0], yearly_change(analysis.totals)[0]
    picture = "has much the same trend"
    if abs(raw - standardized) >= _NOTABLE_TREND:
        picture = f"is more {'optimistic' if raw > standardized else 'pessimistic'}"
    return (
        f"Nominal CPUE {picture}: {percent(raw, 1)} a year against the index's {percent(standardized, 1)}. "
        f"They differ most in {year}, when nominal CPUE is {abs(gap[year]):.0%} "
        f"{'higher' if gap[year] > 0 else 'lower'}."
    )


def _reasons(fit: Fit) -> list[str]:
    """The influences that the model took out: those with a clear trend, or else the largest."""
    found = influences(fit, joined=True)
    drifting = [
        own for own in found if own.trend[1] * own.trend[2] > 0 and abs(own.trend[0]) >= _NOTABLE_TREND
    ]
    drifting.sort(key=lambda own: -abs(own.trend[0]))
    reasons = []
    if drifting:
        causes = [f"{_cause(fit, own)}, by {percent(own.trend[0], 1)} a year" for own in drifting[:3]]
        reasons.append(f"Raw catch rates drifted with changes in {'; and in '.join(causes)}.")
    largest = max(found, key=lambda own: own.overall[0], default=None)
    if largest is not None and largest not in drifting[:3] and largest.overall[0] >= 0.01:
        reasons.append(
            f"The largest influence on raw catch rates is that of {_cause(fit, largest)}, "
            f"{largest.overall[0]:.0%} in an average year."
        )
    return reasons


def _effort_weighting(analysis: Analysis) -> list[str]:
    """Influences are means over records, so they cannot show what effort's own drift did to the ratio."""
    records = analysis.setup.records
    even = nominal_totals(records[["year"]].assign(catch=records["catch"] / records["effort"], effort=1.0))
    shift = yearly_change(analysis.nominal)[0] - yearly_change(even)[0]
    if not abs(shift) >= _NOTABLE_WEIGHTING:
        return []
    return [
        f"Nominal CPUE also weights each record by its effort, which moves its trend by {percent(shift, 1)} "
        "a year."
    ]


def _cause(fit: Fit, influence: Influence) -> str:
    term = influence.term.term
    name = f"where the fleet fished ({influence.term.label})"
    if term is not None and "stratum" not in term.variables:
        name = " and ".join(term.variables)
    return name if len(fit.parts) == 1 else f"{name} in the {influence.part} part"


def _basis(analysis: Analysis) -> str:
    fit, options, dropped = analysis.fit, analysis.setup.options, len(analysis.logbook.dropped)
    records = counted(len(analysis.setup.records), "record") + f" ({dropped:,} more were not used)" * bool(
        dropped
    )
    count = len(analysis.warnings)
    warnings = f" Read the {counted(count, 'warning').removeprefix('1 ')} below." * bool(count)
    if fit is None:
        return (
            f"This is catch over effort for {records}, with no model: changes in the fleet or in its grounds "
            f"pass for changes in the stock, and the intervals are too narrow.{warnings}"
        )
    method = METHOD_NAMES.get(options.method, f"the method {options.method}")
    verdict = "It passed every convergence check." if analysis.converged else "It failed a convergence check."
    sentences = [f"The index comes from {method} ({options.family}), fitted to {records}.", verdict]
    return " ".join(filter(None, [*sentences, preference(fit)])) + warnings


def _interval(lower: float, upper: float, form: str | None = None) -> str:
    spell = form.format if form else format_number
    return "" if pd.isna(lower) or pd.isna(upper) else f" (95% interval {spell(lower)} to {spell(upper)})"
