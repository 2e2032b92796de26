"""The quarter or month of each record, when the time step is shorter than a year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._logbook.logbook import Logbook
from cpue._options.model import STEPS_A_YEAR


def with_season(logbook: Logbook, time_step: str) -> Logbook:
    """The records get a column named `time_step`. Those without a valid value in it are dropped."""
    records = logbook.records
    if time_step == "year":
        return logbook
    if time_step == "quarter" and logbook.options.get("year_start", 1) % 3 != 1:
        raise InputError("With --time-step quarter, --year-start must begin a quarter: 1, 4, 7 or 10.")
    values = pd.Series(np.nan, records.index)
    if "month" in records:
        values = (records["month"].astype(float) - 1) // (12 // STEPS_A_YEAR[time_step]) + 1
    named = [name for name in records if name.lower() in ("quarter", "qtr") and time_step == "quarter"]
    for name in named if values.isna().any() else ():  # one logbook may give months, and another quarters
        values = values.fillna(_quarter_numbers(records[name]))
    if not named and values.isna().all():
        raise InputError(
            f"--time-step {time_step} needs each record's {time_step}. Name the column with --month or --date."
        )
    logbook = replace(logbook, records=records.assign(**{time_step: values}))
    valid = values.isin(range(1, STEPS_A_YEAR[time_step] + 1))
    return logbook.drop(~valid, f"missing or impossible {time_step}")


def _quarter_numbers(values: pd.Series) -> pd.Series:
    """Whether they are written as 3 or as Q3."""
    return pd.to_numeric(values.astype(str).str.upper().str.removeprefix("Q"), errors="coerce")
