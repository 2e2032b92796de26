"""A distribution of steepness in the form that an assessment takes."""

from dataclasses import dataclass

import numpy as np

LOWEST = 0.2


@dataclass(frozen=True)
class SteepnessPrior:
    """h = 0.2 + 0.8 × Beta(a, b), with this mean and CV. Without variation, `a` and `b` are infinite."""

    mean: float
    median: float
    cv: float

    @property
    def a(self) -> float:
        return self._location * self._concentration

    @property
    def b(self) -> float:
        return (1 - self._location) * self._concentration

    @property
    def _location(self) -> float:
        return (self.mean - LOWEST) / (1 - LOWEST)

    @property
    def _concentration(self) -> float:
        variance = (self.cv * self.mean / (1 - LOWEST)) ** 2
        return np.inf if variance < 1e-24 else self._location * (1 - self._location) / variance - 1

    def density(self, steepness: np.ndarray) -> np.ndarray:
        from scipy.stats import beta

        return beta.pdf(steepness, self.a, self.b, loc=LOWEST, scale=1 - LOWEST)
