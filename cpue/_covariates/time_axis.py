"""The times of a NetCDF variable, from its time dimension or from the one date that its file states."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._covariates.periods import REAL, Calendar
from cpue._covariates.steps import Times

if TYPE_CHECKING:
    import xarray as xr

_YEAR_LENGTHS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
_SEASONS = {"DJF": -1, "MAM": 2, "JJA": 5, "SON": 8, "JFM": 0, "AMJ": 3, "JAS": 6, "OND": 9}  # first months
_NAMES = ("time", "date", "year", "month", "dayofyear", "season", "quarter")


def is_time(coordinate: xr.DataArray) -> bool:
    return (
        str(coordinate.name).casefold() in _NAMES
        or " since " in str(coordinate.attrs.get("units", ""))
        or coordinate.dtype.kind == "M"
    )


def read_times(dataset: xr.Dataset, time: xr.DataArray, source: str) -> Times:
    values, details = np.ravel(time.to_numpy()), {**time.encoding, **time.attrs}
    units, calendar = str(details.get("units", "")), str(details.get("calendar", "standard")).lower()
    if not len(values) or pd.isna(values).any():
        raise InputError(f"{source} has no time steps, or a step without a time. Download it again.")
    if (
        values.dtype.kind in "fiu"
        and " since " not in units
        and (dates := _written_dates(values)) is not None
    ):
        values = dates
    if str(time.name).casefold() == "season" or (values.dtype.kind in "fiu" and " since " not in units):
        return _numbered(values, str(time.name).casefold(), source)
    try:
        stamps, own = _days(values, units, calendar)
        names = [str(details.get(key)) for key in ("climatology", "bounds")]
        found = [dataset[name].to_numpy() for name in names if name in dataset.variables]
        bounds = _days(found[0], units, calendar)[0].reshape(len(values), 2) if found else None
    except (ValueError, OverflowError, AttributeError, TypeError) as error:
        raise InputError(
            f"Cannot read the times of {source}, in '{units}': {error}. Use units such as 'days since 1970-01-01'."
        ) from None
    # Before CF had the attribute, a climatology was dated in the year 0 or 1.
    nominal_year = bool((own.month_and_day(stamps)[0] < 12 * 2).all())
    return Times(stamps, bounds, own, "climatology" in details or nominal_year)


def stated_period(dataset: xr.Dataset) -> Times | None:
    """The period in the attributes of a file without a time dimension, as satellite products give it."""
    stated = [str(dataset.attrs.get(f"time_coverage_{end}")) for end in ("start", "end")]
    dates = pd.to_datetime(stated, errors="coerce", format="ISO8601", utc=True)
    if dates.isna().any():
        return None
    # A satellite's day starts and ends some hours from midnight.
    start, end = np.round(_days(dates.tz_localize(None).to_numpy(), "", "")[0])
    bounds = np.array([[start, max(end, start + 1)]])
    return Times(bounds.mean(axis=1), bounds)


def _written_dates(values: np.ndarray) -> np.ndarray | None:
    """Times such as 201908 and 20190815, which CDO and ERA5 write. None for any others."""
    for form in ("%Y%m%d", "%Y%m"):
        texts = pd.Index(np.floor(values).astype(np.int64)).astype(str)
        dates = pd.to_datetime(texts, format=form, errors="coerce")
        if (texts.str.len() == len(form) + 2).all() and dates.notna().all():
            return (dates + pd.to_timedelta(values % 1, "D")).to_numpy()
    return None


def _numbered(values: np.ndarray, name: str, source: str) -> Times:
    """Steps that are years, or the months, seasons or days of a climatology, as xarray's `groupby` names them."""
    calendar, climatology = Calendar(366 if name == "dayofyear" and len(values) > 365 else 365), True
    if name == "season" and all(str(value) in _SEASONS for value in values):
        bounds = calendar.month_spans(12 * 1970 + np.array([_SEASONS[str(value)] for value in values]), 3)
    elif values.dtype.kind not in "fiu":
        raise InputError(f"The seasons of {source} are unknown. Name them by their months, such as DJF.")
    elif name == "dayofyear" and np.isin(values, np.arange(1, 367)).all():
        bounds = np.column_stack([values - 1, values])
    elif (length := {"month": 1, "quarter": 3}.get(name)) and np.isin(
        values, np.arange(12 // length) + 1
    ).all():
        bounds = calendar.month_spans(12 * 1970 + length * (values.astype(int) - 1), length)
    elif np.isin(values, np.arange(1800, 2301)).all():
        calendar, climatology, bounds = REAL, False, REAL.month_spans(12 * values.astype(int), 12)
    else:
        raise InputError(
            f"The times of {source} have no units. Give them some, such as 'days since 1970-01-01'."
        )
    return Times(bounds.mean(axis=1), bounds, calendar, climatology)


def _days(values: np.ndarray, units: str, calendar: str) -> tuple[np.ndarray, Calendar]:
    """Days since 1970 in the file's own calendar, and that calendar."""
    import cftime

    if values.dtype.kind == "M":
        return (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D"), REAL
    dates = values
    if values.dtype.kind != "O":
        if units.lower().startswith("year"):
            values, units = 12 * values, "months since" + units.partition(" since")[2]
        # "Months since" are calendar months to everyone who writes them, which is what 360-day years give.
        calendar = "360_day" if units.lower().startswith("month") or calendar == "360" else calendar
        with warnings.catch_warnings(action="ignore"):  # of the year 0, in which old climatologies are dated
            dates = cftime.num2date(values, units, calendar, has_year_zero=" since 0000" in units or None)
    own = Calendar(_YEAR_LENGTHS.get(getattr(dates.flat[0], "calendar", "")))
    months = np.array([12 * date.year + date.month - 1 for date in dates.flat])
    day = np.array([date.day - 1 + (date.hour + date.minute / 60) / 24 for date in dates.flat])
    return (own.first_day(months) + day).reshape(values.shape), own
