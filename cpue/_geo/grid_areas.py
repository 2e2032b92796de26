"""The areas of a user's cells: which column holds them and in what unit, checked against the cells' spacing."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import mentions
from cpue._common.tables.table import Table
from cpue._common.tables.value_checks import are_proportional, is_serial, looks_like_codes
from cpue._common.wording import counted, listed, quoted
from cpue._geo.cells import cell_area, cell_size, coarser_cells, has_degrees, regular_size
from cpue._geo.coordinates import refuse_rows


def _square(length: str) -> str:
    return f"(?:{length})2|sq(?:uare)?(?:{length})|(?:{length})sq(?:uared)?"


# Each unit's spellings, and its size in km².
_UNITS = {
    "km²": (_square("km|kilomet(?:er|re)s?|км") + "|km|平方公里|平方千米", 1.0),
    "m²": (_square("m|met(?:er|re)s?|м") + "|平方米", 1e-6),
    "hectares": ("ha|hectares?|га", 0.01),
    "square nautical miles": (_square("nmi?|nauticalmiles?"), 1.852**2),
    "square miles": (_square("mi|miles?"), 1.609344**2),
}
_AREA_WORDS = ("area", "areas", "superficie", "面積", "面积", "면적", "площадь")
_OF_WATER = "survey|sea|water|ocean|wet"
# `stratum_area`, `land_area` and `area_swept` are areas too, but not the area that a cell stands for.
_OF_THE_CELL = f"(?:cell|grid|pixel|shape|poly|polygon|st|in|of|size|{_OF_WATER})*"
_HEADER = re.compile(
    f"{_OF_THE_CELL}(?P<area>{'|'.join(_AREA_WORDS)})?{_OF_THE_CELL}"
    f"(?P<unit>{'|'.join(spelling for spelling, _ in _UNITS.values())})?"
)
_SHARE_WORDS = ("include", "included", "insurvey", "mask", "weight", "fraction", "proportion", "prop", "land")
_REMEDY = "Name the column of the cells' areas `area_km2`"


@dataclass(frozen=True, eq=False)
class Areas:
    km2: np.ndarray
    column: str | None  # None if they follow from the spacing of the cells
    unit: str = "km²"


def read_areas(table: Table, cells: pd.DataFrame, taken: Collection[str]) -> Areas:
    """Each row's area. `taken` are the columns with another use. Doubts are added to the table's warnings."""
    size = regular_size(cells)
    whole = _whole_areas(cells, size or cell_size(cells))
    units = {name: unit for name in table.columns if (unit := _header_unit(name)) is not None}
    # A column that a formula uses is a covariate, unless it has the name that the manual gives.
    units = {name: unit for name, unit in units.items() if name not in taken or _has_manual_name(name)}
    codes = [name for name, unit in units.items() if not unit and _holds_codes(table, name, cells, whole)]
    found = [_column_areas(table, name, unit, whole) for name, unit in units.items() if name not in codes]
    if codes and not found:
        raise InputError(
            f"{table.source}: the column {quoted(codes[0])} holds names or a few whole numbers, as the codes of "
            "zones do, and they do not fit the spacing of the cells. If they are areas, name the column "
            "`area_km2`. If they are zones, name it `zone`."
        )
    if found:
        areas = _only_reading(table, found, whole)
        _check_scale(table, areas, whole, regular=size is not None)
    elif size is None:
        alike = [name for name in table.columns if mentions(name, _AREA_WORDS)]
        raise InputError(
            f"The cells of {table.source} are not regularly spaced, so their areas are unknown. "
            + (
                f"{_REMEDY}. It may be {listed(map(quoted, alike))}."
                if alike
                else "Add an `area` column in km²."
            )
        )
    else:
        _check_one_size(table, cells, size)
        areas = Areas(whole, None)
    _name_unread(table, areas, taken)
    return areas


def _whole_areas(cells: pd.DataFrame, size: tuple[float, float]) -> np.ndarray:
    if has_degrees(cells):
        return cell_area(cells["lat"].to_numpy(), *size)
    return np.full(len(cells), size[0] * size[1])


def _letters(header: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", header.split("#")[0]).casefold())


def _has_manual_name(header: str) -> bool:
    return _letters(header) in ("area", "areakm2")


def _header_unit(header: str) -> str | None:
    """The unit of a header that means a cell's area, "" if it states none, and None for any other header."""
    match = _HEADER.fullmatch(_letters(header))
    if match is None or not (match["area"] or "2" in (match["unit"] or "") or "sq" in (match["unit"] or "")):
        return None
    return next(
        (unit for unit, (spelling, _) in _UNITS.items() if re.fullmatch(spelling, match["unit"] or "")), ""
    )


def _holds_codes(table: Table, column: str, cells: pd.DataFrame, whole: np.ndarray) -> bool:
    values, unreadable = table.parse(column)
    if unreadable.mean() > 0.5:
        return True
    positive = values > 0
    if len(np.unique(values[positive])) < 2 or not (looks_like_codes(values) or is_serial(values)):
        return False
    # Areas can be a few whole numbers too. Then they are parts of a whole cell, or follow each cell's own size.
    areas, distinct = values[positive], np.unique(values[positive])
    parts = np.isclose((areas / whole[positive]).max(), 1, rtol=0.02) and np.ptp(distinct) >= len(distinct)
    sizes = (whole, _local_areas(cells))
    fitting = any(np.isclose(areas, size[positive], rtol=0.1).mean() >= 0.6 for size in sizes)
    return not (parts or fitting or areas.max() >= 1e4)


def _local_areas(cells: pd.DataFrame) -> np.ndarray:
    """The square of the distance to each cell's second nearest neighbour."""
    from scipy.spatial import KDTree

    centres = cells[["x", "y"]].to_numpy()
    return KDTree(np.unique(centres, axis=0)).query(centres, k=3)[0][:, 2] ** 2


def _column_areas(table: Table, column: str, unit: str, whole: np.ndarray) -> Areas:
    values = table.numbers(column)
    unit = unit or ("m²" if 0.5e6 < _scale(values, whole) < 2e6 else "km²")
    return Areas(values * _UNITS[unit][1], column, unit)


def _scale(areas: np.ndarray, whole: np.ndarray) -> float:
    """The ratio of the given areas to those of whole cells, in cells that no coast or border cuts."""
    usable = (areas > 0) & np.isfinite(areas) & (whole > 0)
    return float(np.quantile(areas[usable] / whole[usable], 0.75)) if usable.any() else np.nan


def _only_reading(table: Table, found: list[Areas], whole: np.ndarray) -> Areas:
    found = sorted(
        found, key=lambda own: (not _has_manual_name(own.column or ""), own.unit != "km²", own.column)
    )
    fitting = [own for own in found if 0.2 < _scale(own.km2, whole) < 5] or found
    rivals = [
        own.column or ""
        for own in fitting
        if not np.allclose(own.km2, fitting[0].km2, rtol=0.01, equal_nan=True)
    ]
    if _has_manual_name(fitting[0].column or ""):  # it has priority over the areas that a GIS adds
        rivals = [name for name in rivals if _has_manual_name(name) or re.search(_OF_WATER, _letters(name))]
    if rivals:
        raise InputError(
            f"{table.source} has several columns that could be the cells' areas, and they differ: "
            f"{listed(quoted(own.column) for own in fitting)}. Keep the right one, as `area_km2`, and remove "
            "the others."
        )
    areas = fitting[0]
    refuse_rows(
        table,
        ~((areas.km2 >= 0) & (areas.km2 < 1e18)),
        "the area is missing, negative or too large. Give it in km².",
    )
    if not areas.km2.any():
        raise InputError(f"Every area in {table.source} is zero. Give the cells' areas in km².")
    return areas


def _check_scale(table: Table, areas: Areas, whole: np.ndarray, *, regular: bool) -> None:
    column, scale = quoted(areas.column), _scale(areas.km2, whole)
    if areas.unit != "km²" and not _header_unit(areas.column or ""):
        table.warnings.append(
            f"{table.source}: {column} is a million times the area of the cells in km², so it is read as m²."
        )
    # An area of 1 in every cell is a usual way to give the cells equal weight.
    elif len(whole) > 3 and not np.isin(areas.km2, (0, 1)).all():
        low, high = (0.2, 2) if regular else (0.01, 20)
        if not low < scale < high:
            table.warnings.append(
                f"{table.source}: {column}, read as {areas.unit}, gives areas {scale:.3g} times those that the "
                "spacing of the cells shows. A wrong unit changes `total`, but not `index`. State the unit in "
                "the header, as in `area_km2`, `area_m2` or `area_ha`, and check that positions are not in metres."
            )


def _check_one_size(table: Table, cells: pd.DataFrame, size: tuple[float, float]) -> None:
    coarser, alone = coarser_cells(cells, size)
    if coarser is not None:
        count, usual, wider = coarser
        unit = "°" if has_degrees(cells) else " km"
        raise InputError(
            f"The cells of {table.source} seem to be of two sizes: most are {usual:g}{unit} apart, and {count:,} "
            f"are {wider:g}{unit} apart. Add an `area` column in km²."
        )
    if alone:
        table.warnings.append(
            f"{table.source} has no area column, and has {counted(alone, 'cell')} with no neighbour. "
            "All cells are taken to be of one size. If they are not, add an `area` column in km²."
        )


def _name_unread(table: Table, areas: Areas, taken: Collection[str]) -> None:
    """Name the unread columns that could have changed the weight of a cell."""
    unread = [name for name in table.columns if name not in taken and name != areas.column]
    numbers = {name: table.parse(name)[0] for name in unread}
    numbers = {name: own for name, own in numbers.items() if (own > 0).any() and not (own < 0).any()}
    if areas.column is None:
        doubtful = [
            name for name, own in numbers.items() if not is_serial(own) or mentions(name, _AREA_WORDS)
        ]
        reading = "has no column of areas, so each cell counts in full"
    else:
        counted_cells = areas.km2 > 0
        doubtful = [
            name
            for name, own in numbers.items()
            if (_header_unit(name) is not None and not are_proportional(own, areas.km2))
            or (mentions(name, _SHARE_WORDS) and np.ptp(own[counted_cells]) != 0)
            or (
                mentions(name, _AREA_WORDS)
                and not looks_like_codes(own)
                and not are_proportional(own, areas.km2)
            )
        ]
        reading = f"gives each cell the area in {quoted(areas.column)}"
    flags = [name for name in unread if mentions(name, _SHARE_WORDS) and name not in numbers]
    doubtful += [name for name in flags if len(set(table.text(name)[areas.km2 > 0])) == 2]
    if doubtful:
        table.warnings.append(
            f"{table.source} {reading}. Not read: {listed(map(quoted, doubtful), 20)}. If one of these "
            "columns gives the cells' areas, name it `area_km2`. If it says which cells count, give the "
            "other cells an area of 0."
        )
