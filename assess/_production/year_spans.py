"""A setting that is one number, or a table of numbers for spans of years."""

import itertools
import re
from collections.abc import Mapping

import numpy as np

from cpue._common.errors import InputError


def _span(text: str) -> tuple[float, float]:
    found = re.fullmatch(r"(\d{1,4})?([-–])?(\d{1,4})?", text.replace(" ", ""))
    if found and (found[1] or found[3]) and (found[2] or not found[3]):
        first, last = float(found[1] or "-inf"), float(found[3] or "inf")
        if first <= last:
            return first, last if found[2] else first
    raise InputError(f'"{text}" is not a span of years. Write "1995", "1980-1994", "-1979" or "1995-".')


def checked_spans(setting: float | dict[str, float]) -> float | dict[str, float]:
    spans = sorted(setting, key=_span) if isinstance(setting, Mapping) else []
    for earlier, later in itertools.pairwise(spans):
        if _span(later)[0] <= _span(earlier)[1]:
            raise InputError(f'"{earlier}" and "{later}" overlap. Give each year one value.')
    return setting


def in_years(
    setting: float | Mapping[str, float], years: np.ndarray, otherwise: float, key: str
) -> np.ndarray:
    """The setting's value in each of these years, and `otherwise` in those that it does not list."""
    if not isinstance(setting, Mapping):
        return np.full(len(years), float(setting))
    values = np.full(len(years), otherwise)
    for text, value in setting.items():
        first, last = _span(text)
        if not (inside := (first <= years) & (years <= last)).any():
            raise InputError(
                f"'{key}' in the case has a value for {text}, where there are no data "
                f"(they run from {years[0]} to {years[-1]}). Correct the years."
            )
        values[inside] = value
    return values
