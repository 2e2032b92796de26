"""Spans of time, as [first day, day after the last) in days since 1970, of records and of a file's steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.wording import listed


def month_spans(first: np.ndarray, length: int | np.ndarray = 1) -> np.ndarray:
    """The spans of `length` months from each `first`, which counts months as 12 × year + month − 1."""
    months = np.column_stack([first, first + length]).astype(int) - 12 * 1970
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(int)


def record_months(frame: pd.DataFrame) -> tuple[np.ndarray, int]:
    """Each row's first month (NaN if unknown), and the number of months that a row spans."""
    if "date" in frame:
        dates = pd.DatetimeIndex(frame["date"])
        return np.asarray(12 * dates.year + dates.month - 1, float), 1
    years = frame["calendar_year" if "calendar_year" in frame else "year"].to_numpy(float)
    for name, length in (("month", 1), ("quarter", 3)):
        if name in frame:
            return 12 * years + length * (_ordinal(frame[name], 12 // length) - 1), length
    return 12 * years, 12


def record_spans(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's span by number (-1 if unknown), and the spans: days, months, quarters or years."""
    if "date" in frame:
        codes, days = pd.factorize(pd.DatetimeIndex(frame["date"]).tz_localize(None).normalize(), sort=True)
        first = np.asarray(days, "datetime64[D]").astype(int)
        return codes, np.column_stack([first, first + 1])
    months, length = record_months(frame)
    codes, first = pd.factorize(months, sort=True)
    return codes, month_spans(first, length)


def describe(spans: Iterable[np.ndarray]) -> str:
    """The first few spans as 2019, 2019-08 or 2019-08-31."""
    names = []
    for start, end in spans:
        unit = "Y" if end - start > 360 else "M" if end - start > 1 else "D"
        names.append(str(np.datetime64(int(start), "D").astype(f"datetime64[{unit}]")))
    return listed(names, 6)


@dataclass(frozen=True, eq=False)
class Steps:
    """The spans of a file's time steps."""

    spans: np.ndarray
    repeats_yearly: bool = False  # a climatology, for which `spans` holds just the months, from 0

    @classmethod
    def from_stamps(cls, days: np.ndarray, source: str) -> Self:
        """Infer the spans from one instant in each: publishers stamp a month on its 1st, 15th or 16th."""
        if len(np.unique(days)) < len(days):
            raise InputError(f"{source} has the same time twice. Remove the repeated step.")
        spacing = np.median(np.diff(np.sort(days))) if len(days) > 1 else 1.0
        whole_days = np.floor(days).astype(int)
        months = whole_days.astype("datetime64[D]").astype("datetime64[M]").astype(int) + 12 * 1970
        for length, least in ((12, 355), (3, 85), (1, 27)):
            if least <= spacing < 1.2 * least and len(np.unique(months // length)) == len(days):
                return cls(month_spans(months - months % length, length))
        if spacing > 20:
            raise InputError(
                f"The time steps of {source} are {spacing:g} days apart, and are not calendar months, "
                "quarters or years. Add time bounds to the file, or average it to months."
            )
        width = max(1, round(spacing))  # A composite of several days is centred on its stamp.
        first = whole_days - width // 2
        return cls(np.column_stack([first, first + width]))

    def overlap(self, span: np.ndarray) -> tuple[np.ndarray, float]:
        """The days that each step shares with `span`, and the share of the span that has a step."""
        spans = self.spans
        if self.repeats_yearly:
            year = np.datetime64(int(span[0]), "D").astype("datetime64[Y]").astype(int) + 1970
            spans = month_spans(12 * year + self.spans)
        clipped = np.clip(spans, span[0], span[1]) - span[0]
        days = clipped[:, 1] - clipped[:, 0]
        covered = np.zeros(span[1] - span[0], bool)
        for start, end in clipped[days > 0]:
            covered[start:end] = True
        return days, float(covered.mean())


def _ordinal(column: pd.Series, most: int) -> np.ndarray:
    """Months or quarters as numbers, also from text such as "08" or "Q3"."""
    codes, distinct = pd.factorize(column)
    text = pd.Series(np.asarray(distinct, object)).astype(str).str.lstrip("Qq")
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(float)
    wrong = ~np.isin(numbers, np.arange(1, most + 1))
    if wrong.any():
        raise InputError(
            f"The column '{column.name}' holds '{distinct[wrong][0]}', so its rows cannot be matched to "
            f"ocean data. Use the numbers 1 to {most}."
        )
    return np.append(numbers, np.nan)[codes]
