"""The production curve and its reference points. `xp` is NumPy or jax.numpy."""

from typing import Any

import numpy as np

# The share of the biomass at which survival bends away from zero. A hard floor would make NUTS diverge.
SOFT_FLOOR = 1e-3
HIGHEST_HARVEST_RATE = 0.999
LOWEST_DEPLETION = 1e-9


def growth_rate(log_depletion: Any, r: Any, shape: Any, fox: Any, xp: Any = np) -> Any:
    """Surplus production for each unit of biomass: r(1 − P^shape), or −r log P for Fox."""
    return -r * xp.where(fox, log_depletion, xp.expm1(shape * log_depletion))


def log_survival(growth: Any, harvest_rate: Any, xp: Any = np) -> Any:
    """log(1 + growth − harvest rate), the expected change of log biomass; finite even if none is left."""
    left = 1 + growth - harvest_rate
    root = xp.sqrt(left**2 + 4 * SOFT_FLOOR**2) + xp.abs(left)
    return xp.log(xp.where(left >= 0, root / 2, 2 * SOFT_FLOOR**2 / root))


def next_biomass(
    biomass: Any, catch: Any, r: Any, k: Any, shape: Any, fox: Any, deviation: Any
) -> np.ndarray:
    change = log_survival(growth_rate(np.log(biomass / k), r, shape, fox), catch / biomass)
    return np.maximum(biomass * np.exp(change + deviation), LOWEST_DEPLETION * k)


def msy_depletion(shape: Any, fox: Any) -> Any:
    """BMSY / K."""
    return np.exp(np.where(fox, -1.0, -np.log1p(shape) / shape))


def msy_harvest_rate(r: Any, shape: Any, fox: Any) -> Any:
    """MSY / BMSY."""
    return r * np.where(fox, 1.0, shape / (1 + shape))


def instantaneous(harvest_rate: Any) -> np.ndarray:
    """−log(1 − harvest rate), with the rate capped just under 1."""
    return -np.log1p(-np.minimum(harvest_rate, HIGHEST_HARVEST_RATE))
