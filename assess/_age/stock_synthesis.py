"""Indices as rows of a Stock Synthesis 3.30 data file."""

from collections.abc import Sequence

import numpy as np

from assess._age.index_inputs import indices_by_time
from assess._age.indices import AnyIndex
from assess._inputs import reading_of
from assess._options import Indices, MissingCodes, StockSynthesisOptions
from cpue._common.arguments import parts
from cpue._common.errors import InputError, log_warnings
from cpue._common.public import public
from cpue._common.source_types import Numbers, TableSource
from cpue._common.tables.step_series import StepIndex

END_OF_ROWS = "-9999 0 0 0 0"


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


def index_rows(
    indices: Sequence[AnyIndex], fleets: Sequence[int], months: Sequence[float], least_se: float
) -> str:
    """`year month fleet observation se` for a lognormal index, then the row that ends the list."""
    names = ", ".join(index.name for index in indices)
    if len(fleets) != len(indices) or len(set(fleets)) < len(fleets):
        raise InputError(
            f"Give a different --fleet number for each of the {len(indices)} series, in order: {names}."
        )
    if not 0 <= least_se < np.inf:
        raise InputError(f"--least-se is {least_se}. Give a standard error of the log index, such as 0.2.")
    rows = ["#_year month fleet observation se_log"]
    for index, fleet, times in zip(indices, fleets, _months(indices, months), strict=True):
        if fleet < 1 or fleet % 1:
            raise InputError(f"--fleet is {fleet}. Give the fleet's number in the data file, from 1.")
        errors = np.maximum(np.zeros(len(index.years)) if index.se_log is None else index.se_log, least_se)
        if not (errors > 0).all():
            raise InputError(
                f"'{index.name}' has no standard error in {index.years[~(errors > 0)][0]}, and Stock Synthesis "
                "needs one. Add a column of them, or give --least-se."
            )
        label = "_".join(index.name.split())  # a line break would end the comment
        rows += [
            f"{year} {month:g} {int(fleet)} {value:.8g} {error:.6g} #_{label}"
            for year, month, value, error in zip(index.years, times, index.values, errors, strict=True)
        ]
    return "\n".join([*rows, END_OF_ROWS, ""])


def _months(indices: Sequence[AnyIndex], given: Sequence[float]) -> list[np.ndarray]:
    """The month of each value: the middle of its own step, or that given for its yearly series."""
    yearly = [index.name for index in indices if not isinstance(index, StepIndex)]
    if given and not yearly:
        raise InputError("Each value has its own quarter or month, so --month is not needed. Leave it out.")
    if yearly and len(given) not in (1, len(yearly)):
        raise InputError(
            f"Give one --month for all yearly series, or one for each in order: {', '.join(yearly)}."
        )
    for month in given:
        if not 1 <= month < 13:
            raise InputError(f"--month is {month:g}. Give 1 to 12.99, where 7.5 is the middle of July.")
    of_series = dict(zip(yearly, np.broadcast_to(given, len(yearly)), strict=True))
    return [
        1 + (index.steps - 0.5) * 12 / index.steps_per_year
        if isinstance(index, StepIndex)
        else np.full(len(index.years), of_series[index.name])
        for index in indices
    ]
