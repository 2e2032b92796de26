"""The two-age model's data as the arrays of its likelihood."""

import numpy as np

from assess._age.indices import known_covariance
from assess._age.recruitment import Steepness
from assess._age.two_age.likelihood import Arrays
from assess._age.two_age.spec import TwoAgeData, TwoAgeModel


def arrange(data: TwoAgeData, model: TwoAgeModel, steepness: Steepness, length: int | None = None) -> Arrays:
    """The data as arrays of `length` years, of which those before the first catch are unused."""
    spare = (length or len(data.years)) - len(data.years)
    years = np.arange(data.years[0] - spare, data.years[-1] + 2)
    is_survey = np.array([[index.name in model.surveys] for index in data.indices])
    multiplier = np.array([model.survey_sd_multiplier.get(int(year), 1.0) for year in years])
    factor = np.where(is_survey, multiplier**2, model.cpue_variance_ratio)
    catchability, log_sd = model.survey1_catchability or (1.0, np.inf)
    precision = np.array([index.name == model.surveys[1] for index in data.indices]) / log_sd**2

    log_index, observed, variance, rotated_variance = np.zeros((4, len(data.indices), len(years)))
    rotation = np.tile(np.eye(len(years)), (len(data.indices), 1, 1))
    for row, index in enumerate(data.indices):
        columns = index.years - years[0]
        covariance = known_covariance(index, relative=not precision[row])
        log_index[row, columns], observed[row, columns] = np.log(index.values), 1.0
        variance[row, columns] = rotated_variance[row, columns] = np.diag(covariance)
        if index.covariance is not None:
            block = np.ix_(columns, columns)
            rotation[row][block], rotated_variance[row, columns] = _rotated(covariance, factor[row, columns])
    mortality = np.array(model.natural_mortality)
    return Arrays(
        catch=np.pad(data.catch, ((spare, 0), (0, 0)), mode="edge"),
        used=(years[:-1] >= data.years[0]).astype(float),
        log_index=log_index,
        observed=observed,
        known_variance=variance,
        variance_factor=factor,
        is_age0_survey=np.array([index.name == model.surveys[0] for index in data.indices]),
        index_weight=np.where(is_survey, model.survey_weight, model.fishery_weight * np.exp(-mortality / 4)),
        mortality=mortality,
        spawning_weight=np.array(model.spawning_weight),
        steepness_powers=np.array(steepness.powers),
        log_q_centre=np.log(catchability),
        log_q_precision=precision,
        rotation=rotation if any(index.covariance is not None for index in data.indices) else None,
        rotated_variance=rotated_variance,
    )


def _rotated(covariance: np.ndarray, factor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """W and v such that W(covariance + σ² diag(factor))Wᵀ = diag(v + σ² factor) for every σ, and |W| = 1."""
    scale = np.sqrt(factor)
    eigenvalues, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return scale[:, None] * vectors.T / scale, factor * np.maximum(eigenvalues, 0.0)
