"""Longitudes and latitudes: decimal degrees, hemisphere letters, and degrees with minutes and seconds."""

import math
import re
import unicodedata

import numpy as np

from cpue._common.errors import InputError
from cpue._common.tables.names import fold, mentions, split_unit
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.table import Table
from cpue._geo.projection import wrap_longitude

AXIS_NAMES = {"lon": "longitude", "lat": "latitude"}
_SIGNS = {"lon": {"E": 1, "W": -1}, "lat": {"N": 1, "S": -1}}
_LIMITS = {"lon": 360, "lat": 90}
_STEMS = (("lon", "long", "longitude"), ("lat", "latitude"))
_WORDS = {
    "N": r"NORTH|北[緯纬]?|북위|С\.? ?Ш\.?|С",
    "S": r"SOUTH|南[緯纬]?|남위|Ю\.? ?Ш\.?|Ю",
    "E": r"EAST|[東东][経經经]?|동경|В\.? ?Д\.?|В|Е",
    "W": r"WEST|西[経經经]?|서경|З\.? ?Д\.?|З",
}
_PART = r"([0-9]{1,3}(?:[.,][0-9]+)?)"
_POSITION = re.compile(
    rf"([NSEW]?) ?([+-]?) ?{_PART}"
    rf"(?:(?: ?[°D:] ?|[ -]){_PART}(?:(?: ?[':] ?|[ -]){_PART} ?(?:\"|'')?| ?')?| ?°)?"
    r" ?([NSEW]?)"
)
_PACKED = re.compile(r"(?<![0-9.,])([0-9]{2,3})([0-5][0-9](?:[.,][0-9]+)?)(?= ?[NSEW]$)")  # 4130.5N
_PLAIN_SIGNS = str.maketrans("º˚度도′’‘´`分분″”“秒초−–", "°°°°'''''''\"\"\"\"\"--")


def _hemisphere_letters(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFKC", text.translate(_PLAIN_SIGNS)).upper().split())
    if len(text) > 3 or not text.isascii():
        for letter, pattern in _WORDS.items():
            text = re.sub(pattern, letter, text)
    return text


def parse_position(text: str, axis: str) -> float:
    """Degrees east ("lon") or north ("lat"); NaN if `text` is not a position on that axis."""
    match = _POSITION.fullmatch(_PACKED.sub(r"\1 \2", _hemisphere_letters(text[:80])))
    if match is None:
        return math.nan
    before, sign, *written, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    letter = before + after
    if letter and (letter not in _SIGNS[axis] or (sign == "-" and _SIGNS[axis][letter] > 0)):
        return math.nan
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return math.nan
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if sign == "-" or _SIGNS[axis].get(letter) == -1 else degrees


def in_range(degrees: np.ndarray, axis: str) -> np.ndarray:
    return np.abs(degrees) <= _LIMITS[axis]


def parse_degrees(table: Table, column: str, axis: str) -> Numbers:
    """A column of positions, neither wrapped nor checked for range.

    Minutes and hemispheres are taken from columns of their own, or from the header, if they stand there.
    """
    values, unreadable = table.parse(column, grouping=False, codes=False)
    lettered = unreadable
    if unreadable.any():
        names = table.names(column)
        parsed = np.full(len(names.categories) + 1, np.nan)
        codes = np.unique(names.codes[unreadable])
        codes = codes[codes >= 0]
        parsed[codes] = [parse_position(text, axis) for text in names.categories[codes]]
        values = np.where(unreadable, parsed[names.codes], values)
        unreadable = unreadable & np.isnan(values)
    for place, part in enumerate(_minute_columns(table, column), start=1):
        minutes = table.parse(part, grouping=False).values
        unreadable = unreadable | (minutes < 0) | (minutes >= 60)
        values = np.where(unreadable, np.nan, np.copysign(np.abs(values) + minutes / 60**place, values))
    signs = _stated_signs(table, column, axis)
    if signs is not None:
        unsigned = np.where(np.isnan(signs), np.nan, np.where(values > 0, values * signs, values))
        values = np.where(lettered & (values < 0), values, unsigned)
    return Numbers(values, unreadable)


def _minute_columns(table: Table, column: str) -> list[str]:
    """`lat_min` holds minutes beside `lat_deg` or whole degrees, but a minimum beside `lat_max`."""
    stem = re.sub(r"(degrees|deg|d|度)$", "", fold(column))
    stems = [stem, *next((group for group in _STEMS if stem in group), ())]
    by_name = {fold(name): name for name in table.columns}
    minutes, seconds = (
        next((by_name[own + end] for own in stems for end in ends if own + end in by_name), None)
        for ends in (("min", "mins", "minute", "minutes", "m", "分"), ("sec", "secs", "seconds", "秒"))
    )
    has_maximum = any(f"{own}max" in by_name for own in stems)
    if not minutes or has_maximum or (table.parse(column, grouping=False).values % 1 > 0).any():
        return []
    return [minutes, seconds] if seconds else [minutes]


def _hemisphere_columns(table: Table, column: str, axis: str) -> list[str]:
    """Those with a name such as NS, and one without a name that follows the degrees."""
    pair = "".join(_SIGNS[axis]).lower()
    letters = f"{pair[0]}/?{pair[1]}|{pair[1]}/?{pair[0]}"
    named = rf"({axis}\w*)?({letters})|{axis}\w*(hem\w*|dir\w*|h|#2)|hem\w*|{'[東东]西' if axis == 'lon' else '南北'}"
    following = table.columns[table.columns.index(column) + 1 :][:1]
    return [
        name
        for name in table.columns
        if re.fullmatch(named, fold(name)) or (name in following and re.fullmatch(r"column_\d+", name))
    ]


def _stated_signs(table: Table, column: str, axis: str) -> np.ndarray | None:
    for other in _hemisphere_columns(table, column, axis):
        names = table.names(other)
        letters = [_hemisphere_letters(name) for name in names.categories]
        letters = [own[axis == "lon"] if re.fullmatch("[NS][EW]", own) else own for own in letters]
        signs = [_SIGNS[axis].get(own, np.nan) for own in letters]
        if not np.isnan(signs).all():
            return np.array([*signs, np.nan])[names.codes]
    unit = _hemisphere_letters(re.sub("^(°|degrees|deg)", "", split_unit(table.with_unit(column))[1]))
    negative = _SIGNS[axis].get(unit) == -1 or fold(column) in ("西経", "南緯")
    return np.full(len(table), -1.0) if negative else None


def doubt_about_signs(table: Table, column: str, axis: str, degrees: np.ndarray) -> list[str]:
    """A warning if positions have no sign, although a header suggests the west or the south."""
    side = "west" if axis == "lon" else "south"
    coded = [name for name in _hemisphere_columns(table, column, axis) if not name.startswith("column_")]
    hints = [*coded, *[column] * mentions(column, (side, side[0]))]
    if not hints or (degrees < 0).any() or _stated_signs(table, column, axis) is not None:
        return []
    return [
        f"{table.source}: every {AXIS_NAMES[axis]} was read as {'east' if axis == 'lon' else 'north'}, although "
        f"the column '{hints[0]}' may mean {side}. If so, give those positions a minus sign or the letter "
        f"{side[0].upper()}."
    ]


def read_degrees(table: Table, column: str, axis: str) -> np.ndarray:
    """A column in which every position must be valid, as in a grid. Longitudes come in [-180, 180)."""
    degrees = parse_degrees(table, column, axis).values
    if not (valid := in_range(degrees, axis)).all():
        row = int(valid.argmin())
        example = "140.5 or 140°30'E" if axis == "lon" else "41.5 or 41°30'N"
        raise InputError(
            f"{table.source}, line {table.lines[row]}: {table.cell(column, row)} in column '{column}' is "
            f"not a {AXIS_NAMES[axis]}. Write it as {example}, and check that the columns are not swapped."
        )
    return wrap_longitude(degrees) if axis == "lon" else degrees
