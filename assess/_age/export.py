"""Indices for other assessment programs."""

from collections.abc import Sequence

import numpy as np

from assess._age.stock_synthesis import index_rows
from assess._inputs import gather_indices, reading_of
from assess._options import Indices, MissingCodes, StockSynthesisOptions
from cpue._common.errors import log_warnings
from cpue._common.public import public
from cpue._common.source_types import TableSource


@public(StockSynthesisOptions)
def stock_synthesis_rows(
    index: Indices,
    *,
    fleet: int | Sequence[int],
    month: float | Sequence[float],
    se: TableSource | None = None,
    least_se: float = 0.0,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: MissingCodes = None,
) -> str:
    """The index observations of a Stock Synthesis 3.30 data file, for lognormal errors."""
    notes: list[str] = []
    indices = gather_indices(index, se, reading_of(locals()), notes)
    rows = index_rows(indices, np.atleast_1d(fleet).tolist(), np.atleast_1d(month).tolist(), least_se)
    log_warnings(notes)
    return rows
