"""A table as it is read from a file: named columns of text or floats, not yet interpreted."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa


class Cells(NamedTuple):
    names: list[str]
    columns: list[pa.ChunkedArray]
    lines: np.ndarray
    separator: str = ""
    warnings: tuple[str, ...] = ()
    percent: tuple[int, ...] = ()  # the positions of the columns that show 20% and hold 0.2
    format: str = ""  # the name of another program's format, if the file has one


class Candidate(NamedTuple):
    """One table of a file, known by its header and loaded only if it is chosen."""

    part: str  # its name in the archive or workbook, with / between levels; empty in a plain file
    matched: int
    load: Callable[[], Cells]
    kind: str = "table"  # or "sheet", "object" (of an R file), "section" (of a format with several tables)


def number_text(value: float) -> str:
    """A stored number as a person would have typed it."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)


def cell_text(cell: object) -> str:
    return number_text(float(cell)) if isinstance(cell, float) else str(cell)


def number_column(values: np.ndarray) -> pa.ChunkedArray:
    return pa.chunked_array([pa.array(values, pa.float64(), from_pandas=True)])


def mixed_column(cells: list[object]) -> pa.ChunkedArray:
    """Floats if every cell is a number or blank, and otherwise text."""
    cells = [None if isinstance(cell, str) and not cell else cell for cell in cells]
    if all(
        cell is None or type(cell) is float or (type(cell) is int and abs(cell) < 2**53) for cell in cells
    ):
        return pa.chunked_array([pa.array(cells, pa.float64())])

    def text(cell: object) -> str:
        # The exponent marks a stored number, whose point says nothing about the cells typed as text.
        written = cell_text(cell)
        return (
            f"{written}e0" if isinstance(cell, float) and "." in written and "e" not in written else written
        )

    return pa.chunked_array([pa.array([None if cell is None else text(cell) for cell in cells], pa.string())])
