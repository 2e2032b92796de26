"""Indices laid out over an age model's years."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from assess._inputs import without_shared_level
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.step_series import StepIndex
from cpue._common.wording import listed

Z_80 = 1.2815515655446004

AnyIndex: TypeAlias = Index | StepIndex
_Index = TypeVar("_Index", bound=AnyIndex)


def _keep(index: _Index, kept: np.ndarray) -> _Index:
    changes = {
        "years": index.years[kept],
        "values": index.values[kept],
        "se_log": None if index.se_log is None else index.se_log[kept],
        "covariance": None if index.covariance is None else index.covariance[np.ix_(kept, kept)],
    }
    if isinstance(index, StepIndex):
        changes["steps"] = index.steps[kept]
    return replace(index, **changes)  # type: ignore[arg-type]


def until(index: _Index, last_year: int) -> _Index:
    return _keep(index, index.years <= last_year)


def within(
    indices: Sequence[_Index], years: np.ndarray, *, next_year: bool, notes: list[str]
) -> tuple[_Index, ...]:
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
            outside = listed(np.unique(index.years[~inside]))
            notes.append(f"'{index.name}' is left out in {outside}, where no catch is given.")
        if inside.any():
            kept.append(_keep(index, inside))
    if not kept:
        raise InputError(f"No index has a value in {years[0]}-{years[-1]}. Give one with --index.")
    return tuple(kept)


def steps_of(index: AnyIndex) -> np.ndarray:
    """The quarter or month of each value, or zeros for a yearly series."""
    return index.steps if isinstance(index, StepIndex) else np.zeros(len(index.years), int)


def known_covariance(index: AnyIndex, *, relative: bool = True) -> np.ndarray:
    """The covariance of the log values that came with the index; zero if none did."""
    if index.covariance is not None:
        return checked_covariance(index.name, index.covariance, relative=relative)
    return np.diag(np.zeros(len(index.years)) if index.se_log is None else np.nan_to_num(index.se_log) ** 2)


def checked_covariance(name: str, covariance: np.ndarray, *, relative: bool) -> np.ndarray:
    tolerance = 1e-4 * np.abs(covariance).max(initial=0.0)
    symmetric = np.isfinite(covariance).all() and np.allclose(covariance, covariance.T, atol=tolerance)
    if not symmetric or (np.linalg.eigvalsh(covariance) < -tolerance).any():
        raise InputError(
            f"The covariance of {name} is not a covariance matrix (symmetric, with no negative "
            "eigenvalue). Write it again with `cpuekit standardize`."
        )
    return without_shared_level(covariance) if relative and len(covariance) > 1 else covariance


def index_fit_table(
    indices: Sequence[AnyIndex], log_means: Sequence[np.ndarray], sds: Sequence[np.ndarray]
) -> pd.DataFrame:
    """From each series' fitted log values and their errors. Series by quarter or month add `step, time`."""
    frames, by_step = [], any(isinstance(index, StepIndex) for index in indices)
    for index, mean, sd in zip(indices, log_means, sds, strict=True):
        bands = {"fitted": 0.0, "lower": -Z_80, "upper": Z_80}
        columns = {name: np.exp(mean + z * sd) for name, z in bands.items()}
        columns["residual"] = np.log(index.values) - mean
        if isinstance(index, StepIndex):
            columns |= {"step": index.steps, "time": index.years + (index.steps - 0.5) / index.steps_per_year}
        frames.append(
            pd.DataFrame({"series": index.name, "year": index.years, "observed": index.values, **columns})
        )
    table = pd.concat(frames, ignore_index=True)
    return table.astype({"step": "Int64"}) if by_step else table
