"""The production model as a stock that the closed loop can fish."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from assess._age.stock import TINY, ReferencePoints, Values, Year
from assess._production import dynamics
from assess._production.projection import FLOOR
from cpue._common.errors import InputError


@dataclass(frozen=True)
class ProductionStock:
    """The state is biomass at the start of the year, and F is the harvest rate.

    An intensity of 1 takes the biomass and the year's production, and leaves only the floor of the projections.
    The curve has no steepness, so `steepness` only names the productivity that `r` stands for.
    """

    PER_DRAW: ClassVar[tuple[str, ...]] = ("r", "k", "shape", "fox", "deviation_sd", "plim")

    r: Values
    k: Values
    shape: Values
    fox: Values
    deviation_sd: Values
    steepness: float = 0.82
    plim: Values = 0.0

    @property
    def deviation_mean(self) -> float:
        return 0.0

    def with_steepness(self, steepness: float) -> Self:
        """Scale instantaneous FMSY as in a Beverton-Holt stock, in proportion to √(4h/(1 − h)) − 1."""
        if steepness == self.steepness:
            return self
        if steepness >= 1:
            raise InputError("A production model cannot have a steepness of 1. Give a value below it.")
        new, old = (np.sqrt(4 * h / (1 - h)) - 1 for h in (steepness, self.steepness))
        harvest = dynamics.msy_harvest_rate(self.r, self.shape, self.fox)
        scaled = -np.expm1(-dynamics.instantaneous(harvest) * new / old)
        return replace(self, r=self.r * scaled / harvest, steepness=steepness)

    def equilibrium(self, intensity: Values) -> np.ndarray:
        """Below `plim` this is only the curve's equilibrium, which the stock does not keep."""
        with np.errstate(divide="ignore", over="ignore"):
            relative = np.asarray(intensity) / (1 - np.asarray(intensity)) / self.r
            depletion = np.where(
                self.fox, np.exp(-np.abs(relative)), np.maximum(1 - relative, 0.0) ** (1 / self.shape)
            )
        return (self.k * np.maximum(depletion, dynamics.LOWEST_DEPLETION))[..., None]

    def intensity_at(self, state: np.ndarray, f: Values, regime: Values = 1.0) -> np.ndarray:
        harvest_rate = np.minimum(f, dynamics.HIGHEST_HARVEST_RATE)
        return harvest_rate * state[..., 0] / self._available(state[..., 0], regime)

    def step(
        self, state: np.ndarray, intensity: Values, deviation: Values = 0.0, regime: Values = 1.0
    ) -> Year:
        biomass = state[..., 0]
        available = self._available(biomass, regime)
        catch = intensity * available
        after = np.maximum(available - catch, FLOOR * self.k) * np.exp(deviation)
        return Year(after[..., None], biomass, biomass, catch, catch / biomass)

    def _available(self, biomass: np.ndarray, regime: Values) -> np.ndarray:
        log_depletion = np.log(biomass / (self.k * regime))
        plim = self.plim if np.any(self.plim) else None
        growth = dynamics.growth_rate(log_depletion, self.r, self.shape, self.fox, np, plim)
        return biomass * np.maximum(1 + growth, TINY)


def curve_points(stock: ProductionStock) -> ReferencePoints:
    """The reference points in closed form, as the assessment reports them."""
    bmsy = stock.k * dynamics.msy_depletion(stock.shape, stock.fox)
    harvest = dynamics.msy_harvest_rate(stock.r, stock.shape, stock.fox)
    return ReferencePoints(bmsy * harvest, bmsy, harvest, np.asarray(stock.k), np.zeros_like(bmsy, bool))
