"""The records divided among likelihoods: by part of the family, and by level of dispersion."""

from dataclasses import dataclass, replace

import numpy as np

from cpue._engine.component import Parameter
from cpue._families import FAMILIES
from cpue._families.family import Response
from cpue._model.building_predictors import prefix_of
from cpue._model.dispersion import DispersionLevels
from cpue._model.setup import Setup
from cpue._model.weights import part_weights


@dataclass(frozen=True)
class WeightedResponse(Response):
    """`weights`, like `y`, has a value for every record. `parameters` have their full names."""

    weights: np.ndarray
    parameters: tuple[Parameter, ...]


def weighted_responses(setup: Setup) -> list[WeightedResponse]:
    family, records = FAMILIES[setup.options.family], setup.records
    catch = records["catch"].to_numpy(float)
    weights = {part: part_weights(setup, part) for part in family.parts}
    alike = np.array_equal(weights[family.parts[0]], weights[family.parts[-1]])
    levels = DispersionLevels.learn(records, setup.options)
    level_of, found = levels.of(records), []
    for response in family.responses(catch) if alike else family.responses_by_part(catch):
        part = response.parts[-1]
        by_level = part == family.parts[-1] and len(levels.values) > 1
        for level in range(len(levels.values) if by_level else 1):
            rows = response.rows & (level_of == level) if by_level else response.rows
            parameters = tuple(
                replace(own, name=prefix_of(part) + levels.name(own.name, level))
                for own in response.likelihood.parameters(response.y[rows])
            )
            found.append(
                WeightedResponse(
                    response.likelihood, response.parts, rows, response.y, weights[part], parameters
                )
            )
    return found
