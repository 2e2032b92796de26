"""Strata from break lines, such as `lon=150,160;lat=42`."""

import re
from itertools import pairwise, product

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._geo.projection import Projection, unwrap_longitude, wrap_longitude
from cpue._treatments.strata.lattice import positions
from cpue._treatments.strata.rectangles import bounds_table

Breaks = tuple[list[float], list[float]]

_AXIS = re.compile(r"\b(lon|lat|x|y)\s*=", re.IGNORECASE)
_SIGNS = {"lon": {"E": 1, "W": -1}, "lat": {"N": 1, "S": -1}}


def is_breaks(source: object) -> bool:
    return isinstance(source, str) and _AXIS.match(source.strip()) is not None


def axis_names(projection: Projection | None) -> tuple[str, str]:
    return ("x", "y") if projection is None else ("lon", "lat")


def parse_breaks(projection: Projection | None, text: str) -> Breaks:
    """The lines along each axis, in order. Longitudes may be given as 190, -170 or 170W."""
    names, pieces = axis_names(projection), _AXIS.split(text)[1:]
    lines: Breaks = ([], [])
    for name, listed in zip(map(str.lower, pieces[::2]), pieces[1::2], strict=True):
        if name not in names:
            raise InputError(
                f"--strata gives lines of {name}, but the records' positions are {' and '.join(names)}. "
                f"Write it as '{names[0]}=A,B;{names[1]}=C'."
            )
        values = [_number(name, word) for word in listed.strip(" ,;").split(",")]
        if name == "lon" and projection is not None:
            values = unwrap_longitude(values, projection.lon0).tolist()
        lines[names.index(name)].extend(values)
    return sorted(set(lines[0])), sorted(set(lines[1]))


def middle_breaks(projection: Projection | None, grid: pd.DataFrame) -> Breaks:
    """On each axis, the line between cells of the grid that comes nearest to halving its area."""
    lines: Breaks = ([], [])
    for axis, values in enumerate(positions(projection, grid).round(7).T):
        area = grid["area"].groupby(values).sum()
        if len(area) > 1:
            misses = np.abs(area.cumsum().to_numpy()[:-1] / area.sum() - 0.5).round(9)
            middles = (area.index[:-1] + area.index[1:]).to_numpy() / 2
            tied = middles[misses == misses.min()]
            lines[axis].append(round(float(tied[np.abs(tied).argmin() if axis else 0]), 7))
    return lines


def describe_breaks(projection: Projection | None, lines: Breaks) -> str:
    """As --strata takes them."""
    across = lines[0] if projection is None or not lines[0] else wrap_longitude(lines[0]).tolist()
    pairs = zip(axis_names(projection), (across, lines[1]), strict=True)
    return ";".join(f"{name}={','.join(f'{line:.10g}' for line in own)}" for name, own in pairs if own)


def break_rectangles(projection: Projection | None, lines: Breaks) -> pd.DataFrame:
    """Named by the compass if no axis has two lines, and otherwise numbered row by row from the north-west."""
    columns, rows = (list(pairwise([-np.inf, *own, np.inf])) for own in lines)
    check_limit("strata", len(columns) * len(rows), "--strata")
    boxes = np.array([(*column, *row) for row, column in product(reversed(rows), columns)])
    names = [str(number + 1) for number in range(len(boxes))]
    if len(boxes) > 1 and max(len(columns), len(rows)) == 2:
        names = [a + b for a, b in product("NS" if lines[1] else [""], "WE" if lines[0] else [""])]
    return bounds_table(projection, boxes, names)


def _number(name: str, word: str) -> float:
    text = word.strip().upper()
    sign = _SIGNS.get(name, {}).get(text[-1:])
    try:
        value = float(text) if sign is None else float(text[:-1].rstrip("° "))
    except ValueError:
        value = np.nan
    largest = {"lon": 360, "lat": 90}.get(name, 1e9)
    if not abs(value) <= largest or (sign is not None and value < 0):
        raise InputError(
            f"--strata has '{word.strip()}' where a value of {name} should be. "
            "Write break lines as 'lon=150,160;lat=42.5'."
        )
    return value * (sign or 1)
