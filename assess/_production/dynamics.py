"""The production curve and its reference points. `xp` is NumPy or jax.numpy."""

from typing import Any

import numpy as np

# Survival is kept above zero by a smooth function of this scale. A hard floor would make NUTS diverge.
SOFT_FLOOR = 1e-3
HIGHEST_HARVEST_RATE = 0.999
LOWEST_DEPLETION = 1e-9
COLLAPSE_RATIO = 0.1  # of BMSY
FOX_DEPLETION = float(np.exp(-1))
NEAREST_TO_FOX = 1e-6
NEWTON_STEPS = 3


def growth_rate(log_depletion: Any, r: Any, shape: Any, fox: Any, xp: Any = np, plim: Any = None) -> Any:
    """Surplus production for each unit of biomass: r(1 − P^shape), or −r log P for Fox.

    Below the depletion `plim` it is multiplied by P/plim.
    """
    growth = -r * xp.where(fox, log_depletion, xp.expm1(shape * log_depletion))
    if plim is None:
        return growth
    depletion = xp.exp(log_depletion)
    return growth * depletion / xp.maximum(depletion, plim)


def log_survival(growth: Any, harvest_rate: Any, xp: Any = np) -> Any:
    """log(1 + growth − harvest rate), the expected change of log biomass; finite even if none is left."""
    left = 1 + growth - harvest_rate
    root = xp.sqrt(left**2 + 4 * SOFT_FLOOR**2) + xp.abs(left)
    return xp.log(xp.where(left >= 0, root / 2, 2 * SOFT_FLOOR**2 / root))


def next_biomass(
    biomass: Any, catch: Any, r: Any, k: Any, shape: Any, fox: Any, deviation: Any, plim: Any = None
) -> np.ndarray:
    change = log_survival(growth_rate(np.log(biomass / k), r, shape, fox, np, plim), catch / biomass)
    return np.maximum(biomass * np.exp(change + deviation), LOWEST_DEPLETION * k)


def msy_depletion(shape: Any, fox: Any, xp: Any = np) -> Any:
    """BMSY / K."""
    return xp.exp(xp.where(fox, -1.0, -xp.log1p(shape) / shape))


def shape_of_peak(depletion: Any, xp: Any = np) -> Any:
    """The shape whose BMSY/K is `depletion`. Newton's method solves x/(eˣ − 1) = −log(BMSY/K) for log(1 + shape)."""

    def off_zero(x: Any) -> Any:
        return xp.where(xp.abs(x) < NEAREST_TO_FOX, NEAREST_TO_FOX, x)

    wanted = -xp.log(depletion)
    x = off_zero(1 - wanted - xp.log(wanted))
    for _ in range(NEWTON_STEPS):
        shape = xp.expm1(x)
        x = off_zero(x - xp.log(wanted * shape / x) / (1 + 1 / shape - 1 / x))
    return xp.expm1(x)


def msy_harvest_rate(r: Any, shape: Any, fox: Any, xp: Any = np) -> Any:
    """MSY / BMSY."""
    return r * xp.where(fox, 1.0, shape / (1 + shape))


def instantaneous(harvest_rate: Any, xp: Any = np) -> np.ndarray:
    """−log(1 − harvest rate), with the rate capped just under 1."""
    return -xp.log1p(-xp.minimum(harvest_rate, HIGHEST_HARVEST_RATE))
