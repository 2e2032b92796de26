"""Growth, maturity and selectivity by length, turned into schedules by season and age."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from assess._age.seasonal.spec import Biology


class Schedule(NamedTuple):
    """The fixed biology as arrays.

    `key` is the distribution of lengths (season, age, bin) at mid-season. Recruits are born at spawning and
    join at the end of that season, so until then their row of `key` is empty. `fecundity` is mature
    weight by age at spawning, `spawning_delay` the part of its season that has then passed, and
    `mortality` is M over one season.
    """

    midpoints: Any
    weight: Any
    key: Any
    fecundity: Any
    is_spawning_season: Any
    spawning_delay: Any
    mortality: Any


def mean_length(biology: Biology, age: np.ndarray) -> np.ndarray:
    """Von Bertalanffy's curve through the two given lengths, after linear growth up to the first."""
    (young, old), (short, long) = biology.growth_ages, biology.growth_lengths
    asymptote = short + (long - short) / -np.expm1(-biology.growth_rate * (old - young))
    curve = asymptote + (short - asymptote) * np.exp(-biology.growth_rate * (age - young))
    return np.where(age < young, np.interp(age, [0, young], [min(biology.edges[0], short), short]), curve)


def length_key(biology: Biology, age: np.ndarray) -> np.ndarray:
    """Normal lengths at each age, with the tails gathered in the first and last bins."""
    mean = mean_length(biology, age)[..., None]
    sd = mean * np.interp(mean, biology.growth_lengths, biology.growth_cv)
    return np.diff(ndtr((biology.edges[1:] - mean) / sd), prepend=0.0, append=1.0)


def _weight_at_length(biology: Biology) -> tuple[np.ndarray, np.ndarray]:
    midpoints = biology.edges + biology.length_bins[2] / 2
    return midpoints, biology.weight[0] * midpoints ** biology.weight[1]


def january_weight(biology: Biology) -> np.ndarray:
    """The mean weight at each age from 1, on 1 January."""
    ages = np.arange(1, biology.oldest_age + 1) - (biology.spawning_month - 1) / 12
    return length_key(biology, ages) @ _weight_at_length(biology)[1]


def make_schedule(biology: Biology) -> Schedule:
    ages, seasons = np.arange(biology.oldest_age + 1), np.arange(biology.seasons)
    birthday = (biology.spawning_month - 1) / 12
    spawning_season, delay = divmod(round(birthday * biology.seasons, 9), 1.0)
    key = length_key(biology, np.maximum(ages + (seasons[:, None] + 0.5) / biology.seasons - birthday, 0.0))
    key[seasons <= spawning_season, 0] = 0.0
    midpoints, weight = _weight_at_length(biology)
    mature = expit(-biology.maturity_slope * (midpoints - biology.maturity_length))
    # Stock Synthesis takes the spawners' lengths at the start of the half-season in which they spawn.
    measured = (spawning_season + (delay >= 0.5) / 2) / biology.seasons
    spawners = length_key(biology, np.maximum(ages + measured - birthday, 0.0))
    fecundity = biology.female_fraction * spawners @ (mature * weight) * (ages > 0)
    is_spawning = (seasons == spawning_season).astype(float)
    return Schedule(
        midpoints, weight, key, fecundity, is_spawning, np.float64(delay),
        np.float64(biology.natural_mortality / biology.seasons),
    )  # fmt: skip


def double_normal(parameters: Any, midpoints: Any, xp: Any = np) -> Any:
    """Selectivity by length bin from `peak, top, ascending, descending` on the last axis.

    The plateau ends a logistic share, `top`, of the way from the peak to the last bin. The limbs are
    exp(−distance² / exp(width)), joined to the plateau by steep logistic curves.
    """
    peak, top, ascending, descending = (parameters[..., i, None] for i in range(4))
    width = midpoints[1] - midpoints[0]
    end = peak + width + (0.99 * midpoints[-1] - peak - width) / (1 + xp.exp(-top))
    before, after = midpoints - peak, midpoints - end
    past_peak, past_end = (1 / (1 + xp.exp(-20 * gap / (1 + xp.abs(gap)))) for gap in (before, after))
    rising, falling = xp.exp(-(before**2) / xp.exp(ascending)), xp.exp(-(after**2) / xp.exp(descending))
    return rising * (1 - past_peak) + past_peak * (1 - past_end + falling * past_end)


def by_age(selectivity: Any, schedule: Schedule, xp: Any = np) -> tuple[Any, Any]:
    """From (..., gear, bin) to (..., season, gear, age): the share selected, and that times its weight."""
    return (
        xp.einsum("...gl,sal->...sga", selectivity, schedule.key),
        xp.einsum("...gl,sal->...sga", selectivity * schedule.weight, schedule.key),
    )


def per_recruit(f: Any, schedule: Schedule, xp: Any = np) -> tuple[Any, Any]:
    """Equilibrium numbers at the start of each season and spawning biomass, for one recruit a year.

    `f` is (..., season, age), each the mortality over its season.
    """
    z = f + schedule.mortality
    born = xp.cumsum(schedule.is_spawning_season) - schedule.is_spawning_season
    newborn = xp.arange(z.shape[-1]) == 0
    first_season = schedule.is_spawning_season * (1 - schedule.spawning_delay) * schedule.mortality
    lived = xp.where(newborn, born[:, None] * z + first_season[:, None], z)
    yearly = lived.sum(axis=-2, keepdims=True)
    numbers = xp.exp(-(xp.cumsum(yearly, axis=-1) - yearly) - (xp.cumsum(lived, axis=-2) - lived))
    numbers = (
        numbers * xp.where(newborn, born[:, None], 1.0) / xp.where(newborn[::-1], -xp.expm1(-yearly), 1.0)
    )
    spawners = numbers * xp.exp(-schedule.spawning_delay * z) @ schedule.fecundity
    return numbers, spawners @ schedule.is_spawning_season
