"""The production model as a stock that the closed loop can fish."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess._age.stock import Values, Year
from assess._production import dynamics
from cpue._common.errors import InputError


@dataclass(frozen=True)
class ProductionStock:
    """The state is biomass at the start of the year, and F is the harvest rate.

    The curve has no steepness, so `steepness` only names the productivity that `r` stands for.
    """

    r: float
    k: float
    shape: float
    fox: bool
    deviation_sd: float
    steepness: float = 0.82

    @property
    def deviation_mean(self) -> float:
        return 0.0

    def with_steepness(self, steepness: float) -> Self:
        """Scale instantaneous FMSY as a Beverton-Holt stock's goes, with √(4h/(1 − h)) − 1."""
        if steepness == self.steepness:
            return self
        if steepness >= 1:
            raise InputError("A production model cannot have a steepness of 1. Give a value below it.")
        new, old = (np.sqrt(4 * h / (1 - h)) - 1 for h in (steepness, self.steepness))
        harvest = dynamics.msy_harvest_rate(self.r, self.shape, self.fox)
        scaled = -np.expm1(-dynamics.instantaneous(harvest) * new / old)
        return replace(self, r=float(self.r * scaled / harvest), steepness=steepness)

    def equilibrium(self, intensity: Values) -> np.ndarray:
        relative = dynamics.HIGHEST_HARVEST_RATE * np.asarray(intensity) / self.r
        depletion = np.exp(-relative) if self.fox else np.maximum(1 - relative, 0.0) ** (1 / self.shape)
        return self.k * np.maximum(depletion, dynamics.LOWEST_DEPLETION)[..., None]

    def intensity_at(self, state: np.ndarray, f: Values) -> np.ndarray:
        return f / dynamics.HIGHEST_HARVEST_RATE + np.zeros(state.shape[:-1])

    def step(
        self, state: np.ndarray, intensity: Values, deviation: Values = 0.0, regime: Values = 1.0
    ) -> Year:
        biomass = state[..., 0]
        catch = biomass * dynamics.HIGHEST_HARVEST_RATE * intensity
        after = dynamics.next_biomass(
            biomass, catch, self.r, self.k * regime, self.shape, self.fox, deviation
        )
        return Year(after[..., None], biomass, biomass, catch, catch / biomass)
