"""The two-age population going forward (Nakayama et al. 2023, equations 1-4, 6, 7 and 10)."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from assess._age.recruitment import beverton_holt, equilibrium_recruits
from assess._age.stock import TINY, Values, Year

MAX_HARVEST = 0.99


def unfished_per_recruit(mortality: Any, spawning_weight: Any, gamma: Any, xp: Any = np) -> Any:
    return xp.exp(-mortality[0] / 2) * (
        gamma * spawning_weight[0] + xp.exp(-mortality[1]) * spawning_weight[1]
    )


@dataclass(frozen=True)
class TwoAgeStock:
    """The state is numbers at ages 0 and 1 on 1 July. The fishery takes its catch at once on 1 October.

    `harvest_ratio` is the harvest rate of age 0 over that of age 1. Biomass is that of July, and
    F = −log(1 − the share of all fish that is caught).
    """

    PER_DRAW: ClassVar[tuple[str, ...]] = ("r0", "steepness", "gamma", "harvest_ratio", "deviation_sd")

    r0: Values
    steepness: Values
    gamma: Values
    harvest_ratio: Values
    deviation_sd: Values
    mortality: np.ndarray
    survey_weight: np.ndarray
    fishery_weight: np.ndarray
    spawning_weight: np.ndarray

    @property
    def deviation_mean(self) -> float:
        return 0.0  # the paper's curve is the median recruitment

    def with_steepness(self, steepness: float) -> Self:
        return replace(self, steepness=steepness)

    def equilibrium(self, intensity: Values) -> np.ndarray:
        young, old = self._harvest(intensity)
        yearlings = (1 - young) * np.exp(-self.mortality.sum() / 2)
        per_recruit = self._spawners(1 - young, yearlings * (1 - old), self.gamma)
        recruits = equilibrium_recruits(per_recruit, self.r0, self._unfished_per_recruit, self.steepness)
        recruits = np.maximum(recruits, TINY * self.r0)
        return np.stack([recruits, recruits * yearlings], axis=-1)

    def intensity_at(self, state: np.ndarray, f: Values, regime: Values = 1.0) -> np.ndarray:
        return -np.expm1(-f) / -np.expm1(-self.step(state, 1.0).f)

    def step(
        self, state: np.ndarray, intensity: Values, deviation: Values = 0.0, regime: Values = 1.0
    ) -> Year:
        return self.harvest(state, *self._harvest(intensity), self.gamma, regime * np.exp(deviation))

    def harvest(self, state: np.ndarray, young: Values, old: Values, gamma: Values, success: Values) -> Year:
        """A year with any harvest rates at age, age-0 spawning and multiple of the expected recruitment."""
        present = state * np.exp(-self.mortality / 4)
        caught = present[..., 0] * young, present[..., 1] * old
        left = state[..., 0] * (1 - young), state[..., 1] * (1 - old)
        spawners = self._spawners(*left, gamma)
        recruits = success * beverton_holt(spawners, self.r0, self._unfished_per_recruit, self.steepness)
        yearlings = left[0] * np.exp(-self.mortality.sum() / 2)
        return Year(
            state=np.stack(np.broadcast_arrays(recruits, yearlings), axis=-1),
            biomass=state @ self.survey_weight,
            exploitable=present @ self.fishery_weight,
            catch=caught[0] * self.fishery_weight[0] + caught[1] * self.fishery_weight[1],
            f=-np.log1p(-(caught[0] + caught[1]) / present.sum(axis=-1)),
        )

    @property
    def _unfished_per_recruit(self) -> Values:
        return unfished_per_recruit(self.mortality, self.spawning_weight, self.gamma)

    def _harvest(self, intensity: Values) -> tuple[Values, Values]:
        old = MAX_HARVEST * intensity / np.maximum(self.harvest_ratio, 1.0)
        return self.harvest_ratio * old, old

    def _spawners(self, young: Values, old: Values, gamma: Values) -> Values:
        weight = self.spawning_weight * np.exp(-self.mortality / 2)
        return gamma * weight[0] * young + weight[1] * old
