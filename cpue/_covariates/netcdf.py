"""Open a NetCDF file and find each variable's longitudes, latitudes and time steps."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from cpue._common.errors import InputError, suggest
from cpue._covariates.periods import Steps, month_spans

if TYPE_CHECKING:
    import xarray as xr

OceanSource: TypeAlias = "str | Path | xr.Dataset"

_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_AXES = {"longitude": r"lon|long|longitude|degrees?_?e(ast)?", "latitude": r"lat|latitude|degrees?_?n(orth)?"}


@dataclass(frozen=True, eq=False)
class Field:
    """One variable on a longitude-latitude grid, with the dimensions ([time,] latitude, longitude)."""

    label: str  # for messages
    data: xr.DataArray
    lon: np.ndarray
    lat: np.ndarray
    steps: Steps | None  # None if it does not change with time


@dataclass(frozen=True, eq=False)
class OceanFile:
    dataset: xr.Dataset
    name: str

    @property
    def variables(self) -> list[str]:
        """The variables that have a longitude and a latitude."""
        names = [
            str(name)
            for name, data in self.dataset.data_vars.items()
            if all(_axis(data, axis) for axis in _AXES)
        ]
        if not names:
            raise InputError(
                f"{self.name} has no variable on a grid of longitudes and latitudes. "
                "Regrid a projected or curvilinear file first, for example with `cdo remapbil`."
            )
        return names

    def field(self, name: str) -> Field:
        if name not in self.variables:
            raise InputError(f"{self.name} has no variable '{name}'. {suggest(name, self.variables)}")
        label, data = f"'{name}' in {self.name}", self.dataset[name]
        lon, lat = (str(_axis(data, axis)) for axis in _AXES)
        if min(data.sizes[lon], data.sizes[lat]) < 2:
            raise InputError(f"{label} has a single longitude or latitude. Give a file of the whole region.")
        time = next((str(dim) for dim in data.dims if _is_time(data[dim])), None)
        for dim in set(map(str, data.dims)) - {lon, lat, time}:
            if data.sizes[dim] != 1:
                raise InputError(
                    f"{label} has {data.sizes[dim]} levels of '{dim}'. Save the one you want as a variable "
                    f"of its own, for example with xarray's isel({dim}=0)."
                )
            data = data.isel({dim: 0})
        steps = self._steps(data[time]) if time else None
        ordered = data.transpose(..., lat, lon)
        return Field(
            label, ordered, data[lon].to_numpy().astype(float), data[lat].to_numpy().astype(float), steps
        )

    def _steps(self, time: xr.DataArray) -> Steps:
        values, name = time.to_numpy(), str(time.name).casefold()
        details = {**time.encoding, **time.attrs}
        units, calendar = str(details.get("units", "")), str(details.get("calendar", "standard")).lower()
        if values.dtype.kind in "fiu" and " since " not in units:
            if name == "month" and np.isin(values, np.arange(1, 13)).all():
                return Steps(values.astype(int) - 1, repeats_yearly=True)
            if np.isin(values, np.arange(1800, 2301)).all():
                return Steps(month_spans(12 * values.astype(int), 12))
            raise InputError(
                f"The times of {self.name} have no units. Give them some, such as 'days since 1970-01-01'."
            )
        try:
            if details.get("bounds") in self.dataset.variables:
                # Bounds come first, since some models stamp a month's mean with the next month's first day.
                bounds = _days(self.dataset[details["bounds"]].to_numpy(), units, calendar)
                spans = np.column_stack([np.floor(bounds.min(axis=1)), np.ceil(bounds.max(axis=1))])
                if len(values) > 1 and _are_calendar_steps(spans):
                    return Steps.from_stamps(bounds.mean(axis=1), self.name)
                if (spans[:, 1] > spans[:, 0]).all():
                    return Steps(spans.astype(int))
            return Steps.from_stamps(_days(values, units, calendar), self.name)
        except InputError:
            raise
        except (ValueError, OverflowError, AttributeError) as error:
            raise InputError(
                f"Cannot read the times of {self.name}, in '{units}': {error}. "
                "Use units such as 'days since 1970-01-01'."
            ) from None


@contextmanager
def open_ocean(source: OceanSource) -> Iterator[OceanFile]:
    """Open a NetCDF 3 or 4 file, whose values are then read only as they are needed."""
    import xarray as xr

    if isinstance(source, xr.Dataset):
        yield OceanFile(source, "the ocean data")
        return
    path = Path(source).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file '{source}'. Check the path of the ocean data.")
    try:
        with path.open("rb") as stream:
            engine = _ENGINES.get(stream.read(4))
        if engine is None:
            raise ValueError("it is neither classic NetCDF nor NetCDF-4")
        dataset = xr.open_dataset(
            path, engine=engine, decode_times=False, decode_timedelta=False, cache=False
        )
    except (OSError, ValueError, TypeError, IndexError, KeyError) as error:
        raise InputError(
            f"Cannot read {path.name}: {error}. Download it again, or convert it with `nccopy -k nc4`."
        ) from None
    with dataset:
        yield OceanFile(dataset, path.name)


def _axis(data: xr.DataArray, axis: str) -> str | None:
    for dim in data.dims:
        if dim in data.coords:
            clues = (dim, data[dim].attrs.get("standard_name"), data[dim].attrs.get("units"))
            if any(re.fullmatch(_AXES[axis], str(clue), re.IGNORECASE) for clue in clues):
                return str(dim)
    return None


def _is_time(coordinate: xr.DataArray) -> bool:
    return (
        str(coordinate.name).casefold() in ("time", "year", "month")
        or " since " in str(coordinate.attrs.get("units", ""))
        or coordinate.dtype.kind == "M"
    )


def _are_calendar_steps(spans: np.ndarray) -> bool:
    """Whether the spans are months or years, whose bounds may end on the last day or on the next."""
    lengths = spans[:, 1] - spans[:, 0]
    monthly, yearly = ((lengths >= 27) & (lengths <= 32)).all(), ((lengths >= 360) & (lengths <= 367)).all()
    starts = spans[:, 0].astype(int).astype("datetime64[D]")
    on_calendar = (starts == starts.astype("datetime64[M]" if monthly else "datetime64[Y]")).all()
    return bool(
        (monthly or yearly) and on_calendar and (np.diff(np.sort(spans[:, 0])) <= lengths.max() + 2).all()
    )


def _days(values: np.ndarray, units: str, calendar: str) -> np.ndarray:
    """Days since 1970 of the dates as the file's own calendar writes them."""
    import cftime

    if values.dtype.kind == "M":
        return (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    dates = values
    if values.dtype.kind != "O":
        if units.lower().startswith("years"):
            values, units = 12 * values, "months" + units[len("years") :]
        # "Months since" are calendar months to everyone who writes them, which is what 360-day years give.
        calendar = "360_day" if units.lower().startswith("months") or calendar == "360" else calendar
        dates = cftime.num2date(values, units, calendar)
    spans = month_spans(np.array([12 * date.year + date.month - 1 for date in dates.flat]))
    day = np.array([date.day - 1 + (date.hour + date.minute / 60) / 24 for date in dates.flat])
    if getattr(dates.flat[0], "calendar", "") == "360_day":
        day *= (spans[:, 1] - spans[:, 0]) / 30
    return (spans[:, 0] + day).reshape(values.shape)
