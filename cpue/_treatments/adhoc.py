"""Strata that the user draws: polygons, break lines or a column. By default, the region's four quarters."""

from dataclasses import replace

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.factors import level_label, sort_levels
from cpue._geo.polygons import read_polygons
from cpue._model.setup import Setup, Strata
from cpue._treatments.strata.breaks import (
    break_rectangles,
    describe_breaks,
    is_breaks,
    middle_breaks,
    parse_breaks,
)
from cpue._treatments.strata.lattice import nearest_strata
from cpue._treatments.strata.rectangles import rectangle_strata
from cpue._treatments.strata.source import find_column, polygon_names, strata_column
from cpue._treatments.stratified import Stratified

MIXED_SHARE = 0.2  # of records whose stratum is not their cell's; borders that cross cells give fewer


class AdHoc(Stratified):
    follows_catches = False

    def divide(self, setup: Setup) -> Setup:
        source = setup.strata.source
        column = strata_column(source, setup.records)
        if column is not None:
            setup = replace(setup, strata=Strata(source, column=column))
        elif source is None or is_breaks(source):
            setup = _with_rectangles(setup, None if source is None else str(source))
        else:
            polygons = read_polygons(source, degrees=setup.projection is not None)
            shapes = pd.DataFrame({"stratum": list(polygons), "wkt": [p.wkt for p in polygons.values()]})
            setup = replace(setup, strata=Strata(source, polygons=shapes))
        strata = self.locate(setup, setup.records)
        if strata.isna().any():
            raise InputError(
                f"{strata.isna().sum():,} of the {len(strata):,} records are in none of the strata. "
                "Extend the strata, or leave those records out with --where."
            )
        setup = replace(setup, records=setup.records.assign(stratum=strata))
        return setup if column is None or not setup.has_positions else _checked_as_areas(setup, column)

    def locate(self, setup: Setup, frame: pd.DataFrame) -> pd.Categorical:
        if setup.strata.bounds is not None:
            return rectangle_strata(setup.projection, setup.strata.bounds, frame)
        if (shapes := setup.strata.polygons) is not None:
            import shapely

            polygons = dict(zip(shapes["stratum"], shapely.from_wkt(shapes["wkt"]), strict=True))
            return polygon_names(polygons, frame, setup.projection is not None)
        if not setup.has_positions and "catch" not in frame:
            return _as_strata(frame["stratum"])
        column = find_column(str(setup.strata.column), frame)
        # A grid's `area` is its cells' size, though logbooks often give that name to their strata.
        if column is None or (column == "area" and "catch" not in frame):
            return nearest_strata(setup, frame)
        return _as_strata(frame[column])


def _with_rectangles(setup: Setup, text: str | None) -> Setup:
    projection = setup.projection
    lines = middle_breaks(projection, setup.grid) if text is None else parse_breaks(projection, text)
    notes = []
    if text is None and any(lines):
        notes.append(
            f"No --strata was given, so the region is cut through its middle, as by --strata "
            f"'{describe_breaks(projection, lines)}'. Give your own polygons, break lines or column instead."
        )
    strata = Strata(text, bounds=break_rectangles(projection, lines))
    return replace(setup, strata=strata, warnings=(*setup.warnings, *notes))


def _as_strata(values: pd.Series) -> pd.Categorical:
    codes, distinct = pd.factorize(values)
    check_limit("strata", len(distinct), f"The column '{values.name}'")
    labels = [level_label(value) for value in distinct]
    names = sort_levels(list(set(labels)))
    return pd.Categorical([*labels, None], names)[codes]


def _checked_as_areas(setup: Setup, column: str) -> Setup:
    mixed = (nearest_strata(setup, setup.records) != setup.records["stratum"].array).mean()
    if mixed <= MIXED_SHARE:
        return setup
    note = (
        f"For {mixed:.0%} of the records, '{column}' differs from that of most records in the same cell, "
        "so the strata's areas are doubtful. Check that the column names areas, or give polygons."
    )
    return replace(setup, warnings=(*setup.warnings, note))


TREATMENT = AdHoc()
