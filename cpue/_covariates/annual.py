"""Annual indices, such as the SOI or PDO, from a table with a row for each year."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import USUAL
from cpue._common.tables.table import Table, read_table
from cpue._common.wording import year_runs

_YEAR = USUAL["year"]
# What the climate centres write for a missing index.
_FILLS = (-99.9, -99.99, 99.99, -999.0, -999.9, -9999.0)


def annual_variables(source: str | Path | pd.DataFrame) -> list[str]:
    """The names that a formula can take from the table."""
    table = _read(source)
    year = table.require(*_YEAR)
    return [name for name in table.columns if name != year]


def match_annual(
    source: str | Path | pd.DataFrame, names: Sequence[str], frame: pd.DataFrame
) -> pd.DataFrame:
    """A column for each name, with the value of each row's `year`. A year without a value is refused."""
    table = _read(source)
    years = table.numbers(table.require(*_YEAR))
    dated = ~np.isnan(years)
    distinct, counts = np.unique(years[dated], return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"{table.source} has several rows for {year_runs(distinct[counts > 1])}. "
            "Give one row for each year, averaging a monthly index over the season that matters."
        )
    wanted = frame["year"].to_numpy(float)
    columns = {}
    for name in names:
        values = table.numbers(table.require(name))
        by_year = pd.Series(np.where(np.isin(values, _FILLS), np.nan, values)[dated], years[dated])
        columns[name] = by_year.reindex(wanted).to_numpy()
        lacking = np.unique(wanted[~np.isfinite(columns[name])])
        if len(lacking):
            raise InputError(
                f"{table.source} has no '{name}' for {year_runs(lacking)}. "
                "Add the values, or leave those years out with --where."
            )
    return pd.DataFrame(columns, index=frame.index)


def _read(source: str | Path | pd.DataFrame) -> Table:
    return read_table(source, wanted=[_YEAR])
