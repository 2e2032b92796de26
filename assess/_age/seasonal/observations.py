"""The seasonal model's index values, with the matrices of their likelihood."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from assess._age.indices import AnyIndex, known_covariance, steps_of, until
from assess._age.seasonal.spec import SeasonalModel, Survey
from cpue._common.tables.step_series import StepIndex


class Observations(NamedTuple):
    """A row a series and a column a value, padded to the longest series. Years and seasons count from 0.

    `timing` is the part of the season that has passed. The last three are (series, values, values), and zero
    for values that are not fitted: a root of the errors' covariance, its inverse, and the generalized least
    squares that turn log index − log biomass into each value's log catchability.
    """

    year: Any
    season: Any
    timing: Any
    log_index: Any
    root: Any
    whitening: Any
    q_estimator: Any

    @property
    def sd(self) -> np.ndarray:
        return np.linalg.norm(self.root, axis=-1)


def observe(
    indices: Sequence[AnyIndex], model: SeasonalModel, first_year: int, last_fitted: int
) -> Observations:
    longest = max(len(index.years) for index in indices)
    series = [_one(index, model, first_year, last_fitted) for index in indices]
    return Observations(
        *(
            np.stack([np.pad(own, [(0, longest - size) for size in own.shape]) for own in part])
            for part in zip(*series, strict=True)
        )
    )


def by_series(padded: np.ndarray, indices: Sequence[AnyIndex]) -> list[np.ndarray]:
    return [row[: len(index.years)] for row, index in zip(padded, indices, strict=True)]


def _one(index: AnyIndex, model: SeasonalModel, first_year: int, last_fitted: int) -> Observations:
    survey, count = model.indices[index.name], len(index.years)
    season, timing = np.divmod(_seasons_passed(index, survey, model.biology.seasons), 1.0)
    known = known_covariance(until(index, last_fitted))
    fitted = np.s_[: len(known), : len(known)]
    root, whitening = np.zeros((2, count, count))
    # Independent error raises each variance to the least that the model file allows.
    covariance = known + np.diag(np.maximum(survey.sd**2 - np.diag(known), 0.0))
    root[fitted] = _root(covariance)
    whitening[fitted] = np.linalg.inv(root[fitted])
    groups = steps_of(index) if survey.catchability == "by-step" else np.zeros(count)
    design = (groups[:, None] == np.unique(groups)).astype(float)
    q_estimator = design @ np.linalg.pinv(whitening @ design) @ whitening
    year = index.years - first_year
    return Observations(year, season.astype(int), timing, np.log(index.values), root, whitening, q_estimator)


def _root(covariance: np.ndarray) -> np.ndarray:
    """The symmetric root. A covariance that was rounded in a file may have eigenvalues just under zero."""
    eigenvalues, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(eigenvalues, 1e-6 * eigenvalues.max(initial=0.0))) @ vectors.T


def _seasons_passed(index: AnyIndex, survey: Survey, seasons: int) -> np.ndarray:
    """The time of each value within its year: the middle of its own step, or of the series' season."""
    if isinstance(index, StepIndex):
        return (index.steps - 0.5) * seasons / index.steps_per_year
    assert survey.season is not None
    return np.full(len(index.years), survey.season - 0.5)
