"""Values of an ocean variable that are not measurements: those outside its valid range, flags and outliers."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cpue._common.wording import listed

if TYPE_CHECKING:
    import xarray as xr

# HadISST writes -1000 for sea ice.
_SURE_FLAGS = np.array([-999, -999.9, -1000, -9999, -9999.9, -99999, -32767, -32768], np.float32)
_DOUBTFUL_FLAGS = np.array([-9, -9.9, -9.99, -99, -99.9, 99, 99.9, 99.99, 999, 999.9, 9999], np.float32)
_HUGE = 1e19  # NetCDF's default fill, and the 1e20 of climate models, are above this
_SAMPLE = 20_000


@dataclass
class Screen:
    """Sets such values to NaN in each block that is read, and keeps a list of them for the warnings."""

    changes_with_time: bool
    flags: set[float] = field(default_factory=set)
    outliers: set[float] = field(default_factory=set)
    invalid: tuple[float, float] | None = None  # the valid range, once a value has been outside it

    def clean(self, values: np.ndarray, data: xr.DataArray) -> None:
        values[np.abs(values) > _HUGE] = np.nan
        low, high, slack = _valid_range(data)
        if (outside := (values < low - slack) | (values > high + slack)).any():
            self.invalid, values[outside] = (low, high), np.nan
        rounded = values.astype(np.float32)
        values[np.isin(rounded, _declared_fills(data))] = np.nan
        # A fixed field may be a depth, for which -999 is a possible value.
        known = np.array([*self.flags, *(_SURE_FLAGS if self.changes_with_time else ())], np.float32)
        flagged = np.isin(rounded, known) & ~np.isnan(values)
        self.flags.update(np.unique(rounded[flagged]).tolist())
        values[flagged] = np.nan
        for apart in _apart(values[~np.isnan(values)], _may_be_skewed(data)):
            distinct, counts = np.unique(apart.astype(np.float32), return_counts=True)
            usual = np.isin(distinct, [*_SURE_FLAGS, *_DOUBTFUL_FLAGS, *_packed_fills(data)])
            repeated = (counts >= 3) & (np.abs(distinct) > 100) & (len(distinct) <= 3)
            self.flags.update(distinct[usual | repeated].tolist())
            self.outliers.update(distinct[~(usual | repeated)][:100].tolist())
            values[np.isin(rounded, distinct[usual | repeated])] = np.nan

    def notes(self, label: str) -> list[str]:
        notes = []
        if self.invalid:
            low, high = self.invalid
            notes.append(
                f"{label} has values outside its valid range, {low:g} to {high:g}; they are taken as missing."
            )
        if self.flags:
            notes.append(
                f"{label} holds {_numbers(self.flags)}, which looks like a flag for land, ice or a gap. The "
                "file does not declare this flag, but it is taken as missing."
            )
        if self.outliers:
            notes.append(
                f"{label} holds outliers, far from all its other values: {_numbers(self.outliers)}. They "
                "are used as they are. If they are errors, remove them, or give the variable a valid_range."
            )
        return notes


def _numbers(values: set[float]) -> str:
    return listed((f"{value:g}" for value in sorted(values, key=abs, reverse=True)), 4)


def _attribute(data: xr.DataArray, name: str) -> np.ndarray:
    """A numeric attribute, wherever xarray has put it. It is empty if it is absent or is other text."""
    found = np.ravel({**data.encoding, **data.attrs}.get(name, []))
    try:
        return (
            found
            if found.dtype.kind in "fiu"
            else np.array(re.split(r"[\s,]+", str(found[0]).strip()), float)
        )
    except (ValueError, IndexError):
        return np.empty(0)


def _packing(data: xr.DataArray) -> tuple[float, float]:
    scale, offset = _attribute(data, "scale_factor"), _attribute(data, "add_offset")
    return float(scale[0]) if scale.size else 1.0, float(offset[0]) if offset.size else 0.0


def _valid_range(data: xr.DataArray) -> tuple[float, float, float]:
    """The limits after unpacking, which xarray does not apply, and the error that unpacking can add."""
    both = _attribute(data, "valid_range")
    given = (
        [both[:1], both[1:]]
        if both.size == 2
        else [_attribute(data, f"valid_{end}") for end in ("min", "max")]
    )
    stored, (scale, offset) = np.dtype(data.encoding.get("dtype", data.dtype)), _packing(data)
    limits = [float(own[0]) if own.size else end for own, end in zip(given, (-np.inf, np.inf), strict=True)]
    if str(data.encoding.get("_Unsigned")).lower() == "true":
        limits = [limit + 256**stored.itemsize if -np.inf < limit < 0 else limit for limit in limits]
    if not limits[0] < limits[1] or not scale:
        return -np.inf, np.inf, 0.0
    # CF states the limits as stored. Some publishers state them unpacked, which shows in their type.
    unpacked = stored.kind in "iu" and all(own.dtype.kind == "f" for own in given if own.size)
    low, high = limits if unpacked else sorted(limit * scale + offset for limit in limits)
    size = max((abs(limit) for limit in (low, high) if np.isfinite(limit)), default=0.0)
    return low, high, abs(scale) / 2 if stored.kind in "iu" else 1e-6 * size


def _declared_fills(data: xr.DataArray) -> np.ndarray:
    """Those that xarray misses: a fill value that is given as text, with more digits than the data, or unpacked."""
    fills = np.concatenate([_attribute(data, name) for name in ("missing_value", "_FillValue")]).astype(float)
    if _packing(data) != (1, 0):
        fills = fills[fills < -99]
    return fills[np.abs(fills) < _HUGE].astype(np.float32)


def _packed_fills(data: xr.DataArray) -> np.ndarray:
    """What the usual fill values of whole numbers become when they are unpacked."""
    scale, offset = (
        np.array(part, data.dtype if data.dtype.kind == "f" else float) for part in _packing(data)
    )
    return (np.array([-32768, -32767, -9999, -999, 32767], scale.dtype) * scale + offset).astype(np.float32)


def _may_be_skewed(data: xr.DataArray) -> bool:
    about = f"{data.name} {data.attrs.get('standard_name')} {data.attrs.get('units')}".casefold()
    return not re.search(r"sst|temp|thetao|\btos\b|sal|sss|deg|kelvin|celsius|\bk$", about)


def _apart(values: np.ndarray, skewed: bool) -> list[np.ndarray]:
    """The low and the high values that a gap wider than the whole range of the others separates from them."""
    # Each distinct value counts once, so that a flag over most of the map is not taken for the usual value.
    distinct = np.unique(values[:: max(1, len(values) // _SAMPLE)])
    if len(distinct) < 12:
        return []
    trimmed = max(3, len(distinct) // 50)
    low, high = distinct[trimmed], distinct[-1 - trimmed]
    found = []
    for sign, edge in ((-1, low), (1, high)):
        tail = sign * values[sign * values > sign * edge]
        levels = np.append(sign * edge, np.unique(tail))
        wide = np.diff(levels) > (high - low) * np.where(
            np.isin((sign * levels[1:]).astype(np.float32), _SURE_FLAGS), 0.25, 2
        )
        if skewed and low > 0 and sign > 0:  # chlorophyll has a long tail
            wide &= (levels[1:] / levels[:-1] > min(high / low, 10)) | (
                np.isin(levels[1:].astype(np.float32), _DOUBTFUL_FLAGS)
            )
        if skewed:  # there is no ice, rain or current in many places
            wide &= levels[1:] != 0
        if wide.any():
            found.append(sign * tail[tail >= levels[1 + wide.argmax()]])
    return found
