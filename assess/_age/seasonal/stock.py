"""The seasonal population going forward under a fixed pattern of fleets and seasons."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from assess._age.recruitment import beverton_holt, equilibrium_recruits
from assess._age.seasonal.biology import Schedule, by_age, per_recruit
from assess._age.stock import TINY, Values, Year

MAX_F = 10.0


@dataclass(frozen=True)
class SeasonalStock:
    """The state is numbers at ages 1 and up on 1 January. Biomass is the spawning biomass.

    For a yearly F of 1, `f_pattern` (..., season, age) is the fishing mortality over each season, and
    `yield_pattern` is that times the mean weight of the fish caught.
    """

    PER_DRAW: ClassVar[tuple[str, ...]] = ("r0", "steepness", "deviation_sd", "f_pattern", "yield_pattern")

    r0: Values
    steepness: Values
    deviation_sd: Values
    f_pattern: np.ndarray
    yield_pattern: np.ndarray
    schedule: Schedule

    @property
    def deviation_mean(self) -> Values:
        return -(self.deviation_sd**2) / 2  # the curve is the mean recruitment

    def with_steepness(self, steepness: float) -> Self:
        return replace(self, steepness=steepness)

    def equilibrium(self, intensity: Values) -> np.ndarray:
        f = MAX_F * np.asarray(intensity)[..., None, None] * self.f_pattern
        numbers, spawners = per_recruit(f, self.schedule)
        recruits = equilibrium_recruits(spawners, self.r0, self._unfished_per_recruit, self.steepness)
        return np.maximum(recruits, TINY * self.r0)[..., None] * numbers[..., 0, 1:]

    def intensity_at(self, state: np.ndarray, f: Values, regime: Values = 1.0) -> np.ndarray:
        return f / MAX_F + np.zeros(state.shape[:-1])

    def step(
        self, state: np.ndarray, intensity: Values, deviation: Values = 0.0, regime: Values = 1.0
    ) -> Year:
        life, f = self.schedule, MAX_F * np.asarray(intensity)
        numbers = np.concatenate([np.zeros_like(state[..., :1]), state], axis=-1)
        newborn = np.arange(numbers.shape[-1]) == 0
        exploitable = np.zeros(())
        for season, spawns in enumerate(life.is_spawning_season):
            z = life.mortality + f[..., None] * self.f_pattern[..., season, :]
            survival = np.exp(-z)
            exploitable = exploitable + np.vecdot(
                numbers * (1 - survival) / z, self.yield_pattern[..., season, :]
            )
            joining = 0.0
            if spawns:
                spawners = numbers * survival**life.spawning_delay @ life.fecundity
                recruits = beverton_holt(spawners, self.r0, self._unfished_per_recruit, self.steepness)
                recruits = recruits * regime * np.exp(deviation - (1 - life.spawning_delay) * life.mortality)
                joining = recruits[..., None] * newborn
            numbers = numbers * survival + joining
        aged = numbers[..., :-1] + numbers[..., -1:] * newborn[-2::-1]
        return Year(aged, spawners, exploitable, f * exploitable, f + np.zeros_like(spawners))

    @cached_property
    def _unfished_per_recruit(self) -> float:
        return float(per_recruit(np.zeros(self.f_pattern.shape[-2:]), self.schedule)[1])


def fishing_pattern(
    apical_f: np.ndarray, selectivity: np.ndarray, schedule: Schedule, f_age: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """A stock's two patterns from F (..., season, fleet) and selectivity (..., fleet, bin).

    They are scaled so that the yearly F is 1, as `reported_f` gives it.
    """
    f, catch = (np.einsum("...sg,...sga->...sa", apical_f, part) for part in by_age(selectivity, schedule))
    yearly = reported_f(f.sum(axis=-2), f_age)[..., None, None]
    return f / yearly, catch / yearly


def reported_f(f_at_age: np.ndarray, f_age: int | None) -> np.ndarray:
    """The yearly F at one age or, with none given, at the age that is fished most."""
    return f_at_age.max(axis=-1) if f_age is None else f_at_age[..., f_age]
