"""Indices for other assessment programs."""

from collections.abc import Sequence

import numpy as np

from assess._age.index_inputs import indices_by_time
from assess._age.stock_synthesis import index_rows
from assess._inputs import reading_of
from assess._options import Indices, MissingCodes, StockSynthesisOptions
from cpue._common.arguments import parts
from cpue._common.errors import InputError, log_warnings
from cpue._common.public import public
from cpue._common.source_types import Numbers, TableSource


@public(StockSynthesisOptions)
def stock_synthesis_rows(
    index: Indices,
    *,
    fleet: int | Sequence[int],
    month: Numbers | None = None,
    se: TableSource | None = None,
    least_se: float = 0.0,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: MissingCodes = None,
) -> str:
    """The index observations of a Stock Synthesis 3.30 data file, for lognormal errors.

    Without `month`, the result of `cpue.standardize` gives its index by quarter or month.
    """
    notes: list[str] = []
    try:
        months = [] if month is None else [float(own) for given in parts(month) for own in parts(given)]
    except (TypeError, ValueError):
        raise InputError(f"--month is {month!r}. Give 1 to 12.99, where 7.5 is the middle of July.") from None
    indices = indices_by_time(index, se, lambda _: not months, reading_of(locals()), notes)
    rows = index_rows(indices, np.atleast_1d(fleet).tolist(), months, least_se)
    if any(own.covariance is not None for own in indices):
        notes.append(
            "Stock Synthesis takes the errors as independent, so the covariance is not in these rows."
        )
    log_warnings(notes)
    return rows
