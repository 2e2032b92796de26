"""Annual indices, such as the SOI or PDO, from a table with a row for each year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.source_types import TableSource
from cpue._common.tables.names import USUAL
from cpue._common.tables.side_by_side import tables_by_year
from cpue._common.tables.table import Table, read_table
from cpue._common.tables.value_checks import SERIAL, SURE_CODES, is_constant, is_serial, missing_codes
from cpue._common.wording import quoted, year_runs
from cpue._covariates.ocean import Matched
from cpue._geo.coordinates import refuse_rows, required_column

# What the climate centres write for a missing index.
_FILLS = (-99.9, -99.99, 99.99, -999.0, -999.9, -9999.0)
_SMALL_FILLS = (-9.9, -9.99, 9.99)


def annual_variables(source: TableSource) -> list[str]:
    """The names that a formula can take from the table."""
    table = _read(source)
    return [name for year, own in _by_year(table).items() for name in own.columns if name != year]


def match_annual(source: TableSource, names: Sequence[str], frame: pd.DataFrame) -> Matched:
    """A column for each name, with the value of each row's `year`. A year without a value is refused."""
    table, wanted, columns = _read(source), frame["year"].to_numpy(float), {}
    parts = _by_year(table)
    for name in names:
        column = table.require(name)
        year = next((year for year, own in parts.items() if column in own.columns), next(iter(parts)))
        values = _series(parts[year] if column in parts[year].columns else table, year, column)
        columns[name] = values.reindex(wanted).to_numpy()
        lacking = np.unique(wanted[~np.isfinite(columns[name])])
        if len(lacking):
            raise InputError(
                f"{table.source} has no '{name}' for {year_runs(lacking)}. "
                "Add the values, or leave those years out with --where."
            )
        table.warnings += _doubts(values, np.unique(wanted), f"{table.source}: {quoted(name)}")
    return Matched(pd.DataFrame(columns, index=frame.index), tuple(table.warnings))


def _by_year(table: Table) -> dict[str, Table]:
    """The table by its column of years, or each of several that stand side by side."""
    return tables_by_year(table) or {required_column(table, "year"): table}


def _series(table: Table, year: str, column: str) -> pd.Series:
    """A column's values by year, without its fill values."""
    years = table.numbers(year)
    dated = ~np.isnan(years)
    refuse_rows(table, dated & (years % 1 > 0), "the year is not a whole number. Give one row for each year.")
    values = pd.Series(table.numbers(column)[dated], years[dated]).sort_index()
    if values.index.has_duplicates:
        raise InputError(
            f"{table.source} has several rows for {year_runs(values.index[values.index.duplicated()].unique())}. "
            "Give one row for each year, and average a monthly index over the months that affect the stock."
        )
    sure = [code for code in missing_codes(values.to_numpy()) if code in SURE_CODES]
    return values.mask(values.isin([*_FILLS, *sure]))


def _doubts(values: pd.Series, years: np.ndarray, subject: str) -> list[str]:
    fitted = values[years]
    if is_constant(fitted.to_numpy()):
        return [
            f"{subject} is {fitted.iloc[0]:g} in every fitted year, so it explains nothing. Check the column."
        ]
    if is_serial(values.to_numpy()):
        return [f"{subject} {SERIAL}, so it is only a trend. Check the column."]
    small = [code for code in _SMALL_FILLS if values[values != code].abs().max() < 5]
    return [
        f"{subject} is {code:g} in {year_runs(fitted.index[fitted == code])}, far from its other values. It is used "
        "as a number. If it is a code for a missing value, leave those years out with --where."
        for code in dict.fromkeys([*missing_codes(values.to_numpy()), *small])
        if (fitted == code).any()
    ]


def _read(source: TableSource) -> Table:
    return read_table(source, wanted=[USUAL["year"]])
