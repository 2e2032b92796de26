"""What a coefficient-distribution-influence plot shows (Bentley et al. 2012; Hsu 2025, Figures 2.4-2.7)."""

from dataclasses import dataclass

import numpy as np

from cpue._derived.influence.annual import Influence
from cpue._derived.influence.classes import RecordClasses, classify, varies_by_year
from cpue._derived.influence.contributions import PartRecords
from cpue._model.fit import Fit


@dataclass(frozen=True, eq=False)
class Cdi:
    """`effect` and its `se` are each class's mean contribution less that of all records, on the link scale.

    `share` (years, classes) divides each year's records. A term that changes with the year also has
    `yearly_effect` of that shape, NaN where nothing was fished. `places` is each record's entry in both.
    """

    influence: Influence
    classes: RecordClasses
    effect: np.ndarray
    se: np.ndarray
    share: np.ndarray
    yearly_effect: np.ndarray | None
    places: np.ndarray


def describe_term(fit: Fit, influence: Influence, *, anonymous: bool = False) -> Cdi:
    part = next(part for part in fit.parts if part.name == influence.part)
    records, term = PartRecords(fit, part), influence.term
    contribution = records.contribution(term)
    classes = classify(records, term, contribution, anonymous)
    (contrast,) = records.contrasts([term], classes.codes)
    se = np.sqrt(part.solution.covariance(contrast).diagonal())

    shape = (len(records.years), contrast.shape[1])
    places = np.ravel_multi_index((records.year_codes, classes.codes), shape)
    weight, summed = (
        np.bincount(places, values, shape[0] * shape[1]).reshape(shape)
        for values in (records.weights, records.weights * contribution)
    )
    yearly = summed / np.where(weight > 0, weight, np.nan) if varies_by_year(term) else None
    share = weight / weight.sum(axis=1, keepdims=True)
    return Cdi(influence, classes, part.solution.x @ contrast, se, share, yearly, places)
