"""The numbers of a role, from its column or from the user's arithmetic on columns."""

import re

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.dates import read_months, read_years
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.table import Table
from cpue._common.tables.text import parse_names
from cpue._formula.expressions import evaluate, variables
from cpue._geo.positions import parse_degrees

_DURATION = re.compile(r"(?:(\d{1,4}) days?,? )?(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")


def columns_of(table: Table, text: str) -> list[str]:
    """The columns that a role reads."""
    return [text] if text in table.columns else [table.require(name) for name in variables(text)]


def _zero_if_blank(table: Table, column: str) -> Numbers:
    """A declared code for a missing value is not a blank, and stays missing."""
    values, unreadable = table.parse(column)
    blank = np.isnan(table.parse(column, codes=False).values) & ~unreadable
    as_typed = parse_names(table.cells(column))
    blank &= (as_typed.codes < 0) | (table.names(column).codes >= 0)
    return Numbers(np.where(blank, 0.0, values), unreadable)


def _read_effort(table: Table, column: str) -> Numbers:
    """Numbers; or, in a column that has none, durations such as 1:30, as hours."""
    numbers = table.parse(column)
    if not np.isnan(numbers.values).all():
        return numbers
    names = table.names(column)
    found = [_DURATION.fullmatch(text) for text in names.categories]
    hours = [
        np.dot([float(part) for part in one.groups("0")], (24, 1, 1 / 60, 1 / 3600)) if one else np.nan
        for one in found
    ]
    values = np.append(hours, np.nan)[names.codes]
    return Numbers(values, numbers.unreadable & np.isnan(values))


def read_role(table: Table, text: str, role: str, blank_is_zero: bool = False) -> Numbers:
    if text in table.columns:
        if role in ("lon", "lat"):
            return parse_degrees(table, text, role)
        if blank_is_zero:
            return _zero_if_blank(table, text)
        return {"year": read_years, "month": read_months, "effort": _read_effort}.get(role, Table.parse)(
            table, text
        )
    parse = _zero_if_blank if blank_is_zero else Table.parse
    parts = {name: parse(table, table.require(name)) for name in variables(text)}
    frame = pd.DataFrame({name: part.values for name, part in parts.items()}, index=range(len(table)))
    values = evaluate(text, frame)
    if values.dtype.kind != "f":
        raise InputError(f'--{role} "{text}" must give a number for each record. Check the arithmetic.')
    unreadable = np.any([np.isinf(values), *(part.unreadable for part in parts.values())], axis=0)
    if role in ("year", "month"):
        unreadable |= (values > np.floor(values)) | ((role == "month") & ((values < 1) | (values > 12)))
    return Numbers(np.where(unreadable, np.nan, values), unreadable)
