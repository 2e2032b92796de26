"""Positions written as the codes of squares: ICES rectangles, CWP and IOTC grid codes, and C-squares."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cpue._common.errors import InputError
from cpue._common.tables.table import Table
from cpue._logbook.keys import key_text

# The signs of latitude and longitude in the quadrants of CWP, IOTC and ICCAT
QUADRANTS = {"1": (1, 1), "2": (-1, 1), "3": (-1, -1), "4": (1, -1)}
_CSQUARE_QUADRANTS = {"1": (1, 1), "3": (-1, 1), "5": (-1, -1), "7": (1, -1)}
# Height and width in degrees, by a code's first digit
_CWP_SIZES = {"5": (1, 1), "6": (5, 5), "7": (10, 10), "8": (20, 20), "9": (30, 30)}
_CWP_PARTS_OF_A_DEGREE = {"1": (6, 6), "2": (3, 3), "3": (2, 2), "4": (2, 1)}
# IOTC has used 1 both for 5° by 10° and for 30° by 30°, so those codes are not read.
_IOTC_SIZES = {"2": (10, 20), "3": (10, 10), "4": (20, 20)}
_ICES_LETTERS = "ABCDEFGHJKLM"
_RECTANGLE_AS_NUMBER = re.compile(r"[1-9]\d?0{1,9}|\d[.,]\d\d?E\+\d\d")
_SAMPLE = 1_000


class Square(NamedTuple):
    lon: float  # of the centre
    lat: float
    height: float
    width: float


def ices_rectangle(code: str) -> Square | None:
    """Rows of half a degree count from 36°N, and columns of one degree from 44°W (A0 to A3, then B0)."""
    if not (found := re.fullmatch(r"([0-9]{2}) ?([A-HJ-M])([0-9])", code)):
        return None
    row, letter, digit = int(found[1]), _ICES_LETTERS.index(found[2]), int(found[3])
    west = 10 * letter - 50 + digit if letter else digit - 44
    if row == 0 or (letter == 0 and digit > 3) or west > 68:
        return None
    return Square(west + 0.5, 35.75 + row / 2, 0.5, 1)


def from_corner(signs: tuple[int, int], lat: float, lon: float, height: float, width: float) -> Square | None:
    """The square whose corner nearest to 0°, 0° is at these unsigned degrees."""
    if lat + height / 2 >= 90 or lon + width / 2 >= 180:
        return None
    return Square(signs[1] * (lon + width / 2), signs[0] * (lat + height / 2), height, width)


def grid_code(code: str) -> Square | None:
    """Size, quadrant, latitude and longitude. WCPFC adds minutes, and CWP numbers the parts of a degree."""
    if found := re.fullmatch(r"([5-9])([1-4])([0-9]{2})00([0-9]{3})00", code):
        code = "".join(found.groups())
    if not (found := re.fullmatch(r"([1-9])([1-4])([0-9]{2})([0-9]{3})([0-9]{0,2})", code)):
        return None
    size, signs, lat, lon = found[1], QUADRANTS[found[2]], int(found[3]), int(found[4])
    if not found[5]:
        sides = (_CWP_SIZES | _IOTC_SIZES).get(size)
        return from_corner(signs, lat, lon, *sides) if sides else None
    rows, columns = _CWP_PARTS_OF_A_DEGREE.get(size, (0, 0))
    if not 1 <= int(found[5]) <= rows * columns:
        return None
    row, column = divmod(int(found[5]) - 1, columns)
    return from_corner(signs, lat + row / rows, lon + column / columns, 1 / rows, 1 / columns)


def c_square(code: str) -> Square | None:
    """A square of 10°, then groups that each give a quarter of the last square and a tenth of its sides."""
    if not re.fullmatch(r"[1357][0-8][01][0-9](:[1-4][0-9]{2}){0,6}(:[1-4])?", code):
        return None
    first, *groups = code.split(":")
    lat, lon, size = 10.0 * int(first[1]), 10.0 * int(first[2:]), 10.0
    for group in groups:
        up, across = halves = divmod(int(group[0]) - 1, 2)
        if group[1:]:
            up, across = int(group[1]), int(group[2])
            if (up // 5, across // 5) != halves:
                return None
        size = round(size / (10 if group[1:] else 2), 9)
        lat, lon = lat + up * size, lon + across * size
    return from_corner(_CSQUARE_QUADRANTS[first[0]], lat, lon, size, size)


KINDS: dict[str, Callable[[str], Square | None]] = {
    "ICES rectangles": ices_rectangle,
    "CWP or IOTC grid codes": grid_code,
    "C-squares": c_square,
}


def kind_of_squares(table: Table, column: str, least_share: float = 0.0) -> str | None:
    """The kind that reads most of a sample of the column, if it reads more than that share."""
    sample = table.without(set(table.columns) - {column}).take(
        np.arange(0, len(table), len(table) // _SAMPLE + 1)
    )
    codes = Counter(code.upper() for code in key_text(sample, column).dropna() if code != "NA")
    counts = {kind: sum(count for code, count in codes.items() if read(code)) for kind, read in KINDS.items()}
    # Without a colon, a C-square cannot be told from a year or from a national code of four digits.
    if least_share and not any(":" in code for code in codes):
        del counts["C-squares"]
    best = max(counts, key=counts.__getitem__)
    return best if counts[best] > least_share * codes.total() else None


def square_column(table: Table) -> str | None:
    """A column of any name whose values are the codes of squares."""
    for column in table.columns:
        kind = kind_of_squares(table, column, 0.9)
        # Trips and vessels have numbers of seven digits too, so the header must name a place.
        if kind and (
            KINDS[kind] is not grid_code or re.search("grid|cwp|area|cell|square|ground|geo", column, re.I)
        ):
            return column
    return None


def read_squares(table: Table, column: str) -> tuple[np.ndarray, np.ndarray, str]:
    """A row of `Square` for each record, the records whose codes cannot be read, and the kind of code."""
    names = key_text(table, column)
    if (kind := kind_of_squares(table, column)) is None:
        raise InputError(
            f"{table.source}: column '{column}' ({table.cell(column, int((names.codes >= 0).argmax()))}) holds "
            "no ICES rectangles (37F4), CWP or IOTC grid codes (6205065) or C-squares (1500:140:1). For areas "
            "of your own, leave out --square and use the column as a factor, or add positions with --join."
        )
    codes = [code.upper() for code in names.categories]
    if kind == "ICES rectangles" and (spoilt := next(filter(_RECTANGLE_AS_NUMBER.fullmatch, codes), None)):
        raise InputError(
            f"{table.source}: column '{column}' has numbers such as {spoilt} among its ICES rectangles. A "
            "spreadsheet changes a rectangle such as 31E4 into the number 310000. Import the column again "
            "as text."
        )
    none = (np.nan,) * 4
    squares = np.array([*(KINDS[kind](code) or none for code in codes), none], float)
    unreadable = np.isnan(squares[:, 0]) & np.append(~names.categories.isin(["NA", "NULL"]), False)
    return squares[names.codes], unreadable[names.codes], kind
