"""The stocks that a closed loop can start from: an example, or an assessment's estimate and draws."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from assess._age.seasonal import example as seasonal
from assess._age.seasonal.stock import SeasonalStock
from assess._age.stock import ReferencePoints, Stock, reference_points, state_at
from assess._age.two_age import example as two_age
from assess._age.two_age.stock import TwoAgeStock
from simulate._closed_loop.production import ProductionStock, curve_points

KINDS: dict[str, Any] = {"production": ProductionStock, "two-age": TwoAgeStock, "seasonal": SeasonalStock}


def points_of(stock: Stock) -> ReferencePoints:
    return curve_points(stock) if isinstance(stock, ProductionStock) else reference_points(stock)


def changed(stock: Stock, **values: Any) -> Stock:
    return replace(stock, **values)  # type: ignore[type-var]


@dataclass(frozen=True)
class Population:
    """A stock and its state: one, or a row for each draw or replicate.

    `productivity` (rows, years) multiplies the r of a production model in which it changes with time.
    """

    stock: Stock
    state: np.ndarray
    productivity: np.ndarray | None = None

    @property
    def has_rows(self) -> bool:
        return self.state.ndim > 1

    def rows(self, chosen: np.ndarray) -> Self:
        values = {name: getattr(self.stock, name) for name in self.stock.PER_DRAW}
        stock = changed(self.stock, **{name: own[chosen] for name, own in values.items() if np.ndim(own)})
        productivity = None if self.productivity is None else self.productivity[chosen]
        return replace(self, stock=stock, state=self.state[chosen], productivity=productivity)

    def in_year(self, year: int) -> Stock:
        if self.productivity is None:
            return self.stock
        assert isinstance(self.stock, ProductionStock)
        return replace(self.stock, r=self.stock.r * self.productivity[:, year])

    def adjusted(self, process_sd: float | None, b_ratio: float | None) -> Self:
        """With another process error, or starting at another multiple of its own BMSY."""
        stock = self.stock if process_sd is None else changed(self.stock, deviation_sd=process_sd)
        state = self.state if b_ratio is None else state_at(stock, b_ratio * points_of(stock).bmsy)
        return replace(self, stock=stock, state=state)


@dataclass(frozen=True)
class Truth:
    """`control_rule` holds the settings that the assessment's case states, if it states any."""

    kind: str
    estimate: Population
    draws: Population | None = None
    control_rule: dict[str, float] = field(default_factory=dict)
    previous_catch: float | None = None
    simulated: bool = False
    converged: bool = True


def example_truth(kind: str) -> Truth:
    """A simulated saury-like stock at BMSY."""
    stock: Stock
    if kind == "production":
        stock = ProductionStock(r=0.8, k=2.5e6, shape=1.0, fox=False, deviation_sd=0.2)
    else:
        stock = two_age.example_stock() if kind == "two-age" else seasonal.example_stock()
    return Truth(kind, Population(stock, state_at(stock, points_of(stock).bmsy)), simulated=True)
