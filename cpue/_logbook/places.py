"""Each record's position: from degrees, from km, from the code of a square, or from ICCAT's quadrants."""

import re

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import fold
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.table import Table
from cpue._common.wording import counted, listed, on_lines
from cpue._geo.positions import AXIS_NAMES, doubt_about_signs, in_range, parse_position
from cpue._geo.projection import wrap_longitude
from cpue._logbook.file_options import CORNERS, FileOptions
from cpue._logbook.keys import key_text
from cpue._logbook.role_values import read_role
from cpue._logbook.rows import Faults
from cpue._logbook.squares import QUADRANTS, read_squares

SQUARE_SIDES = ("square_height", "square_width")
_QUADRANT_LETTERS = {"NE": "1", "SE": "2", "SW": "3", "NW": "4"}
_NEAR_DEGREES = 2  # a code this near to the other positions may be a position


def read_place(
    table: Table, roles: dict[str, str], options: FileOptions, faults: Faults, layout: list[str]
) -> dict[str, np.ndarray]:
    """`lon` and `lat`, with SQUARE_SIDES if the file states them; or `x` and `y`; or nothing."""
    if "lon" in roles:
        return _read_degrees(table, roles, options, faults, layout)
    if options.cell is not None:
        how = (
            "as x and y in km" if "x" in roles else "as squares" if "square" in roles else "with no positions"
        )
        raise InputError(
            f"--cell is for positions in degrees, but {table.source} is read {how}. Leave it out."
        )
    if "square" in roles:
        squares, unreadable, kind = read_squares(table, roles["square"])
        faults.add_unread(Numbers(squares[:, 0], unreadable), "square", roles["square"])
        layout.append(f"positions at the centres of {kind}")
        return dict(zip(("lon", "lat", *SQUARE_SIDES), np.round(squares.T, 9).copy(), strict=True))
    parsed = {axis: read_role(table, roles[axis], axis) for axis in ("x", "y") if axis in roles}
    for axis, numbers in parsed.items():
        faults.add_unread(numbers, axis, roles[axis])
        faults.add(np.abs(numbers.values) > 1e9, f"impossible {axis}", roles[axis])
    return {axis: numbers.values for axis, numbers in parsed.items()}


def square_size(records: pd.DataFrame) -> tuple[float | None, float | None, list[str]]:
    """The commonest square's side (None for a rectangle) and its height, and a warning of other sizes."""
    sizes = records[list(SQUARE_SIDES)].value_counts()
    if sizes.empty:  # the filters left only the records of another file
        return None, None, []
    height, width = sizes.index[0]
    counts = [
        f"{count:,} of {high:g}° by {wide:g}°" for (high, wide), count in zip(sizes.index, sizes, strict=True)
    ]
    warning = (
        f"The records are in squares of several sizes ({listed(counts)}), and each is placed at the centre of its "
        f'own. To keep one size, give a condition such as --where "square_height == {height:g}".'
    )
    return float(height) if height == width > 0 else None, float(height) or None, [warning] * (len(sizes) > 1)


def _read_degrees(
    table: Table, roles: dict[str, str], options: FileOptions, faults: Faults, layout: list[str]
) -> dict[str, np.ndarray]:
    parsed = {axis: read_role(table, roles[axis], axis) for axis in ("lon", "lat")}
    if options.text.missing:
        parsed = _without_codes(table, roles, parsed)
    _drop_swapped(table, roles, parsed["lon"], parsed["lat"], faults)
    for axis, numbers in parsed.items():
        faults.add_unread(numbers, axis, roles[axis])
        if roles[axis] in table.columns:
            table.warnings += doubt_about_signs(table, roles[axis], axis, numbers.values)
    lon, lat, sides = parsed["lon"].values, parsed["lat"].values, {}
    if quadrant := _quadrant_column(table, roles, lon, lat):
        height, width = _stated_sides(table, options, faults)
        north, east = _quadrant_signs(table, quadrant, faults)
        lon, lat = east * (lon + width / 2), north * (lat + height / 2)
        sides = dict(zip(SQUARE_SIDES, (height, width), strict=True))
        layout.append(f"hemispheres from '{quadrant}', and positions moved to the centres of their squares")
        shift = (0.0, 0.0)
    else:
        corner = CORNERS[options.corner or "centre"]
        shift = (corner[0] * (options.cell or 0), corner[1] * (options.cell or 0))
    faults.add(~in_range(lat + shift[1], "lat"), "latitude out of range", roles["lat"])
    faults.add(~in_range(lon, "lon"), "longitude out of range", roles["lon"])
    with np.errstate(all="ignore"):
        return {"lon": wrap_longitude(lon + shift[0]), "lat": np.round(lat + shift[1], 9), **sides}


def _without_codes(table: Table, roles: dict[str, str], parsed: dict[str, Numbers]) -> dict[str, Numbers]:
    """A code such as -9 is also a real position. It is missing if on both axes, or far from the others."""
    coded = {
        axis: np.isnan(table.parse(roles[axis], grouping=False).values)
        & ~np.isnan(table.parse(roles[axis], grouping=False, codes=False).values)
        if roles[axis] in table.columns
        else np.zeros(len(table), bool)
        for axis in parsed
    }
    cleared = {}
    for axis, (values, unreadable) in parsed.items():
        others = values[~coded[axis] & in_range(values, axis)]
        low, high = (others.min(), others.max()) if len(others) else (np.inf, -np.inf)
        near = (values >= low - _NEAR_DEGREES) & (values <= high + _NEAR_DEGREES)
        real = coded[axis] & near & ~(coded["lon"] & coded["lat"])
        if real.any():
            table.warnings.append(
                f"{table.source}: the {AXIS_NAMES[axis]} on {on_lines(table.lines[real])} equals a code for a missing "
                "value, but lies among the other positions, so it was kept. If it is missing, leave it blank."
            )
        cleared[axis] = Numbers(np.where(coded[axis] & ~real, np.nan, values), unreadable)
    return cleared


def _quadrant_column(table: Table, roles: dict[str, str], lon: np.ndarray, lat: np.ndarray) -> str | None:
    """The column that gives unsigned positions their hemispheres, if its meaning is certain."""
    column = next((name for name in table.columns if fold(name) in ("quadid", "quadrant", "quad")), None)
    if column is None or (lon < 0).any() or (lat < 0).any():
        return None
    as_published = all(fold(roles[axis]) in (axis, AXIS_NAMES[axis]) for axis in AXIS_NAMES)
    # Other schemes number the quadrants differently, so only ICCAT's own header shows what 1 to 4 mean.
    lettered = table.names(column).categories.str.upper().isin(_QUADRANT_LETTERS).all()
    if as_published and (fold(column) == "quadid" or lettered):
        return column
    table.warnings.append(
        f"{table.source}: positions were read with their own signs, and column '{column}' was not applied to "
        "them. If it holds ICCAT's quadrants (1 NE, 2 SE, 3 SW, 4 NW), name the columns QuadID, Lat and Lon."
    )
    return None


def _quadrant_signs(table: Table, column: str, faults: Faults) -> np.ndarray:
    names, none = key_text(table, column), (np.nan, np.nan)
    known = [QUADRANTS.get(_QUADRANT_LETTERS.get(name.upper(), name), none) for name in names.categories]
    signs = np.array([*known, none], float)[names.codes].T
    faults.add_and_warn(np.isnan(signs[0]), "missing or unknown quadrant", column)
    return signs


def _stated_sides(table: Table, options: FileOptions, faults: Faults) -> np.ndarray:
    """Heights and widths in degrees, from ICCAT's `5x10` or from --cell. An exact position has none."""
    if options.corner is not None:
        raise InputError(
            f"{table.source} has quadrants, so each position is the corner of its square that is nearest to "
            "0°, 0°. Leave out --corner."
        )
    column = table.find("SquareTypeCode", "GeoStrataCode", "SquareType")
    if column is None:
        if options.cell is None:
            table.warnings.append(
                f"{table.source} has quadrants but no sizes of squares, so its {counted(len(table), 'position')} "
                "were taken as exact. If they are the corners of squares, give their size with --cell."
            )
        return np.full((2, len(table)), options.cell or 0.0)
    names, none = table.names(column), (np.nan, np.nan)
    stated = [re.fullmatch(r"([0-9]{1,2})x([0-9]{1,2})|latlon", name.lower()) for name in names.categories]
    sides = np.array([*(one.groups("0") if one else none for one in stated), none], float)[names.codes].T
    faults.add_and_warn(np.isnan(sides[0]), "area that is not a square", column)
    return sides


def _drop_swapped(table: Table, roles: dict[str, str], lon: Numbers, lat: Numbers, faults: Faults) -> None:
    """Drop the rows that are valid only if latitude and longitude are swapped. To swap them would be a guess."""
    swapped = (np.abs(lat.values) > 90) & in_range(lat.values, "lon") & in_range(lon.values, "lat")
    if (both := lon.unreadable & lat.unreadable).any():
        names = table.names(roles["lat"])
        is_longitude = [not np.isnan(parse_position(name, "lon")) for name in names.categories]
        swapped |= both & np.append(is_longitude, False)[names.codes]
    candidates = faults.usable.sum()
    swapped = faults.add(swapped, "latitude and longitude swapped", roles["lat"])
    found = f"{table.source}: latitude and longitude seem swapped on {on_lines(table.lines[swapped])}"
    if swapped.sum() > candidates / 2:
        raise InputError(
            f'{found}. If the columns are mislabelled, give --lon "{roles["lat"]}" --lat "{roles["lon"]}".'
        )
    if swapped.any():
        table.warnings.append(f"{found}. Those records were dropped.")
