"""Abundance indices by quarter or month, for a model that has those time steps."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.dates import read_months, season_numbers
from cpue._common.tables.meanings import INDEX, QUARTER
from cpue._common.tables.names import USUAL
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.series import (
    covariance_file,
    note_lost_covariance,
    series_of,
    with_covariance,
    without_predictions,
)
from cpue._common.tables.table import Table
from cpue._common.tables.yearly import Yearly
from cpue._common.tables.yearly_layouts import read_yearly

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
    for each step, named as 2019-3. Where `year` is a fishing year, a column `calendar_year` gives the years.
    """
    table, per_year = _keyed_by_step(without_predictions(read_yearly(source, options, INDEX)))
    numbers = dict(table.numbers)
    calendar = dict(zip(table.years, numbers.pop("calendar_year", table.years // _KEY), strict=True))
    table = dataclasses.replace(table, numbers=numbers)
    indices = series_of(source, table, None, column, quiet=False)
    if (len(indices) == 1 or table.labels) and (path := covariance_file(source)):
        stored = _keyed_by_step(read_yearly(path, options, ()))[0]
        indices = [
            with_covariance(own, _covariance(_rows_of(stored, own), own.years), _rows_of(table, own), path)
            for own in indices
        ]
    note_lost_covariance(table, indices)
    table.pass_notes(notes)
    return [_in_calendar_order(own, calendar, per_year, table.source) for own in indices]


def has_steps(table: Yearly) -> bool:
    """Whether a series has several values in a year, or the table is an index_by_step.csv."""
    keys = list(zip(table.years, table.series_of_rows(), strict=True))
    is_written = "total_se_log" in table.numbers and table.table.find(*USUAL["month"], *QUARTER) is not None
    return is_written or (bool(table.steps) and len(set(keys)) < len(keys))


def _in_calendar_order(index: Index, calendar: dict[int, float], per_year: int, source: str) -> StepIndex:
    years, steps = np.array([calendar[key] for key in index.years]), index.years % _KEY
    if not np.isin(years - index.years // _KEY, (0, 1)).all():
        raise InputError(
            f"{source}: each calendar_year must be the row's year or the next. Correct that column."
        )
    order = np.lexsort((steps, years))
    return StepIndex(
        index.name,
        years[order].astype(int),
        steps[order],
        per_year,
        index.values[order],
        None if index.se_log is None else index.se_log[order],
        None if index.covariance is None else index.covariance[np.ix_(order, order)],
    )


def _rows_of(table: Yearly, index: Index) -> Yearly:
    """The rows of one region, in a table that has several."""
    rows = np.isin(table.series_of_rows(), (index.name, "")) | (len(set(table.series_of_rows())) == 1)
    numbers = {name: values[rows] for name, values in table.numbers.items()}
    return dataclasses.replace(
        table, years=table.years[rows], lines=table.lines[rows], numbers=numbers, labels={}
    )


def _steps(table: Table) -> tuple[str, np.ndarray, int]:
    if column := table.find(*USUAL["month"]):
        return column, read_months(table, column).values, 12
    if column := table.find(*QUARTER):
        return column, season_numbers(table.text(column), 4), 4
    raise InputError(f"{table.source} has no column of quarters or months. Name it quarter or month.")


def _keyed_by_step(yearly: Yearly) -> tuple[Yearly, int]:
    column, steps, per_year = _steps(yearly.table)
    rows = np.flatnonzero(np.isin(yearly.table.lines, yearly.lines))
    for row in rows[np.isnan(steps[rows])][:1]:
        raise InputError(
            f"{yearly.source}, line {yearly.table.lines[row]}: {yearly.table.cell(column, row)} in column "
            f"'{column}' is not a step of the year. Give a whole number from 1 to {per_year}."
        )
    numbers = {name: values for name, values in yearly.numbers.items() if name != column}
    keys = yearly.years * _KEY + steps[rows].astype(int)
    return dataclasses.replace(yearly, years=keys, numbers=numbers), per_year


def _covariance(stored: Yearly, keys: np.ndarray) -> np.ndarray:
    names = [f"{key // _KEY}-{key % _KEY}" for key in keys]
    return stored.by_series(stored.numeric).reindex(index=keys, columns=names).to_numpy()
