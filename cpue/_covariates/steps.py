"""The span of time that each step of an ocean variable stands for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cpue._common.errors import InputError
from cpue._covariates.periods import REAL, Calendar, describe


@dataclass(frozen=True, eq=False)
class Times:
    """What one file says of its steps, in days since 1970 of its own calendar."""

    stamps: np.ndarray
    bounds: np.ndarray | None = None
    calendar: Calendar = REAL
    climatology: bool = False


@dataclass(frozen=True, eq=False)
class Steps:
    spans: np.ndarray
    calendar: Calendar = REAL
    repeats_yearly: bool = False  # a climatology, whose spans are those of any one year
    assumed_centred: bool = False  # composites of several days that the file gives no bounds

    def overlap(self, span: np.ndarray) -> tuple[np.ndarray, float]:
        """The days that each step shares with a span of real days, and the share of the span that has a step."""
        start, end = self.calendar.from_real(span)
        days, covered = np.zeros(len(self.spans), np.int64), np.zeros(end - start, bool)
        shifts = [0]
        if self.repeats_yearly and (year := self.calendar.year_length):
            shifts = [(start // year + turn) * year for turn in (-1, 0, 1)]
        for shift in shifts:
            clipped = np.clip(self.spans + shift, start, end) - start
            days += clipped[:, 1] - clipped[:, 0]
            for first, last in clipped[clipped[:, 1] > clipped[:, 0]]:
                covered[first:last] = True
        return days, float(covered.mean())


def steps_of(files: Sequence[Times], label: str) -> Steps:
    """The steps of all a variable's files together, since a file of one step does not show how long that is."""
    if len({(own.calendar, own.climatology) for own in files}) > 1:
        raise InputError(
            f"The files of {label} use different calendars, or only some are climatologies. "
            "Give files of one product."
        )
    calendar, stamps = files[0].calendar, np.concatenate([own.stamps for own in files])
    known = [own.bounds for own in files if own.bounds is not None]
    bounds = np.concatenate(known) if len(known) == len(files) else None
    distinct, counts = np.unique(stamps, return_counts=True)
    if (counts > 1).any():
        day = int(REAL.day(*calendar.month_and_day(distinct[counts > 1][:1]))[0])
        raise InputError(
            f"{label} has the same time twice, first on {describe([np.array([day, day + 1])])}. "
            "Remove the repeated steps, or the file that repeats them."
        )
    # Some programs mark a climatology only by bounds that all run through the same years.
    many_years = (
        bounds is not None and len(stamps) > 1 and bounds.max(axis=1).min() - bounds.min(axis=1).max() > 366
    )
    if (files[0].climatology or many_years) and np.ptp(stamps) < 370:
        return _climatology(stamps, bounds, calendar, label)
    # Bounds come first, since some models stamp a month's mean with the next month's first day.
    if bounds is not None and (np.ptp(bounds, axis=1) > 0).all():
        spans = _whole_days(bounds, calendar)
        if len(np.unique(spans[:, 0])) < len(spans) and np.diff(spans).min() > 2:
            raise InputError(f"{label} has the same time twice. Remove the repeated steps, or their file.")
        return Steps(spans, calendar)
    return _from_stamps(stamps, calendar, label)


def _whole_days(bounds: np.ndarray, calendar: Calendar) -> np.ndarray:
    """The bounds of a month or year may end on its last day or on the next."""
    start, end = np.floor(bounds.min(axis=1)), np.ceil(bounds.max(axis=1))
    long = (end - start >= 27) & (calendar.month_and_day(start)[1] == 0)
    end += long & (calendar.month_and_day(end + 1)[1] == 0)
    if np.array_equal(np.sort(end)[:-1] + 1, np.sort(start)[1:]) and len(start) > 1 and not long.any():
        end += 1
    return np.column_stack([start, end]).astype(np.int64)


def _from_stamps(stamps: np.ndarray, calendar: Calendar, label: str) -> Steps:
    """Infer the spans from one instant in each: publishers stamp a month on its 1st, 15th or 16th."""
    gaps = np.diff(np.sort(stamps))
    spacing = float(np.median(gaps)) if len(gaps) else 1.0
    days = np.floor(stamps).astype(np.int64)
    months, day = calendar.month_and_day(days)
    # A file of the fishing season alone, or of one month of each year, has long gaps between monthly steps.
    for length, least in ((12, 355), (3, 85), (1, 27)):
        if least <= spacing < 1.2 * least and len(np.unique(months // length)) == len(days):
            if length > 1 and gaps.min() < 32:
                break
            # xarray dates its seasons on the first days of December, March, June and September.
            seasons = length == 3 and (months % 3 == 2).all() and not day.any()
            return Steps(
                calendar.month_spans(months if seasons else months - months % length, length), calendar
            )
    if spacing > 20:
        if 27 <= gaps.min() < 32 and len(np.unique(months)) == len(days):
            return Steps(calendar.month_spans(months), calendar)
        raise InputError(
            f"The time steps of {label} are {spacing:g} days apart, and are not calendar months, "
            "quarters or years. Add time bounds to the file, or average it to months."
        )
    width = max(1, round(spacing))
    if width == 1:
        return Steps(np.column_stack([days, days + 1]), calendar)
    for size in (5, 10, 15):
        if (
            abs(spacing - size) <= 0.1 * size
            and (spans := _parts_of_months(months, day, size, calendar)) is not None
        ):
            return Steps(spans, calendar)
    new_year = calendar.first_day(months - months % 12)
    if width in (8, 16) and not ((days - new_year) % width).any():  # NASA's, which start again on 1 January
        end = np.minimum(days + width, calendar.first_day(months - months % 12 + 12))
        return Steps(np.column_stack([days, end]), calendar)
    first, order = days - width // 2, np.argsort(days)
    end = first + width
    end[order[:-1]] = np.where(gaps < 1.5 * width, first[order[1:]], end[order[:-1]])
    return Steps(np.column_stack([first, end]), calendar, assumed_centred=True)


def _parts_of_months(months: np.ndarray, day: np.ndarray, size: int, calendar: Calendar) -> np.ndarray | None:
    """The spans, if the steps start again each month and the last runs to its end, as ten-day composites do."""
    last = 30 // size - 1
    part = np.minimum(day // size, last)
    within = (day - size * part)[part < last]
    if len(np.unique(months * 30 + part)) < len(day) or len(set(months)) < 2 or len(set(within)) != 1:
        return None
    start = calendar.first_day(months) + size * part
    return np.column_stack([start, np.where(part < last, start + size, calendar.first_day(months + 1))])


def _climatology(stamps: np.ndarray, bounds: np.ndarray | None, calendar: Calendar, label: str) -> Steps:
    months, day = calendar.month_and_day(stamps)
    leap = bool(((months % 12 == 1) & (day >= 28)).any()) and len(stamps) > 365
    yearly = Calendar(calendar.year_length or 365 + leap)

    def in_one_year(days: np.ndarray) -> np.ndarray:
        months, day = calendar.month_and_day(days)
        return yearly.day(12 * 1970 + months % 12, day)

    if len(np.unique(in_one_year(stamps))) < len(stamps):
        raise InputError(f"{label} is a climatology, but has a time of the year twice. Give one climatology.")
    if bounds is not None and len(stamps) < 12:
        assert yearly.year_length is not None
        start, end = in_one_year(bounds.min(axis=1)), in_one_year(bounds.max(axis=1))
        end += yearly.year_length * (end <= start)
        return Steps(_whole_days(np.column_stack([start, end]), yearly), yearly, repeats_yearly=True)
    steps = _from_stamps(in_one_year(stamps), yearly, label)
    return Steps(steps.spans, yearly, repeats_yearly=True, assumed_centred=steps.assumed_centred)
