"""Years and factor levels whose records are all zero, or hold no zero: their coefficient is infinite.

Such a level is pinned. It borrows another level's coefficient, and a large offset takes it to the limit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cpue._formula.factors import level_label

ABSENT = -100.0
CERTAIN = 25.0


@dataclass(frozen=True)
class Pin:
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


def find_pins(frame: pd.DataFrame, roles: Mapping[str, str], outcome: np.ndarray, offset: float) -> list[Pin]:
    """Pins for the levels in which `outcome` holds for every record. `roles` has each factor's role."""
    pins = []
    for variable, role in roles.items():
        always = pd.Series(outcome, frame.index).groupby(frame[variable], observed=True).all()
        if always.any():
            pins.append(Pin(variable, tuple(always.index[always]), offset, role == "catchability"))
    return pins


def pinned_rows(pins: Sequence[Pin], frame: pd.DataFrame) -> np.ndarray:
    rows = np.zeros(len(frame), bool)
    for pin in pins:
        rows |= pin.rows(frame)
    return rows


def with_stand_ins(pins: Sequence[Pin], informative: pd.DataFrame) -> tuple[Pin, ...]:
    return tuple(
        replace(pin, stand_in=informative[pin.variable].value_counts().sort_index().idxmax()) for pin in pins
    )


def substitute(pins: Sequence[Pin], frame: pd.DataFrame) -> pd.DataFrame:
    for pin in pins:
        rows = pin.rows(frame)
        if rows.any():
            column = frame[pin.variable]
            column = column if pd.api.types.is_numeric_dtype(column) else column.astype(object)
            frame = frame.assign(**{pin.variable: column.mask(rows, pin.stand_in)})
    return frame


def offsets(pins: Sequence[Pin], frame: pd.DataFrame) -> np.ndarray:
    """Each size of offset counts once, however many of a row's levels are pinned to it."""
    out = np.zeros(len(frame))
    for size in {pin.offset for pin in pins}:
        out += size * pinned_rows([pin for pin in pins if pin.offset == size], frame)
    return out
