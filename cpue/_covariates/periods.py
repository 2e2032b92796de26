"""Spans of time, as [first day, day after the last) in days since 1970, and those of records."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.dates import season_numbers
from cpue._common.wording import listed

_MONTH_LENGTHS = {
    360: [30] * 12,
    365: [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31],
    366: [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31],
}


@dataclass(frozen=True)
class Calendar:
    """The real calendar, or a climate model's, whose years all have `year_length` days.

    Months are counted as 12 × year + month − 1.
    """

    year_length: int | None = None

    def first_day(self, months: np.ndarray) -> np.ndarray:
        since = np.asarray(months).astype(np.int64) - 12 * 1970
        if self.year_length is None:
            return since.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        return since // 12 * self.year_length + self._month_starts()[since % 12]

    def month_and_day(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The month of each day, and the days since that month began."""
        whole = np.floor(days).astype(np.int64)
        if self.year_length is None:
            since = whole.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        else:
            years, day = np.divmod(whole, self.year_length)
            since = 12 * years + np.searchsorted(self._month_starts(), day, side="right") - 1
        return since + 12 * 1970, days - self.first_day(since + 12 * 1970)

    def day(self, months: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The day with that date. A date that this calendar lacks gets the last day of its month."""
        return np.minimum(self.first_day(months) + days, self.first_day(months + 1) - 1 + days % 1)

    def month_spans(self, first: np.ndarray, length: int = 1) -> np.ndarray:
        return self.first_day(np.column_stack([first, first + length]))

    def from_real(self, span: np.ndarray) -> np.ndarray:
        """A span of real days or whole months, in this calendar."""
        start, end = self.day(*REAL.month_and_day(span))
        return np.array([start, start + 1 if span[1] - span[0] == 1 else end])

    def _month_starts(self) -> np.ndarray:
        assert self.year_length is not None
        return np.cumsum([0, *_MONTH_LENGTHS[self.year_length][:-1]])


REAL = Calendar()


def _has_dates(frame: pd.DataFrame) -> bool:
    """Dates such as 2019-08 give a year and a month, and leave the column `date` empty."""
    return "date" in frame and bool(frame["date"].notna().any())


def record_months(frame: pd.DataFrame) -> tuple[np.ndarray, int]:
    """Each row's first month (NaN if unknown), and the number of months that a row spans."""
    if _has_dates(frame):
        dates = pd.DatetimeIndex(frame["date"])
        return np.asarray(12 * dates.year + dates.month - 1, float), 1
    years = frame["calendar_year" if "calendar_year" in frame else "year"].to_numpy(float)
    for name, length in (("month", 1), ("quarter", 3)):
        if name in frame:
            return 12 * years + length * (_ordinal(frame[name], 12 // length) - 1), length
    return 12 * years, 12


def record_spans(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each row's span by number (-1 if unknown), and the spans: days, months, quarters or years."""
    if _has_dates(frame):
        codes, days = pd.factorize(pd.DatetimeIndex(frame["date"]).tz_localize(None).normalize(), sort=True)
        first = np.asarray(days, "datetime64[D]").astype(int)
        return codes, np.column_stack([first, first + 1])
    months, length = record_months(frame)
    codes, first = pd.factorize(months, sort=True)
    return codes, REAL.month_spans(first, length)


def describe(spans: Iterable[np.ndarray]) -> str:
    """The first few spans as 2019, 2019-08 or 2019-08-31."""
    names = []
    for start, end in spans:
        unit = "Y" if end - start > 360 else "M" if end - start > 1 else "D"
        names.append(str(np.datetime64(int(start), "D").astype(f"datetime64[{unit}]")))
    return listed(names, 6)


def _ordinal(column: pd.Series, most: int) -> np.ndarray:
    numbers = season_numbers(column, most)
    if (wrong := np.isnan(numbers) & column.notna().to_numpy()).any():
        raise InputError(
            f"The column '{column.name}' holds '{column[wrong].iloc[0]}', so its rows cannot be matched to "
            f"ocean data. Use the numbers 1 to {most}."
        )
    return numbers
