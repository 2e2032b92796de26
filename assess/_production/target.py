"""The production model as the sampler takes it."""

from typing import Any

import jax
import jax.numpy as jnp

from assess._production import density
from assess._production.arrays import TAU, Arrays, split
from assess._production.priors import Prior
from assess._production.process import Process, expected_change, process_deviations, process_of
from assess._sampling.nuts import Target

WIDE_PRIOR_RATIO = 4


def rescale_process_error(position: Any, change: Any, a: Arrays) -> tuple[Any, Any]:
    """Add `change` to tau's coordinate and stretch every process deviation with tau; also the log Jacobian.

    Given the biomasses, tau has a CV of about 0.1, so NUTS alone explores a wide posterior slowly. Given the
    standardized deviations it can vary widely, and this move holds those fixed.
    """
    coordinates, states, noise = split(position, a)
    point = density.locate(position, a, jnp)
    coordinates = coordinates + change * (jnp.arange(a.free.size) == TAU)
    stretch = density.bounded(coordinates, a, jnp)[0][TAU] / point.values[TAU]
    process = process_of(point.values, noise, a, jnp)
    deviations = stretch * process_deviations(point.log_biomass, process, a, jnp)

    def advance(now: Any, year: Any) -> Any:
        r, catch, deviation = year
        this_year = Process(r, process.k[0], process.shape[0], catch)
        following = now + expected_change(now, this_year, a, jnp) + deviation
        return following, following

    _, log_biomass = jax.lax.scan(advance, point.log_biomass[0], (process.r, process.catch, deviations))
    states = jnp.where(a.followed, states + log_biomass - point.log_biomass[1:], states)
    return jnp.concatenate([coordinates, states, noise]), a.followed.sum() * jnp.log(stretch)


def _log_posterior(position: Any, a: Arrays) -> Any:
    return density.log_posterior(position, a, jnp)


def production_target(tau: Prior) -> Target:
    """The jump adds a fifth to the time, so it is used only if tau's prior is wide."""
    low, high = tau.quantile([0.025, 0.975])
    return Target(
        _log_posterior, None if high < WIDE_PRIOR_RATIO * low else rescale_process_error, one_kernel=True
    )
