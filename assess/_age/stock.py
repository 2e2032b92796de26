"""What projections and the closed loop need of a population model, and what follows from it alone.

A state has its ages on the last axis. Its other axes, and any axis of the parameters, broadcast, so one call
steps every draw or replicate. `intensity` runs from 0, no fishing, to 1, the most that the model allows.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np

Values = Any  # a float, or an array with one value a draw


@dataclass(frozen=True)
class Year:
    """One year of a stock. `state` is that at its end, and `exploitable` is the biomass that a catch rate measures."""

    state: np.ndarray
    biomass: np.ndarray
    exploitable: np.ndarray
    catch: np.ndarray
    f: np.ndarray


class Stock(Protocol):
    PER_DRAW: ClassVar[tuple[str, ...]]  # the fields that may have a first axis of draws

    @property
    def steepness(self) -> Values: ...

    @property
    def deviation_sd(self) -> Values: ...

    @property
    def deviation_mean(self) -> Values: ...

    def with_steepness(self, steepness: float) -> Self: ...

    def equilibrium(self, intensity: Values) -> np.ndarray:
        """The state that constant fishing leads to, in closed form."""

    def intensity_at(self, state: np.ndarray, f: Values, regime: Values = 1.0) -> np.ndarray:
        """The intensity that gives fishing mortality `f`; above 1 if the model cannot reach it."""

    def step(
        self, state: np.ndarray, intensity: Values, deviation: Values = 0.0, regime: Values = 1.0
    ) -> Year:
        """`deviation` is the log process error, and `regime` multiplies the stock's capacity."""


@dataclass(frozen=True)
class ReferencePoints:
    """`capped` is true where the yield is still rising at the highest F that the model allows."""

    msy: np.ndarray
    bmsy: np.ndarray
    fmsy: np.ndarray
    b0: np.ndarray
    capped: np.ndarray


TINY = 1e-12  # the share of its unfished size that is left of a collapsed stock, so that logs stay finite


def at_equilibrium(stock: Stock, intensity: Values) -> Year:
    return stock.step(stock.equilibrium(intensity), intensity)


def reference_points(stock: Stock) -> ReferencePoints:
    """The maximum of the deterministic yield curve, found on a series of ever finer grids."""
    b0 = at_equilibrium(stock, 0.0).biomass
    low, high = np.zeros_like(b0), np.ones_like(b0)
    for _ in range(12):
        grid = np.linspace(low, high, 11)
        catch = at_equilibrium(stock, grid).catch
        # The catch from a collapsed stock counts as zero, since the whole curve may lie within the first step.
        catch = np.where(catch > 1e3 * TINY * b0, catch, 0.0)
        best = np.take_along_axis(grid, catch.argmax(axis=0)[None], axis=0)[0]
        spacing = (high - low) / 10
        low, high = np.maximum(best - spacing, 0.0), np.minimum(best + spacing, 1.0)
    top = at_equilibrium(stock, best)
    return ReferencePoints(top.catch, top.biomass, top.f, b0, best > 1 - 1e-6)


def intensity_for_catch(
    stock: Stock, state: np.ndarray, catch: Values, deviation: Values = 0.0, regime: Values = 1.0
) -> np.ndarray:
    """The intensity that takes `catch`, or 1 where the stock cannot supply it.

    Catch is concave in intensity, so secant steps from zero rise to the root without passing it.
    """
    last, last_catch = np.zeros(()), np.zeros(())
    intensity = np.full((), 1e-9)
    for _ in range(30):
        taken = stock.step(state, intensity, deviation, regime).catch
        open_ = (np.abs(catch - taken) > 1e-10 * catch) & (taken != last_catch) & (intensity < 1)
        if not open_.any():
            break
        step = (catch - taken) * (intensity - last) / np.where(open_, taken - last_catch, 1.0)
        last, last_catch = intensity, taken
        intensity = np.clip(intensity + np.where(open_, step, 0.0), 0.0, 1.0)
    return np.where(catch > 0, intensity, 0.0)


def state_at(stock: Stock, biomass: Values) -> np.ndarray:
    """The equilibrium state at this biomass, scaled if no fishing leads there."""
    steps = 2000
    low, high = np.zeros(np.shape(biomass), int), np.full(np.shape(biomass), steps)
    while (high - low > 1).any():
        middle = (low + high) // 2
        above = at_equilibrium(stock, middle / steps).biomass > biomass
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    larger, smaller = (np.abs(at_equilibrium(stock, end / steps).biomass - biomass) for end in (low, high))
    nearest = np.where(larger <= smaller, low, high) / steps
    scale = np.asarray(biomass / at_equilibrium(stock, nearest).biomass)
    return stock.equilibrium(nearest) * scale[..., None]
