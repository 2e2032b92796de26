"""What several reports share: formatted numbers, the list of warnings, and figures of a few panels each."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from cpue._common.finding import Finding, Rank
from cpue._common.number_format import MISSING
from cpue._common.page import Notice, Section
from cpue._common.spelling import respell

SIMULATED = "These records are simulated, so the results say nothing about a real stock."
_PANELS_A_FIGURE = 6

_Panel = TypeVar("_Panel")


def percent(share: float, decimals: int = 0) -> str:
    """With its sign."""
    return f"{share:+z,.{decimals}%}".replace("-", "−")


def formatted(values: pd.Series, form: str) -> pd.Series:
    return values.map(lambda value: MISSING if pd.isna(value) else form.format(value).replace("-", "−"))


def year_span(years: Sequence[int] | np.ndarray) -> str:
    return f"{years[0]}–{years[-1]}" if len(years) > 1 else str(years[0])


def warning_section(findings: Iterable[Finding]) -> Section:
    return Section("Warnings", [Notice(respell(own.text), own.rank <= Rank.SERIOUS) for own in findings])


def in_figures(panels: Sequence[_Panel], size: int = 0) -> list[Sequence[_Panel]]:
    """`size` panels in each figure, or six if it is 0."""
    size = size or _PANELS_A_FIGURE
    return [panels[start : start + size] for start in range(0, len(panels), size)]
