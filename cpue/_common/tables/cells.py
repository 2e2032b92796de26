"""A table as it leaves a file: named columns of text or floats, not yet interpreted."""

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


class Candidate(NamedTuple):
    """One table of a file, known by its header and loaded only if it is chosen."""

    part: str  # its name in the archive or workbook; empty in a plain file
    matched: int
    load: Callable[[], Cells]


def number_text(value: float) -> str:
    """A stored number as a person would have typed it."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)
