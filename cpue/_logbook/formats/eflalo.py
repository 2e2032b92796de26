"""EFLALO, the European format for logbooks: a row for each log event, and a column for each species."""

import numpy as np
import pandas as pd

from cpue._common.tables.dates import read_dates
from cpue._common.tables.table import Table
from cpue._logbook.file_options import FileOptions
from cpue._logbook.formats.columns import ask_for_catch, column, roles_among
from cpue._logbook.keys import key_codes
from cpue._logbook.rows import FileRows, MissingOptions

_KIND = "an EFLALO logbook"
_ORDER = "dmy"
_TRIP_ENDS = (("FT_DDAT", "FT_DTIME"), ("FT_LDAT", "FT_LTIME"))
_DAYS = "days_at_sea"


def is_eflalo(table: Table) -> bool:
    return all(column(table, name) for name in ("VE_REF", "LE_CDAT"))


def read_eflalo(table: Table, options: FileOptions) -> FileRows:
    ask_for_catch(
        table, options, _KIND, [name for name in table.columns if name.upper().startswith("LE_KG_")]
    )
    roles = roles_among(table, date="LE_CDAT", vessel="VE_REF", effort="LE_EFF", square="LE_RECT")
    exact = roles_among(table, lon="LE_SLON", lat="LE_SLAT")
    # Positions are optional in the format, and are used only if no record would be lost by that.
    if len(exact) == 2 and ("square" not in roles or _are_complete(table, exact["lon"], exact["lat"])):
        roles = {role: name for role, name in roles.items() if role != "square"} | exact
    if "effort" in roles and np.isnan(table.parse(roles["effort"]).values).all():
        del roles["effort"]
    if "effort" not in roles and not table.find("effort") and _DAYS not in table.columns:
        timed = all(column(table, name) for name in ("FT_REF", *_TRIP_ENDS[0], *_TRIP_ENDS[1]))
        if "effort" not in options.named and not options.joins:
            shared = f"--effort {_DAYS} to share each trip's time at sea equally among its log events, or "
            raise MissingOptions(
                f"{table.source} is {_KIND} with no effort in LE_EFF. Give {shared * timed}--effort 1 to count "
                "each log event as one unit, or name a column.",
                {"effort": _DAYS if timed else "1"},
            )
    if _DAYS in options.named.get("effort", "") and _DAYS not in table.columns:
        table = table.with_columns({_DAYS: _days_at_sea(table, options.date_order or _ORDER)})
    return FileRows(table, roles, _ORDER, notes=(_KIND,))


def _are_complete(table: Table, lon: str, lat: str) -> bool:
    east, north = (table.parse(name, grouping=False).values for name in (lon, lat))
    return bool((np.abs(east) + np.abs(north) > 0).all())


def _days_at_sea(table: Table, order: str) -> np.ndarray:
    """The time from departure to landing, divided by the trip's number of log events."""
    ends = []
    for date, time in _TRIP_ENDS:
        read = read_dates(table, table.require(date), order, {})
        days = pd.to_datetime(
            pd.DataFrame({"year": read.year, "month": read.month, "day": read.day}, dtype=float),
            errors="coerce",
        )
        clock = pd.Series(table.text(table.require(time)), dtype=object).str.extract(r"(\d\d?):(\d\d)")
        hours = clock[0].astype(float) + clock[1].astype(float) / 60
        ends.append(((days - pd.Timestamp(1970, 1, 1)).dt.days + hours / 24).to_numpy(float))
    (trip,) = key_codes((table, [table.require("VE_REF"), table.require("FT_REF")]))
    return np.where(trip < 0, np.nan, (ends[1] - ends[0]) / np.bincount(trip + 1)[trip + 1])
