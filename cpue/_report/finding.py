"""What a standardization found, in plain words."""

import re
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from cpue._common.number_format import format_number
from cpue._common.wording import counted, year_runs
from cpue._derived.abundance import Abundance, Totals
from cpue._derived.departure import departure_factors
from cpue._derived.estimates import Z_95, parameter_table
from cpue._derived.influence.annual import influences
from cpue._logbook.confidentiality import Confidentiality
from cpue._model.fit import Fit
from cpue._review.analysis import Analysis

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
    if analysis.fit is not None and analysis.abundance is not None and analysis.totals.scaled.sum() > 1:
        finding.append(_against_nominal(analysis, analysis.fit, analysis.abundance))
    finding.append(_basis(analysis))
    return list(map(Confidentiality(analysis.logbook, confidential).text, finding))


def yearly_change(totals: Totals) -> np.ndarray:
    """The proportional change a year along a least-squares line through the logs, and its 95% limits.

    The limits come from the years' own uncertainty, or from their scatter about the line if that is wider.
    """
    known = totals.scaled
    elapsed, logs = totals.years[known] - totals.years[known].mean(), np.log(totals.total[known])
    weights, freedom = elapsed / (elapsed @ elapsed), len(logs) - 2
    slope = weights @ logs
    width = Z_95 * np.sqrt(np.maximum(weights @ totals.covariance[np.ix_(known, known)] @ weights, 0))
    if freedom > 0:
        scatter = np.square(logs - logs.mean() - slope * elapsed).sum() / freedom
        width = np.fmax(width, stdtrit(freedom, 0.975) * np.sqrt(scatter * weights @ weights))
    with np.errstate(over="ignore"):
        return np.expm1(slope + np.array([0, -width, width]))


def percent(share: float, decimals: int = 0) -> str:
    """With its sign."""
    return f"{share:+z,.{decimals}%}".replace("-", "−")


def preference(fit: Fit) -> str | None:
    """What the `preferential` method learned of the fleet's choices."""
    rows = parameter_table(fit).query("parameter == 'preference'")
    if rows.empty:
        return None
    value, lower, upper = rows.iloc[0][["estimate", "lower", "upper"]]
    text = f"The fleet's preference φ is {format_number(value)}{_interval(lower, upper)}"
    if not lower * upper > 0:
        return f"{text}: there is no clear sign that it followed the fish."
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
        missing += f" The records of {year} are unfinished, so its index is partly predicted."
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


def _against_nominal(analysis: Analysis, fit: Fit, abundance: Abundance) -> str:
    table = analysis.index[analysis.totals.scaled].set_index("year")
    gap = table["nominal"] / table["index"] - 1
    year = gap.abs().idxmax()
    if abs(gap[year]) < _CLOSE:
        return f"Nominal CPUE is within {_CLOSE:.0%} of the index in every year."
    raw, standardized = yearly_change(analysis.nominal)[0], yearly_change(analysis.totals)[0]
    factors = departure_factors(fit, abundance)
    factors = factors[factors.index.isin(table.index)]
    causes = {
        "catchability": f"catchability{_chief_term(fit)}",
        "grounds": "where the fleet fished",
        "misfit": "catches that the model does not explain",
    }
    rates = f"{percent(raw, 1)} a year against the index's {percent(standardized, 1)}"
    text = f"Nominal CPUE has much the same trend: {rates}."
    if abs(raw - standardized) * np.ptp(table.index) >= _CLOSE and len(factors) > 1:
        elapsed = factors.index.to_numpy() - np.mean(factors.index)
        trends = np.expm1(elapsed @ factors / (elapsed @ elapsed)).sort_values(key=abs, ascending=False)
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


def _chief_term(fit: Fit) -> str:
    """The catchability term with the largest influence, in brackets."""
    found = [own for own in influences(fit, joined=True) if own.term.effects[0].role == "catchability"]
    term = max(found, key=lambda own: own.overall[0]).term.term if found else None
    return f" ({'chiefly ' * (len(found) > 1)}{_joined(term.variables)})" if term else ""


def _joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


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
