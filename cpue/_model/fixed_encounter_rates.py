"""Years and factor levels whose records are all zero, or have no zero: their coefficient is infinite.

Such a level has its encounter rate fixed at 0 or 1. It uses another level's coefficient, and a
large offset takes it to the limit. So does a level of a hurdle model whose positive counts are all 1.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.wording import listed
from cpue._formula.factors import level_label

MOST_LISTED = 20  # levels in a message
ABSENT = -100.0
CERTAIN = 25.0
SINGLE = -25.0  # in a hurdle's positive part: the count is then 1
_STEP = 100  # a time step is numbered as its year times this, plus its season


@dataclass(frozen=True)
class FixedRate:
    """The levels `values` of a factor, whose encounter rate is 0 (the offset ABSENT) or 1 (CERTAIN).

    With a `season` the levels are time steps, and the third step of 2019 is 201903.
    """

    variable: str
    values: tuple[Any, ...]
    offset: float
    is_catchability: bool = False
    stand_in: Any = None
    season: str | None = None

    def rows(self, frame: pd.DataFrame) -> np.ndarray:
        if self.variable not in frame:
            return np.zeros(len(frame), bool)
        return _levels(frame, self.variable, self.season).isin(self.values).to_numpy()

    @property
    def listing(self) -> str:
        if self.season:
            return listed(
                [f"{step // _STEP} {self.season} {step % _STEP}" for step in self.values], MOST_LISTED
            )
        return f"{self.variable} {listed(map(level_label, self.values), MOST_LISTED)}"


def _levels(frame: pd.DataFrame, variable: str, season: str | None) -> pd.Series:
    return frame[variable] if season is None else (frame[variable] * _STEP + frame[season]).astype(int)


def find_fixed_rates(
    frame: pd.DataFrame, roles: Mapping[str, str], outcome: np.ndarray, offset: float
) -> list[FixedRate]:
    """The levels in which `outcome` holds for every record. `roles` has each factor's role.

    The role of the year is "year", or under fixed step effects the name of the season.
    """
    rates = []
    for variable, role in roles.items():
        season = role if variable == "year" and role != "year" else None
        always = (
            pd.Series(outcome, frame.index).groupby(_levels(frame, variable, season), observed=True).all()
        )
        if always.any():
            values = tuple(always.index[always])
            rates.append(FixedRate(variable, values, offset, role == "catchability", season=season))
    return rates


def rows_at(rates: Sequence[FixedRate], frame: pd.DataFrame) -> np.ndarray:
    rows = np.zeros(len(frame), bool)
    for rate in rates:
        rows |= rate.rows(frame)
    return rows


def with_stand_ins(rates: Sequence[FixedRate], informative: pd.DataFrame) -> tuple[FixedRate, ...]:
    return tuple(
        replace(
            rate,
            stand_in=_levels(informative, rate.variable, rate.season).value_counts().sort_index().idxmax(),
        )
        for rate in rates
    )


def substitute(rates: Sequence[FixedRate], frame: pd.DataFrame) -> pd.DataFrame:
    for rate in rates:
        rows = rate.rows(frame)
        stand_ins = {rate.variable: rate.stand_in}
        if rate.season and rows.any():
            stand_ins = {"year": rate.stand_in // _STEP, rate.season: rate.stand_in % _STEP}
        for name, value in stand_ins.items() if rows.any() else ():
            column = frame[name] if pd.api.types.is_numeric_dtype(frame[name]) else frame[name].astype(object)
            frame = frame.assign(**{name: column.mask(rows, value)})
    return frame


def offsets(rates: Sequence[FixedRate], frame: pd.DataFrame) -> np.ndarray:
    """Each size of offset counts once, however many of a row's levels have it."""
    out = np.zeros(len(frame))
    for size in {rate.offset for rate in rates}:
        out += size * rows_at([rate for rate in rates if rate.offset == size], frame)
    return out
