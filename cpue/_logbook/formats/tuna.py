"""The catch and effort tables of ICCAT (Task 2) and IOTC."""

import re

import numpy as np

from cpue._common.tables.table import Table
from cpue._logbook.file_options import FileOptions
from cpue._logbook.formats.columns import as_names, ask_for_catch, column, roles_among
from cpue._logbook.rows import FileRows

_ICCAT, _IOTC = "an ICCAT Task 2 catch and effort table", "an IOTC catch and effort table"
_FIRST_QUARTER = 13  # ICCAT's periods are months to 12, quarters to 16, then the year and its halves


def is_iccat(table: Table) -> bool:
    return all(column(table, name) for name in ("QuadID", "TimePeriodID", "Lat", "Lon"))


def read_iccat(table: Table, options: FileOptions) -> FileRows:
    species = [name for name in table.columns if re.fullmatch("[A-Z]{3}(f[ds])?", name)]
    ask_for_catch(table, options, _ICCAT, [name for name in species if name not in ("LAT", "LON")])
    period = table.parse(table.require("TimePeriodID")).values
    first = np.where(period < _FIRST_QUARTER, period, (period - _FIRST_QUARTER) * 3 + 1)
    last = np.where(period < _FIRST_QUARTER, period, first + 2)
    roles = roles_among(table, year="YearC", effort="Eff1", lon="Lon", lat="Lat")
    return FileRows(
        _with_seasons(table, first, last), roles, notes=(f"{_ICCAT}, with months from TimePeriodID",)
    )


def is_iotc(table: Table) -> bool:
    months = column(table, "MonthStart") and column(table, "MonthEnd")
    return bool(months and column(table, "Grid", "FISHING_GROUND_CODE"))


def read_iotc(table: Table, options: FileOptions) -> FileRows:
    species = [name for name in table.columns if re.fullmatch("[A-Z]{3,4}[-._](NO|MT|FS|LS|UNCL)", name)]
    ask_for_catch(table, options, _IOTC, species)
    first, last = (table.parse(table.require(name)).values for name in ("MonthStart", "MonthEnd"))
    roles = roles_among(table, square="FISHING_GROUND_CODE", fleet="FLEET_CODE") | roles_among(
        table, square="Grid"
    )
    notes = (f"{_IOTC}, with months from MonthStart and MonthEnd",)
    return FileRows(_with_seasons(as_names(table, "iGrid"), first, last), roles, notes=notes)


def _with_seasons(table: Table, first: np.ndarray, last: np.ndarray) -> Table:
    """Add `month` and `quarter`, each missing for the records whose period is longer."""
    quarter = np.where((first >= 1) & (last <= 12), (first + 2) // 3, np.nan)
    seasons = {
        "month": np.where(first == last, first, np.nan),
        "quarter": np.where(quarter == (last + 2) // 3, quarter, np.nan),
    }
    return table.with_columns(
        {name: values for name, values in seasons.items() if not column(table, name) and (values > 0).any()}
    )
