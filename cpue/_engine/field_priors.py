"""Penalized-complexity priors on a Matérn field's range and SD (Fuglstad, Simpson, Lindgren and Rue 2019).

In two dimensions the SD and the inverse of the range are exponential. As in sdmTMB, the densities are those of
the SD and the range themselves, not of their logs.
"""

from dataclasses import dataclass

import numpy as np

from cpue._engine.arrow import Arrow
from cpue._engine.component import Parameter, Sensitivity


@dataclass(frozen=True)
class ComplexityPrior:
    """v^`power` is exponential with this `rate`, for the parameter θ = log v."""

    parameter: Parameter
    rate: float
    power: int
    quadratic = True

    @classmethod
    def on_sd(cls, parameter: Parameter, limit: float, probability: float) -> "ComplexityPrior":
        """P(SD > limit) = probability."""
        return cls(parameter, -np.log(probability) / limit, 1)

    @classmethod
    def on_range(cls, parameter: Parameter, limit: float, probability: float) -> "ComplexityPrior":
        """P(range < limit) = probability."""
        return cls(parameter, -np.log(probability) * limit, -1)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (self.parameter,)

    def at(self, theta: np.ndarray) -> "Penalty":
        exponent = self.rate * np.exp(self.power * theta[0])
        value = exponent - np.log(self.rate) + (1 - self.power) * theta[0]
        return Penalty(float(value), self.power * exponent + 1 - self.power, exponent)


@dataclass(frozen=True)
class Penalty:
    """The negative log prior density of one parameter, with its first two derivatives."""

    amount: float
    slope: float
    curvature: float

    def value(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return self.amount, np.zeros(len(x))

    def add_hessian(self, x: np.ndarray, half: Arrow, convex: bool) -> None:
        """It does not depend on x."""

    def sensitivity(self, x: np.ndarray, covariance: Arrow) -> Sensitivity:
        return Sensitivity(np.array([self.slope]), np.zeros((len(x), 1)), np.array([[self.curvature]]))
