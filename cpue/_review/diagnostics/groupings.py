"""The records divided by month, vessel, area and each covariate, for the checks and their figures."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, check_choice
from cpue._common.tables.names import USUAL, columns_named
from cpue._formula.factors import level_label, sort_levels
from cpue._formula.values import is_numeric
from cpue._model.setup import Setup
from cpue._model.user_terms import terms_of

BINS = 12
MOST_VALUES = 24  # a measurement with no more values than this is not binned
_QUANTILE_SAMPLE = 20_000
_PLACE_AND_YEAR = {"x", "y", "easting", "northing", "lon", "lat", "year"}


@dataclass(frozen=True, eq=False)
class Grouping:
    """`codes` gives each record's group, or −1 if its value is missing.

    The groups are a factor's levels with `labels`, or bins of a measurement with their mean `values`.
    """

    name: str
    codes: np.ndarray
    labels: tuple[str, ...] = ()
    values: np.ndarray | None = None

    @property
    def count(self) -> int:
        return len(self.labels if self.values is None else self.values)


def by_variable(setup: Setup, vessel: str | None) -> dict[str, Grouping]:
    """By the season, the vessel, the fleet, each variable of the formulas, and effort, if they vary."""
    records, terms = setup.records, terms_of(setup.options)
    factors = [name for name in (season_column(records), vessel, fleet_column(records)) if name]
    measured = [name for term in terms for name in term.variables]
    factors += [
        piece.column
        for term in terms
        for piece in term.pieces
        if piece.column and (piece.as_factor or term.kind == "random")
    ]
    names = [name for name in dict.fromkeys([*factors, *measured, "effort"]) if name in records]
    found = [
        _bins(records[name]) if is_numeric(records[name]) and name not in factors else levels(records[name])
        for name in names
        if name not in _PLACE_AND_YEAR
    ]
    return {own.name: own for own in found if own.count > 1}


def of_column(records: pd.DataFrame, name: str) -> Grouping:
    """By any column: a text's levels, or a number's values or bins."""
    check_choice("column", name, records.columns)
    if records[name].isna().all():
        raise InputError(f"The column {name} has no values.")
    return _bins(records[name]) if is_numeric(records[name]) else levels(records[name])


def season_column(records: pd.DataFrame) -> str | None:
    return _first_named(records, ("month", "quarter", "qtr"))


def fleet_column(records: pd.DataFrame) -> str | None:
    return _first_named(records, (*USUAL["fleet"], "flag", "flag_code", "flag_id"))


def area_column(records: pd.DataFrame) -> str | None:
    """That of the strata, or else one that names the areas of a logbook without positions."""
    return _first_named(records, ("stratum",) if "x" in records else ("stratum", "area", "region", "zone"))


def _first_named(records: pd.DataFrame, names: tuple[str, ...]) -> str | None:
    return next(iter(columns_named([str(name) for name in records], names)), None)


def levels(values: pd.Series) -> Grouping:
    codes, distinct = pd.factorize(values)
    labels = [level_label(value) for value in distinct.tolist()]
    place = {label: number for number, label in enumerate(sort_levels(list(dict.fromkeys(labels))))}
    renumbered = np.array([*(place[label] for label in labels), -1])
    return Grouping(str(values.name), renumbered[codes], tuple(place))


def by_position(records: pd.DataFrame, across: int) -> Grouping:
    """`across` bands from west to east, each cut from south to north, with about equal numbers of records."""
    x, y = (records[axis].to_numpy(float) for axis in "xy")
    band, codes = _quantile_codes(x, across), np.zeros(len(x), np.int64)
    for number in range(across):
        if (inside := band == number).any():
            codes[inside] = number * across + _quantile_codes(y[inside], across)
    return Grouping("area", codes, tuple(str(number + 1) for number in range(across**2)))


def _bins(series: pd.Series) -> Grouping:
    values = series.to_numpy(float, na_value=np.nan)
    known, codes = np.isfinite(values), np.full(len(values), -1)
    values = values[known]
    few = len(pd.unique(values[:1000])) <= MOST_VALUES and len(pd.unique(values)) <= MOST_VALUES
    codes[known] = own = pd.factorize(values if few else _quantile_codes(values, BINS), sort=True)[0]
    return Grouping(str(series.name), codes, values=np.bincount(own, values) / np.bincount(own))


def _quantile_codes(values: np.ndarray, count: int) -> np.ndarray:
    sample = values[:: 1 + len(values) // _QUANTILE_SAMPLE]
    codes = np.zeros(len(values), np.int16)
    for edge in np.quantile(sample, np.arange(1, count) / count):  # with few edges, faster than a search
        codes += values > edge
    return codes.astype(np.intp)
