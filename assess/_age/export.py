"""Indices for other assessment programs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from assess._age.stock_synthesis import index_rows
from assess._inputs import gather_indices
from cpue._common.errors import log_warnings
from cpue._common.tables.options import ReadOptions, Source


def stock_synthesis_rows(
    index: Any,
    *,
    fleet: int | Sequence[int],
    month: float | Sequence[float],
    se: Source | None = None,
    least_se: float = 0.0,
    encoding: str | None = None,
    decimal: str | None = None,
) -> str:
    """The index observations of a Stock Synthesis 3.30 data file, for lognormal errors.

    Args:
        index, se, encoding, decimal: as for `assess`.
        fleet: the fleet number of each series, in order.
        month: when it was observed, from 1.0 (1 January) to 12.99; one for all series, or one each.
        least_se: a floor on the standard error of the log index, which also fills in for a missing one.
    """
    notes: list[str] = []
    indices = gather_indices(index, se, ReadOptions(encoding=encoding, decimal=decimal), notes)
    rows = index_rows(indices, np.atleast_1d(fleet).tolist(), np.atleast_1d(month).tolist(), least_se)
    log_warnings(notes)
    return rows
