"""The user's prediction grid: a table with a row for each cell, or for each cell and time step."""

import logging
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._common.number_format import format_number
from cpue._common.source_types import TableSource
from cpue._common.tables.dates import season_numbers
from cpue._common.tables.names import USUAL, columns_named, fold
from cpue._common.tables.table import Table, read_table
from cpue._common.tables.value_checks import SURE_CODES, missing_codes
from cpue._common.wording import counted, listed, quoted
from cpue._geo.coordinates import (
    coordinate_columns,
    has_degree_columns,
    read_coordinates,
    refuse_rows,
    role_column,
)
from cpue._geo.grid_areas import read_areas
from cpue._geo.projection import Projection

_SEASONS = {"quarter": 4, "month": 12}
_OUR_COLUMNS = ("lon", "lat", "x", "y")


@dataclass(frozen=True, eq=False)
class GridFile:
    # `x, y, area`, `lon, lat` if there is a projection, any year and season, and covariates
    cells: pd.DataFrame
    warnings: tuple[str, ...]


def read_grid_file(
    source: TableSource,
    projection: Projection | None = None,
    time_step: str = "year",
    variables: Collection[str] = (),
) -> GridFile:
    """The user's cells. `variables` are those that the formulas use, so that other columns count as unread.

    With no column of areas the cells must be regular, and each counts in full, land or not.
    """
    table = read_table(source)
    if projection is not None and not has_degree_columns(table):
        if not columns_named(table.columns, USUAL["x"]):
            raise InputError(
                f"{table.source} has no lon and lat columns. Give those names to the columns of the cells' "
                f"centres. Its columns are {listed(map(quoted, table.columns), 20)}."
            )
        raise InputError(
            f"{table.source} has no lon and lat columns, but the records are in degrees, so its x and y "
            "could be in any projection. Give the grid as lon and lat, or the records with --x and --y."
        )
    roles = coordinate_columns(table, projection)
    cells = read_coordinates(table, roles, projection)
    times = _read_times(table, cells, time_step, roles)
    seasons = times[time_step].nunique() if time_step != "year" and time_step in times else 1
    check_limit("grid cells", len(cells) / seasons, table.source)
    refuse_rows(
        table,
        cells.join(times).duplicated().to_numpy(),
        "this cell is listed twice, and would count twice. Keep one row for each cell, or for each cell "
        "and year with a `year` column.",
    )
    respelt = {fold(name) for name in variables if name not in table.columns}
    used = [name for name in table.columns if name in variables or fold(name) in respelt]
    used = [name for name in used if name not in roles.values()]
    other_axes = [columns_named(table.columns, USUAL[role]) for role in _OUR_COLUMNS if role not in roles]
    spare = [names[0] for names in other_axes if all(other_axes)]
    areas = read_areas(table, cells, {*roles.values(), *used, *spare})
    cells.insert(2, "area", areas.km2)
    cells = cells.join(times)
    for step in times:
        _check_same_cells(cells, str(step), table.source)

    covariates = table.frame()
    renamed = {*cells, areas.column, *map(roles.get, times)} - set(used).difference(cells)
    cells = cells.join(
        covariates[
            [name for name in covariates if name not in renamed and name.casefold() not in _OUR_COLUMNS]
        ]
    )
    for name in used:
        _check_missing_codes(table, name, covariates[name])

    read = [f"{role} = {quoted(name)}" for role, name in roles.items()]
    read += [f"area = {quoted(areas.column)} in {areas.unit}" if areas.column else "area from their spacing"]
    distinct = cells.drop_duplicates(["x", "y"])
    logging.getLogger("cpuekit").info(
        f"Grid: {counted(len(distinct), 'cell')} of {format_number(distinct['area'].sum())} km² in all; "
        + ", ".join(read)
    )
    return GridFile(cells, tuple(dict.fromkeys(table.warnings)))


def _read_times(table: Table, cells: pd.DataFrame, time_step: str, roles: dict[str, str]) -> pd.DataFrame:
    """The columns `year` and the model's season, where the table has them. Their headers are added to `roles`."""
    times = pd.DataFrame(index=cells.index)
    # A grid that lists each cell once holds for every year, whatever a column such as `yr` says.
    column = role_column(table, "year") if cells.duplicated().any() else table.find("year")
    if column is not None:
        year = table.numbers(column)
        refuse_rows(
            table,
            ~(np.abs(year) < 1e4) | (year != np.round(year)),
            "the year is not a whole number. Correct it.",
        )
        times["year"], roles["year"] = year.astype(int), column
    if time_step in _SEASONS and (column := table.find(time_step)) is not None:
        season = season_numbers(table.text(column), _SEASONS[time_step])
        if (bad := np.isnan(season)).any():
            raise InputError(
                f"{table.source}, line {table.lines[bad][0]}: {table.cell(column, bad.argmax())} is not a "
                f"{time_step}. Number them from 1 to {_SEASONS[time_step]}."
            )
        times[time_step], roles[time_step] = season.astype(int), column
    return times


def _check_same_cells(grid: pd.DataFrame, step: str, source: str) -> None:
    """A region that changed with time would look like a change in abundance."""
    count = len(grid.drop_duplicates(["x", "y"]))
    if step == "year":
        per_year = grid.drop_duplicates(["x", "y", "year"])["year"].value_counts().sort_index()
        if per_year.min() < count:
            raise InputError(
                f"{source} has {count:,} cells, but only {per_year.min():,} of them in {per_year.idxmin()}. "
                "The region must be the same in every year: list every cell for each."
            )
    elif grid.groupby([name for name in ("year", step) if name in grid]).size().min() < count:
        raise InputError(
            f"The cells of {source} change from one {step} to another. "
            "The region must be the same in all: list every cell for each."
        )
    if len(grid.round({"area": 6}).drop_duplicates(["x", "y", "area"])) > count:
        raise InputError(f"A cell's area in {source} changes between {step}s. Give each cell one area.")


def _check_missing_codes(table: Table, name: str, values: pd.Series) -> None:
    if values.dtype.kind != "f":
        return
    for code in missing_codes(values.to_numpy()):
        fault = f"{quoted(name)} is {code:g}, far from its other values, which looks like a code for a missing value."
        if code in SURE_CODES:
            refuse_rows(table, (values == code).to_numpy(), f"{fault} Fill it in, or remove the cell.")
        table.warnings.append(
            f"In {counted(int((values == code).sum()), 'row')} of {table.source}, {fault} It is used as a number."
        )
