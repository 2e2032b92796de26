"""The hockey-stick harvest control rule."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpue._common.errors import InputError


@dataclass(frozen=True)
class HockeyStick:
    """No fishing at or below `limit` × BMSY, rising linearly to `fraction` of the harvest rate at MSY at
    `target` × BMSY. The catch may change by at most the share `max_change` from one year to the next.
    """

    limit: float = 0.0
    target: float = 1.0
    fraction: float = 1.0
    max_change: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.limit < self.target < np.inf:
            raise InputError(
                f"The control rule needs 0 <= limit < target, but limit is {self.limit} and target is "
                f"{self.target}. Give both as multiples of BMSY, such as 0.3 and 1."
            )
        if not 0 <= self.fraction < np.inf:
            raise InputError(f"The control rule's fraction is {self.fraction}. Give zero or more, such as 1.")
        if self.max_change is not None and not 0 <= self.max_change <= 1:
            raise InputError(
                f"The control rule's max_change is {self.max_change}. Give a share, such as 0.1 for 10%."
            )

    def multiplier(self, b_ratio: ArrayLike) -> np.ndarray:
        """The advised harvest rate as a multiple of that at MSY."""
        return self.fraction * np.clip((np.asarray(b_ratio) - self.limit) / (self.target - self.limit), 0, 1)

    def catch(
        self, biomass: ArrayLike, bmsy: ArrayLike, harvest_msy: ArrayLike, previous: ArrayLike | None = None
    ) -> np.ndarray:
        """The advised catch. `harvest_msy` is catch over biomass, never an instantaneous F."""
        biomass = np.asarray(biomass)
        advised = biomass * np.asarray(harvest_msy) * self.multiplier(biomass / np.asarray(bmsy))
        return self.capped(advised, previous)

    def capped(self, advised: np.ndarray, previous: ArrayLike | None) -> np.ndarray:
        """The advice, moved to within `max_change` of the previous catch limit."""
        if self.max_change is None or previous is None:
            return advised
        previous = np.asarray(previous)
        capped = np.clip(advised, previous * (1 - self.max_change), previous * (1 + self.max_change))
        # A cap on the change from zero would keep a closed fishery closed for ever.
        return np.where(previous > 0, capped, advised)
