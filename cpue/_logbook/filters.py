"""The usual ways to choose records. Each returns a mask of those to keep."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.tables.dates import month_range
from cpue._common.tables.names import fold
from cpue._common.wording import quoted
from cpue._formula.expressions import matches, read
from cpue._formula.names import with_own_names
from cpue._formula.tree import COMPARISONS, Node
from cpue._geo.positions import parse_position


def where_holds(
    records: pd.DataFrame, text: str, headers: Mapping[str, str] | None = None
) -> tuple[np.ndarray, list[str]]:
    """The mask, and warnings. `headers` gives the column that each of the file's own headers became."""
    # With --x and --y, a file's own lon and lat are set aside, but a filter may still use them.
    taken = {fold(name) for name in records}
    aside = {name[:-6]: name for name in records if re.fullmatch("(?i)(lon|lat|x|y)_input", name)}
    aside = {header: name for header, name in aside.items() if fold(header) not in taken}
    tree = with_own_names(read(text), records.columns, {**aside, **(headers or {})})
    compared = [node.children for node in tree.walk() if node.has_operator(*COMPARISONS)]
    for sides in (pair for operands in compared for pair in pairwise(operands)):
        kinds = {side.kind: side.typed or side.name for side in sides}
        if (
            fold(kinds.get("column", "")) == "lon"
            and float(kinds.get("number", 0)) > 180
            and "lon" in records
        ):
            raise InputError(
                f"In --where, lon runs from -180 to 180, so a comparison with {kinds['number']} would keep "
                "the wrong records. Use --box, which can cross 180°, or write lon %% 360."
            )
    return matches(tree, records), list(_doubts_about_names(tree, records))


def _doubts_about_names(tree: Node, records: pd.DataFrame) -> Iterator[str]:
    """A misspelt name matches no record, and the text NA is not a missing value."""
    for node in tree.walk():
        columns = [child.name for child in node.children if child.kind == "column" and child.name in records]
        if not columns or not isinstance(records[columns[0]].dtype, pd.CategoricalDtype):
            continue
        names = records[columns[0]].cat.categories
        if node.is_call("is.na") and "NA" in names:
            yield (
                f"In --where, {node} is false where the column holds the text NA, which can be a name. If it "
                f"means missing there, give --missing NA."
            )
        members = [
            own for child in node.children for own in (child.children if child.is_call("c") else [child])
        ]
        for own in members if node.has_operator("==", "!=", "%in%") else ():
            if own.kind == "text" and own.name not in names:
                hint = suggest(own.name, names)
                yield f"In --where, no record has {quoted(own.name)} in column '{columns[0]}'. " + (
                    hint if hint.startswith("Did") else "Check the spelling."
                )


def _as_typed(value: object) -> str:
    """A list of values as the command line has it."""
    return (
        ",".join(map(str, value))
        if isinstance(value, Iterable) and not isinstance(value, str)
        else str(value)
    )


def parse_months(months: str | int | Iterable[int]) -> list[int]:
    """The months of "8-11", "11-2" (over the new year), "5,6,9" or a list of numbers."""
    text = _as_typed(months)
    chosen = []
    for part in re.split(r"[,;]", text):
        if (named := month_range(part)) is None:
            raise InputError(f"Cannot read --months '{text}'. Give months from 1 to 12, as in 8-11 or 5,6,9.")
        chosen += named
    return chosen


def in_box(records: pd.DataFrame, box: str | Iterable[float]) -> np.ndarray:
    """Inside or on west, south, east, north. The box runs eastwards, so 170,35,-170,50 crosses 180°."""
    parts = _as_typed(box).split(",")
    axes = ("lon", "lat") if "lon" in records else ("x", "y")
    if "lon" in records:
        edges = [parse_position(part, axes[place % 2]) for place, part in enumerate(parts)]
    else:
        edges = list(pd.to_numeric(parts, errors="coerce"))
    valid = len(edges) == 4 and not np.isnan(edges).any() and edges[1] <= edges[3]
    if not valid or ("lon" in records and max(abs(edges[1]), abs(edges[3])) > 90):
        raise InputError(f"Cannot read --box '{box}'. Give west,south,east,north, as in 140,35,170W,50.")
    west, south, east, north = edges
    x, y = (records[axis].to_numpy() for axis in axes)
    if "x" in records:
        return (west <= x) & (x <= east) & (south <= y) & (y <= north)
    width = 360 if east - west >= 360 else (east - west) % 360
    return (np.round(x - west, 9) % 360 <= width + 1e-9) & (south <= y) & (y <= north)


def in_polygons(records: pd.DataFrame, source: Any) -> np.ndarray:
    from cpue._geo.polygons import assign_polygons, read_polygons

    if "lon" not in records:
        raise InputError("--polygon needs longitudes and latitudes, but the logbook has x and y. Use --box.")
    return ~pd.isna(
        assign_polygons(read_polygons(source), records["lon"].to_numpy(), records["lat"].to_numpy())
    )


def vessel_counts(records: pd.DataFrame, vessel: str) -> tuple[np.ndarray, np.ndarray]:
    """For each record, its vessel's number of years and of records; zero if the vessel is not known."""
    years = records.groupby(vessel, observed=True)["year"]
    return years.transform("nunique").fillna(0).to_numpy(), years.transform("size").fillna(0).to_numpy()
