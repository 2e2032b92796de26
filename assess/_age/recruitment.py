"""The Beverton-Holt curve, for NumPy and JAX arrays alike, and what is assumed of its steepness."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaincinv

from assess._age.optimize import Parameter
from cpue._common.errors import InputError

LOWEST, HIGHEST = 0.201, 0.999


def beverton_holt(spawners: Any, r0: Any, unfished_per_recruit: Any, steepness: Any) -> Any:
    """R = 4h·R0·S / (S0(1 − h) + S(5h − 1)), where S0 = R0 × unfished spawning biomass per recruit."""
    unfished = r0 * unfished_per_recruit
    return 4 * steepness * r0 * spawners / (unfished * (1 - steepness) + spawners * (5 * steepness - 1))


def equilibrium_recruits(per_recruit: Any, r0: Any, unfished_per_recruit: Any, steepness: Any) -> Any:
    """Where the curve meets the replacement line; negative if the stock cannot replace itself."""
    return r0 * (4 * steepness - (1 - steepness) * unfished_per_recruit / per_recruit) / (5 * steepness - 1)


@dataclass(frozen=True)
class Steepness:
    """Fixed at `value`, or estimated with that starting value. `powers` are a beta prior's shapes, or zero for none."""

    value: float
    estimated: bool = False
    powers: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        if not 0.2 < self.value <= 1:
            raise InputError(f"Steepness must be above 0.2 and at most 1, not {self.value:g}.")

    @classmethod
    def of(cls, setting: float | str) -> "Steepness":
        return cls(0.6, estimated=True) if setting == "estimate" else cls(float(setting))

    @classmethod
    def prior(cls, a: float, b: float) -> "Steepness":
        """Under a beta distribution of these shapes on 0.2-1."""
        return cls(min(max(0.2 + 0.8 * a / (a + b), LOWEST), HIGHEST), True, (a, b))

    @property
    def has_prior(self) -> bool:
        return any(self.powers)

    def prior_quantiles(self, levels: np.ndarray) -> np.ndarray:
        return 0.2 + 0.8 * betaincinv(*self.powers, levels)

    def parameter(self) -> Parameter:
        if self.estimated:
            return Parameter("steepness", self.value, LOWEST, HIGHEST)
        return Parameter("steepness", self.value, free=False)

    def __str__(self) -> str:
        if not self.estimated:
            return f"fixed at {self.value:.3g}"
        return "estimated" if not self.has_prior else f"estimated under a prior of mean {self.value:.3g}"


def steepness_penalty(steepness: Any, powers: Any, xp: Any) -> Any:
    """Minus the log prior on the logit scale, where it peaks at its mean and is never infinite at 1."""
    share = xp.clip((steepness - 0.2) / 0.8, 1e-9, 1 - 1e-9)
    return -powers[0] * xp.log(share) - powers[1] * xp.log1p(-share)
