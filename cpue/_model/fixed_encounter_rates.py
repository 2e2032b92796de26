"""Years and factor levels whose records are all zero, or hold no zero: their coefficient is infinite.

Such a level has its encounter rate fixed at 0 or 1. It borrows another level's coefficient, and a
large offset takes it to the limit. So does a level of a hurdle model whose positive counts are all 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cpue._formula.factors import level_label

ABSENT = -100.0
CERTAIN = 25.0
SINGLE = -25.0  # in a hurdle's positive part: the count is then 1


@dataclass(frozen=True)
class FixedRate:
    """The levels `values` of a factor, whose encounter rate is 0 (the offset ABSENT) or 1 (CERTAIN)."""

    variable: str
    values: tuple[Any, ...]
    offset: float
    is_catchability: bool = False
    stand_in: Any = None

    def rows(self, frame: pd.DataFrame) -> np.ndarray:
        if self.variable not in frame:
            return np.zeros(len(frame), bool)
        return frame[self.variable].isin(self.values).to_numpy()

    @property
    def listing(self) -> str:
        return f"{self.variable} {', '.join(map(level_label, self.values))}"


def find_fixed_rates(
    frame: pd.DataFrame, roles: Mapping[str, str], outcome: np.ndarray, offset: float
) -> list[FixedRate]:
    """The levels in which `outcome` holds for every record. `roles` has each factor's role."""
    rates = []
    for variable, role in roles.items():
        always = pd.Series(outcome, frame.index).groupby(frame[variable], observed=True).all()
        if always.any():
            rates.append(FixedRate(variable, tuple(always.index[always]), offset, role == "catchability"))
    return rates


def rows_at(rates: Sequence[FixedRate], frame: pd.DataFrame) -> np.ndarray:
    rows = np.zeros(len(frame), bool)
    for rate in rates:
        rows |= rate.rows(frame)
    return rows


def with_stand_ins(rates: Sequence[FixedRate], informative: pd.DataFrame) -> tuple[FixedRate, ...]:
    return tuple(
        replace(rate, stand_in=informative[rate.variable].value_counts().sort_index().idxmax())
        for rate in rates
    )


def substitute(rates: Sequence[FixedRate], frame: pd.DataFrame) -> pd.DataFrame:
    for rate in rates:
        rows = rate.rows(frame)
        if rows.any():
            column = frame[rate.variable]
            column = column if pd.api.types.is_numeric_dtype(column) else column.astype(object)
            frame = frame.assign(**{rate.variable: column.mask(rows, rate.stand_in)})
    return frame


def offsets(rates: Sequence[FixedRate], frame: pd.DataFrame) -> np.ndarray:
    """Each size of offset counts once, however many of a row's levels have it."""
    out = np.zeros(len(frame))
    for size in {rate.offset for rate in rates}:
        out += size * rows_at([rate for rate in rates if rate.offset == size], frame)
    return out
