"""Indices as rows of a Stock Synthesis 3.30 data file."""

from collections.abc import Sequence

import numpy as np

from cpue._common.errors import InputError
from cpue._common.index import Index

END_OF_ROWS = "-9999 0 0 0 0"


def index_rows(
    indices: Sequence[Index], fleets: Sequence[int], months: Sequence[float], least_se: float
) -> str:
    """`year month fleet observation se` for a lognormal index, then the row that ends the list."""
    names = ", ".join(index.name for index in indices)
    if len(fleets) != len(indices) or len(set(fleets)) < len(fleets):
        raise InputError(
            f"Give a different --fleet number for each of the {len(indices)} series, in order: {names}."
        )
    if len(months) not in (1, len(indices)):
        raise InputError(f"Give one --month for all series, or one for each in order: {names}.")
    if not 0 <= least_se < np.inf:
        raise InputError(f"--least-se is {least_se}. Give a standard error of the log index, such as 0.2.")
    rows = ["#_year month fleet observation se_log"]
    for index, fleet, month in zip(indices, fleets, np.broadcast_to(months, len(indices)), strict=True):
        if fleet < 1 or fleet % 1:
            raise InputError(f"--fleet is {fleet}. Give the fleet's number in the data file, from 1.")
        if not 1 <= month < 13:
            raise InputError(f"--month is {month:g}. Give 1 to 12.99, where 7.5 is the middle of July.")
        errors = np.maximum(np.zeros(len(index.years)) if index.se_log is None else index.se_log, least_se)
        if not (errors > 0).all():
            raise InputError(
                f"'{index.name}' has no standard error in {index.years[~(errors > 0)][0]}, "
                "and Stock Synthesis "
                "needs one. Add a column of them, or give --least-se."
            )
        label = "_".join(index.name.split())  # a line break would end the comment
        rows += [
            f"{year} {month:g} {int(fleet)} {value:.8g} {error:.6g} #_{label}"
            for year, value, error in zip(index.years, index.values, errors, strict=True)
        ]
    return "\n".join([*rows, END_OF_ROWS, ""])
