"""Open NetCDF files, and join each variable's longitudes, latitudes and time steps across them."""

from __future__ import annotations

import glob
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from cpue._common.errors import InputError, suggest
from cpue._common.source_types import OceanSource
from cpue._covariates.screening import Screen
from cpue._covariates.steps import Steps, Times, steps_of
from cpue._covariates.time_axis import is_time, read_times, stated_period

if TYPE_CHECKING:
    import xarray as xr

OceanSources: TypeAlias = OceanSource | Sequence[OceanSource]

_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_AXES = {"longitude": r"lon|long|longitude|degrees?_?e(ast)?", "latitude": r"lat|latitude|degrees?_?n(orth)?"}
# A damaged file makes scipy, h5py and xarray raise each of these.
_DAMAGE = (
    OSError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    RuntimeError,
    OverflowError,
    MemoryError,
)


@dataclass(frozen=True, eq=False)
class OceanVariable:
    """One variable on a longitude-latitude grid. Each file's part has the dimensions (time, latitude, longitude)."""

    label: str  # for messages
    parts: tuple[xr.DataArray, ...]  # a part of one step may have no time dimension
    lon: np.ndarray
    lat: np.ndarray
    steps: Steps | None  # None if it does not change with time
    screen: Screen

    def read(self, steps: np.ndarray, rows: slice, columns: slice) -> np.ndarray:
        """The maps of those steps, which are in ascending order, with NaN for whatever is no measurement."""
        starts = np.cumsum([0] + [len(part) if part.ndim == 3 else 1 for part in self.parts])
        owners, blocks = np.searchsorted(starts, steps, side="right") - 1, []
        for number in np.unique(owners):
            part, own = self.parts[number], steps[owners == number] - starts[number]
            with _reading(self.label):
                block = part[own, rows, columns] if part.ndim == 3 else part[rows, columns]
                blocks.append(np.array(block.to_numpy(), float, ndmin=3))
            self.screen.clean(blocks[-1], part)
        return np.concatenate(blocks)


@dataclass(frozen=True, eq=False)
class _Part:
    source: str
    data: xr.DataArray
    lon: np.ndarray
    lat: np.ndarray
    times: Times | None


@dataclass(frozen=True, eq=False)
class OceanFile:
    dataset: xr.Dataset
    name: str

    @property
    def variables(self) -> list[str]:
        """The variables of numbers that have a longitude and a latitude."""
        names = [
            str(name)
            for name, data in self.dataset.data_vars.items()
            if data.dtype.kind in "fiub" and len({_axis(data, axis) for axis in _AXES} - {None}) == 2
        ]
        if not names:
            raise InputError(
                f"{self.name} has no variable on a grid of longitudes and latitudes. "
                "Regrid a projected or curvilinear file first, for example with `cdo remapbil`."
            )
        return names

    def part(self, name: str, *, alone: bool) -> _Part:
        label, data = f"'{name}' in {self.name}", self.dataset[name]
        lon, lat = (str(_axis(data, axis)) for axis in _AXES)
        if min(data.sizes[lon], data.sizes[lat]) < 2:
            raise InputError(f"{label} has a single longitude or latitude. Give a file of the whole region.")
        timed = [str(dim) for dim in data.dims if dim not in (lon, lat) and is_time(data[dim])]
        time = max(timed, key=lambda dim: data.sizes[dim], default=None)
        for dim in set(map(str, data.dims)) - {lon, lat, time}:
            if data.sizes[dim] != 1:
                raise InputError(
                    f"{label} has {data.sizes[dim]} levels of '{dim}'. Save the one you want as a variable "
                    f"of its own, for example with xarray's isel({dim}=0)."
                )
            data = data.isel({dim: 0})
        if time is None and not alone:
            time = next(
                (str(key) for key, own in data.coords.items() if own.ndim == 0 and is_time(own)), None
            )
        times = read_times(self.dataset, data[time], self.name) if time else None
        if times is None and not alone:
            times = stated_period(self.dataset)
        east, north = (data[axis].to_numpy().astype(float) for axis in (lon, lat))
        distinct = min(len(np.unique(np.round(east % 360, 6) % 360)), len(np.unique(north)))
        if not ((np.abs(east) <= 720).all() and (np.abs(north) <= 90.5).all() and distinct > 1):
            raise InputError(
                f"The longitudes or latitudes of {label} are not degrees. Correct them, or regrid it."
            )
        return _Part(self.name, data.transpose(..., lat, lon), east, north, times)


@dataclass(frozen=True, eq=False)
class Ocean:
    files: tuple[OceanFile, ...]

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for file in self.files for name in file.variables))

    def field(self, name: str) -> OceanVariable:
        files = [file for file in self.files if name in file.variables]
        if not files:
            raise InputError(f"The ocean data have no variable '{name}'. {suggest(name, self.variables)}")
        others = f" and {len(files) - 1:,} more" if len(files) > 1 else ""
        label = f"'{name}' in {files[0].name}{others}"
        with _reading(label):
            first, *rest = (file.part(name, alone=len(files) == 1) for file in files)
        parts = [first, *(_like(first, part, name) for part in rest)]
        times = [part.times for part in parts if part.times is not None]
        steps = steps_of(times, label) if times else None
        data = tuple(part.data for part in parts)
        return OceanVariable(
            label, data, first.lon, first.lat, steps, Screen(changes_with_time=steps is not None)
        )


def _like(first: _Part, part: _Part, name: str) -> _Part:
    """A later file's part, with its rows and columns in the order of the first file's."""
    both = f"{first.source} and {part.source} both have '{name}'"
    if first.times is None or part.times is None:
        raise InputError(
            f"{both}, but at least one of them does not state its time. Give one of them, or add a time "
            "dimension."
        )
    units = [str(own.data.attrs.get("units", "")) for own in (first, part)]
    if all(units) and _plain_unit(units[0]) != _plain_unit(units[1]):
        raise InputError(f"{both}, but in different units: {units[0]} and {units[1]}. Convert one of them.")
    data = part.data
    for dim, wanted, own in zip(data.dims[-2:], (first.lat, first.lon), (part.lat, part.lon), strict=True):
        order, wanted_order = (np.argsort((axis + 1e-3) % 360, kind="stable") for axis in (own, wanted))
        if (
            len(own) != len(wanted)
            or np.abs((own[order] - wanted[wanted_order] + 180) % 360 - 180).max() > 1e-3
        ):
            raise InputError(
                f"{both}, but on different grids. Give files of one product and region, or convert them to "
                "one grid."
            )
        if not np.array_equal(order, wanted_order):
            data = data.isel({dim: order[np.argsort(wanted_order)]})
    return replace(part, data=data)


def _plain_unit(unit: str) -> str:
    letters = re.sub(r"[\s_^*°.]|degrees?|deg", "", unit.casefold())
    return {"celsius": "c", "kelvin": "k", "mg/m3": "mgm-3"}.get(letters, letters)


@contextmanager
def open_ocean(source: OceanSources) -> Iterator[Ocean]:
    """Open NetCDF 3 or 4 files, whose values are then read only as they are needed."""
    import xarray as xr

    sources = list(source) if isinstance(source, list | tuple) else [source]
    files: list[OceanFile] = []
    paths: dict[Path, str] = {}
    for number, own in enumerate(sources, 1):
        if isinstance(own, xr.Dataset):
            with _reading("the ocean data"):
                decoded = xr.decode_cf(own, decode_times=False, decode_timedelta=False)
            files.append(
                OceanFile(decoded, f"ocean dataset {number}" if len(sources) > 1 else "the ocean data")
            )
        elif isinstance(own, str | os.PathLike):
            paths |= {path.resolve(): path.name for path in _matching(own)}
        else:
            raise InputError(
                f"Ocean data must be NetCDF files or xarray Datasets, not a {type(own).__name__}."
            )
    with ExitStack() as stack:
        files += [OceanFile(stack.enter_context(_open(path, name)), name) for path, name in paths.items()]
        yield Ocean(tuple(files))


def _matching(source: str | os.PathLike[str]) -> list[Path]:
    """The file, or those that match its `*`, since a product can come as thousands of files."""
    path = Path(source).expanduser()
    found = [path] if path.is_file() else sorted(map(Path, glob.glob(str(path))))  # noqa: PTH207
    if not found or not all(own.is_file() for own in found):
        raise InputError(f"There is no file '{source}'. Check the path of the ocean data.")
    return found


def _open(path: Path, name: str) -> xr.Dataset:
    import xarray as xr

    with _reading(name):
        with path.open("rb") as stream:
            engine = _ENGINES.get(stream.read(4))
        if engine is None:
            raise ValueError("it is neither classic NetCDF nor NetCDF-4")
        return xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False, cache=False)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # xarray warns about attributes that it then handles
            yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"Cannot read {name}: {error}. Download it again, or convert it with `nccopy -k nc4`."
        ) from None


def _axis(data: xr.DataArray, axis: str) -> str | None:
    for dim in data.dims:
        if dim in data.coords:
            clues = (dim, data[dim].attrs.get("standard_name"), data[dim].attrs.get("units"))
            if any(re.fullmatch(_AXES[axis], str(clue), re.IGNORECASE) for clue in clues):
                return str(dim)
    return None
