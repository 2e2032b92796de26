"""Abundance indices by quarter or month, for a model that has those time steps."""

import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cpue._common.errors import InputError
from cpue._common.tables.dates import read_months
from cpue._common.tables.meanings import INDEX
from cpue._common.tables.names import USUAL
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.series import covariance_file, note_lost_covariance, series_of, with_covariance
from cpue._common.tables.table import Table
from cpue._common.tables.yearly import Yearly
from cpue._common.tables.yearly_layouts import read_yearly

_QUARTER = ("quarter", "qtr", "四半期", "季度", "분기")
_KEY = 100  # the yearly readers see the third step of 2019 as the year 201903


@dataclass(frozen=True)
class StepIndex:
    """One series in order of time. `steps` count from 1, and the rest is as in `Index`."""

    name: str
    years: np.ndarray
    steps: np.ndarray
    steps_per_year: int
    values: np.ndarray
    se_log: np.ndarray | None = None
    covariance: np.ndarray | None = None


def read_step_indices(
    source: Source,
    *,
    column: str | None = None,
    options: ReadOptions | None = None,
    notes: list[str] | None = None,
) -> list[StepIndex]:
    """Every series of a table with a column of quarters or months, such as index_by_step.csv.

    A covariance beside it, index_by_step_covariance.csv, has the same two columns of time and then a column
    for each step, named as 2019-3.
    """
    table, per_year = _keyed_by_step(read_yearly(source, options, INDEX))
    indices = series_of(source, table, None, column, quiet=False)
    if len(indices) == 1 and (path := covariance_file(source)):
        indices = [with_covariance(indices[0], _covariance(path, indices[0].years, options), table, path)]
    note_lost_covariance(table, indices)
    table.pass_notes(notes)
    return [
        StepIndex(
            each.name,
            each.years // _KEY,
            each.years % _KEY,
            per_year,
            each.values,
            each.se_log,
            each.covariance,
        )
        for each in indices
    ]


def _steps(table: Table) -> tuple[str, np.ndarray, int]:
    if column := table.find(*USUAL["month"]):
        return column, read_months(table, column).values, 12
    if column := table.find(*_QUARTER):
        found = (re.fullmatch("[Qq]?([1-4])", text or "") for text in table.text(column))
        return column, np.array([float(match[1]) if match else np.nan for match in found]), 4
    raise InputError(f"{table.source} has no column of quarters or months. Name it quarter or month.")


def _keyed_by_step(yearly: Yearly) -> tuple[Yearly, int]:
    column, steps, per_year = _steps(yearly.table)
    rows = np.flatnonzero(np.isin(yearly.table.lines, yearly.lines))
    for row in rows[np.isnan(steps[rows])][:1]:
        raise InputError(
            f"{yearly.source}, line {yearly.table.lines[row]}: {yearly.table.cell(column, row)} in column "
            f"'{column}' is no step of the year. Give a whole number from 1 to {per_year}."
        )
    numbers = {name: values for name, values in yearly.numbers.items() if name != column}
    keys = yearly.years * _KEY + steps[rows].astype(int)
    return dataclasses.replace(yearly, years=keys, numbers=numbers), per_year


def _covariance(path: Path, keys: np.ndarray, options: ReadOptions | None) -> np.ndarray:
    stored = _keyed_by_step(read_yearly(path, options, ()))[0]
    names = [f"{key // _KEY}-{key % _KEY}" for key in keys]
    return stored.by_series(stored.numeric).reindex(index=keys, columns=names).to_numpy()
