"""A year whose value is far from the others."""

from collections.abc import Iterator

import numpy as np

from cpue._common.finding import Finding, Rank
from cpue._common.number_format import format_number
from cpue._common.wording import counted
from cpue._derived.estimates import Z_95
from cpue._derived.totals import Totals

FAR_ABOVE = 5.0  # times every other year
SUDDEN = 10.0  # times the neighbouring year, at the lower 95% limit
THIN_OUTSIDE = 1.2  # times the range of the other years
_FEWEST_YEARS = 4
_CHECK_UNITS = "Check that catch and effort have the same units in every year."


def outlying_years(totals: Totals, counts: np.ndarray) -> Iterator[Finding]:
    """`counts` has the number of records in each year."""
    known = np.isfinite(totals.total) & (totals.total > 0)
    thin, sound = (np.flatnonzero(known & side) for side in (~totals.scaled, totals.scaled))
    found = [
        _sudden_step(totals, sound) or _far_above(totals, sound),
        _thin_extreme(totals, counts, thin, sound),
    ]
    yield from filter(None, found)


def _sudden_step(totals: Totals, sound: np.ndarray) -> Finding | None:
    if len(sound) < 2:
        return None
    steps = np.diff(np.eye(len(sound)), axis=0)
    logs = steps @ np.log(totals.total[sound])
    variance = np.einsum("ij,jk,ik->i", steps, totals.covariance[np.ix_(sound, sound)], steps)
    least = np.nan_to_num(np.abs(logs) - Z_95 * np.sqrt(variance.clip(min=0)))
    place = int(least.argmax())
    if least[place] < np.log(SUDDEN):
        return None
    (before, after), times = totals.years[sound[place : place + 2]], float(np.exp(abs(logs[place])))
    step = f"{'rises' if logs[place] > 0 else 'falls'} by a factor of {times:,.0f} from {before} to {after}"
    return Finding("outlying-year", Rank.SERIOUS, f"The index {step}.", _CHECK_UNITS, times - 1, f"it {step}")


def _far_above(totals: Totals, sound: np.ndarray) -> Finding | None:
    if len(sound) < _FEWEST_YEARS:
        return None
    *_, second, first = order = sound[np.argsort(totals.total[sound])]
    times, year = totals.total[first] / totals.total[second], totals.years[first]
    if times < FAR_ABOVE:
        return None
    lowered = 1 - totals.total[order[:-1]].mean() / totals.total[order].mean()
    return Finding(
        "outlying-year",
        Rank.SERIOUS,
        f"The index of {year} is {format_number(times, 2)} times that of any other year. Since the index has "
        f"mean 1, this year lowers all the others by {lowered:.0%}.",
        f"Check the records of {year}. {_CHECK_UNITS}",
        float(times - 1),
        f"its value for {year} is {format_number(times, 2)} times that of any other year",
    )


def _thin_extreme(totals: Totals, counts: np.ndarray, thin: np.ndarray, sound: np.ndarray) -> Finding | None:
    if len(sound) < 2 or not len(thin):
        return None
    values, others = totals.total[thin], totals.total[sound]
    outside = np.maximum(values / others.max(), others.min() / values)
    if outside.max() < THIN_OUTSIDE:
        return None
    place = thin[outside.argmax()]
    year, records = totals.years[place], counted(int(counts[place]), "record")
    times = totals.total[place] / others.mean()
    return Finding(
        "outlying-year",
        Rank.SERIOUS,
        f"The index of {year} comes from {records}, and it lies outside the range of the well-sampled years, at "
        f"{format_number(times, 2)} times their mean.",
        f'Leave that year out with --where "year != {year}" before the index goes into an assessment.',
        float(abs(times - 1)),
        f"its value for {year} is extreme and comes from {records}",
    )
