"""Indices laid out over an age model's years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.wording import listed

Z_80 = 1.2815515655446004


def _keep(index: Index, kept: np.ndarray) -> Index:
    errors = None if index.se_log is None else index.se_log[kept]
    return Index(index.name, index.years[kept], index.values[kept], errors)


def until(index: Index, last_year: int) -> Index:
    return _keep(index, index.years <= last_year)


def within(
    indices: Sequence[Index], years: np.ndarray, *, next_year: bool, notes: list[str]
) -> tuple[Index, ...]:
    """The values in the years of catch and, if the model can use it, the next. The rest are noted."""
    kept = []
    for index in indices:
        if (index.years > years[-1] + 1).any():
            raise InputError(
                f"The index '{index.name}' runs to {index.years.max()}, but the catch ends in {years[-1]}. "
                "Add the later catches, or remove those values."
            )
        inside = (index.years >= years[0]) & (index.years <= years[-1] + next_year)
        if not inside.all():
            notes.append(
                f"'{index.name}' is left out in {listed(index.years[~inside])}, for want of catches."
            )
        if inside.any():
            kept.append(_keep(index, inside))
    if not kept:
        raise InputError(f"No index has a value in {years[0]}-{years[-1]}. Give one with --index.")
    return tuple(kept)


def index_grid(indices: Sequence[Index], years: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Log values, their standard errors (zero if not given) and where there is a value: (series, years)."""
    log_index, se, observed = np.zeros((3, len(indices), len(years)))
    for row, index in enumerate(indices):
        columns = index.years - years[0]
        log_index[row, columns], observed[row, columns] = np.log(index.values), 1.0
        if index.se_log is not None:
            se[row, columns] = np.nan_to_num(index.se_log)
    return log_index, se, observed


def index_fit_table(
    indices: Sequence[Index], first_year: int, log_mean: np.ndarray, sd: np.ndarray
) -> pd.DataFrame:
    """`log_mean` and `sd` have a row a series and a column a year from `first_year`."""
    frames = []
    for index, mean, spread in zip(indices, log_mean, sd, strict=True):
        columns = index.years - first_year
        bands = {"fitted": 0.0, "lower": -Z_80, "upper": Z_80}
        fitted = {name: np.exp(mean[columns] + z * spread[columns]) for name, z in bands.items()}
        frames.append(
            pd.DataFrame({"series": index.name, "year": index.years, "observed": index.values, **fitted})
        )
    return pd.concat(frames, ignore_index=True)
