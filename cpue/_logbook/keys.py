"""The columns that identify a haul, or that match the rows of two tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from cpue._common.tables.numbers import MISSING
from cpue._common.tables.table import Table
from cpue._common.tables.text import categorical
from cpue._common.wording import listed


def key_names(table: Table, text: str) -> list[str]:
    """The names in "year,haul". A header that itself holds a comma is taken whole."""
    return [text] if text in table.columns else [name.strip() for name in text.split(",")]


def key_text(table: Table, column: str) -> pd.Categorical:
    """The column as text, in which 007 is not 7, but 7.0 and a full-width 7 are. Among numbers, NA is missing."""
    names = table.names(column)
    labels = names.categories.astype(str).str.normalize("NFKC").str.replace(r"^(\d+)\.0+$", r"\1", regex=True)
    missing = labels.str.lower().isin(MISSING)
    if not (missing | labels.str.match(r"-?\d")).all():
        missing[:] = False
    return categorical(names.codes, pa.array(labels.to_numpy(object), pa.string(), mask=missing))


def key_codes(*sides: tuple[Table, Sequence[str]], blank_matches: bool = False) -> list[np.ndarray]:
    """For each table, a number for each row, equal where the keys are. A key with a blank has -1.

    The numbers count up in order of appearance.
    """
    lengths = [len(table) for table, _ in sides]
    codes, blank = np.zeros(sum(lengths), np.int64), np.zeros(sum(lengths), bool)
    for columns in zip(*(columns for _, columns in sides), strict=True):
        names = [key_text(table, column) for (table, _), column in zip(sides, columns, strict=True)]
        labels = [one.categories for one in names]
        known = labels[0].append(labels[1:]).unique()
        own = np.concatenate(
            [
                np.append(known.get_indexer(text), -1)[one.codes]
                for text, one in zip(labels, names, strict=True)
            ]
        )
        blank |= (own < 0) & (not blank_matches)
        codes = pd.factorize(codes * (len(known) + 1) + own + 1)[0]
    codes[~blank] = pd.factorize(codes[~blank])[0]
    return np.split(np.where(blank, -1, codes), np.cumsum(lengths)[:-1])


def first_rows(codes: np.ndarray, count: int, among: np.ndarray | bool = True) -> np.ndarray:
    """The first row with each code from 0 to `count` - 1, or -1 if there is none."""
    rows = np.flatnonzero((codes >= 0) & among)
    first = np.full(count, len(codes))
    np.minimum.at(first, codes[rows], rows)
    return np.where(first < len(codes), first, -1)


def describe_key(table: Table, columns: Sequence[str], row: int | np.integer) -> str:
    return listed(f"{column} {table.cell(column, row)}" for column in columns)
