"""The two-age stock's past under each row of parameters and random effects."""

import numpy as np

from assess._age.fit import History
from assess._age.stock import reference_points
from assess._age.two_age.likelihood import Arrays, population, spawning
from assess._age.two_age.spec import TwoAgeData, TwoAgeModel
from assess._age.two_age.stock import TwoAgeStock


def history(
    data: TwoAgeData, model: TwoAgeModel, arrays: Arrays, theta: np.ndarray, effects: np.ndarray
) -> History:
    """`others` holds the numbers, biomass, F and share of spawning by age, each (draws, years, ages)."""
    count = len(data.years)
    # At extreme draws of an uncertain F, no fish is left or none is caught, and the numbers overflow.
    effects = effects.copy()
    effects[:, : len(arrays.catch) + 1] = effects[:, : len(arrays.catch) + 1].clip(-20, 3)
    numbers, f_at_age = population(effects, arrays.catch, arrays.mortality, np)
    spawners, expected = spawning(effects, theta, arrays, np)
    harvest = -np.expm1(-f_at_age[:, -min(model.recent_years, count) :])
    stock = TwoAgeStock(
        r0=np.exp(theta[:, 0]),
        steepness=theta[:, 1],
        gamma=theta[:, 2],
        harvest_ratio=(harvest[..., 0] / harvest[..., 1]).mean(axis=1),
        deviation_sd=np.exp(theta[:, 4]),
        mortality=arrays.mortality,
        survey_weight=np.array(model.survey_weight),
        fishery_weight=np.array(model.fishery_weight),
        spawning_weight=arrays.spawning_weight,
    )
    fished = numbers[:, -count - 1 : -1]
    present = (fished * np.exp(-arrays.mortality / 4)).sum(axis=-1)
    return History(
        years=data.years,
        biomass=fished @ stock.survey_weight,
        f=-np.log1p(-data.catch.sum(axis=1) / present),
        recruits=fished[..., 0],
        deviations=np.log(numbers[:, 1:, 0] / expected)[:, -count:],
        stock=stock,
        state=numbers[:, -1],
        reference=reference_points(stock),
        others={
            "numbers": fished,
            "biomass": fished * stock.survey_weight,
            "F": f_at_age[:, -count:],
            "spawning_share": (spawners / spawners.sum(axis=-1, keepdims=True))[:, -count:],
        },
    )
