"""Tables that stand side by side on one sheet, each with its own column of years."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.dates import FIRST_YEAR, read_years
from cpue._common.tables.meanings import ERRORS, names_a_year
from cpue._common.tables.names import TIME_NAMES, columns_named, first_spelling, fold
from cpue._common.tables.table import Table
from cpue._common.tables.yearly import Yearly
from cpue._common.wording import listed, quoted


def tables_by_year(table: Table) -> dict[str, Table]:
    """Each table by its column of years, which is its first. Empty if the sheet has only one table."""
    starts, years = list[int](), list[np.ndarray]()
    for place, name in enumerate(table.columns):
        if names_a_year(name) and fold(name) != "calendaryear":
            own = read_years(table, name).values
            if len(set(own[own >= FIRST_YEAR])) > 1 and (
                not starts or _starts_a_table(table, name, own, years[0])
            ):
                starts, years = [*starts, place], [*years, own]
    blocks = [table.columns[a:b] for a, b in pairwise([0, *starts[1:], len(table.columns)])]
    if len(starts) < 2 or min(map(len, blocks)) < 2:
        return {}
    found = {}
    for start, block in zip(starts, blocks, strict=True):
        # R and pandas give a name to the empty column between two tables.
        filled = {name: ~pd.isna(table.text(name)) & (table.text(name) != "NA") for name in block}
        own_table = table.without({*table.columns} - {name for name in block if filled[name].any()})
        found[table.columns[start]] = own_table.take(np.flatnonzero(np.any(list(filled.values()), axis=0)))
    return found


def _starts_a_table(table: Table, name: str, years: np.ndarray, first: np.ndarray) -> bool:
    """A column such as `fishing_year` can also describe the rows of the first table."""
    if any(fold(first_spelling(name)) == fold(other) for other in table.columns if other != name):
        return True
    return not (np.abs(np.nan_to_num(years) - np.nan_to_num(first)) <= 1).all()


def joined_by_year(table: Table, parts: Sequence[Yearly]) -> Yearly:
    """The tables as one. Columns with the same name are one series, if their years do not overlap."""
    columns: dict[str, pd.Series] = {}
    percent = set()
    for part in parts:
        if part.labels or len(set(part.years)) < len(part.years):
            raise InputError(
                f"{table.source} has tables side by side, and the one at {quoted(part.year_column)} has several "
                "rows for a year. Put each table in its own file or sheet."
            )
        names = {name: first_spelling(name, table.columns) for name in part.numbers}
        errors = columns_named(list(names.values()), ERRORS)
        series = [name for name in names.values() if name not in errors]
        for name, plain in names.items():
            title = f"{series[0]} {plain}" if plain in errors and len(series) == 1 else plain
            values = pd.Series(part.numbers[name], part.years).dropna()
            if title in columns and len(columns[title].index.intersection(values.index)):
                raise InputError(
                    f"{table.source} has the column {quoted(title)} more than once, for the same years. Give each "
                    "series its own name."
                )
            columns[title] = pd.concat([columns[title], values]) if title in columns else values
            percent |= {title} if name in part.percent else set()
    frame = pd.DataFrame(columns).sort_index()
    lines = pd.concat([pd.Series(part.lines, part.years) for part in parts]).groupby(level=0).first()
    table.warnings.append(
        f"{table.source} has {len(parts)} tables side by side, with the years in "
        f"{listed(quoted(part.year_column) for part in parts)}. They were joined by year, and columns with the "
        "same name were read as one series."
    )
    return replace(
        parts[0],
        table=table,
        years=frame.index.to_numpy(),
        lines=lines[frame.index].to_numpy(),
        numbers={name: frame[name].to_numpy() for name in columns},
        steps={},
        percent=frozenset(percent),
    )


def without_tables_beside(table: Table) -> Table:
    """A logbook without the summary beside it. A second column of years or dates starts another table."""
    names = [fold(first_spelling(name, table.columns)) for name in table.columns]
    times = columns_named([name for name in names if names.count(name) > 1], TIME_NAMES)
    if not times:
        return table
    start = names.index(times[0], names.index(times[0]) + 1)
    own, beside = table.columns[:start], table.columns[start:]
    filled = np.flatnonzero(table.names(beside[0]).codes >= 0)
    if len(beside) > 2 and set(names[start:]) <= set(names[:start]) and len(beside) >= len(own) - 1:
        raise InputError(
            f"{table.source} has tables side by side: the columns start again at {quoted(beside[0])}. Put their "
            "rows one below another, under one header."
        )
    height = filled.max(initial=-1) + 1
    if 0 < height < len(table) / 2 and all(
        (table.names(name).codes[height + 1 :] < 0).all() for name in beside
    ):
        table.warnings.append(
            f"{table.source}: the columns {listed(map(quoted, beside))} are a shorter table beside the records, and "
            "were not read."
        )
        return table.without(beside)
    return table
