"""The production model as the sampler takes it."""

from typing import Any

import jax
import jax.numpy as jnp

from assess._production import density
from assess._production.density import SHAPE, TAU, Arrays, K, R
from assess._production.dynamics import growth_rate, log_survival
from assess._production.priors import Prior
from assess._sampling.nuts import Target

ROOMY_PRIOR_RATIO = 4


def rescale_process_error(position: Any, change: Any, a: Arrays) -> tuple[Any, Any]:
    """Add `change` to tau's coordinate and stretch every process deviation with tau; also the log Jacobian.

    Given the biomasses, tau is pinned to about a tenth of its value, so NUTS alone crawls over a wide
    posterior. Given the standardized deviations it is free, and this move takes it there in a few jumps.
    """
    coordinates, states, walk = density.split(position, a)
    point = density.locate(position, a, jnp)
    coordinates = coordinates.at[TAU].add(change)
    stretch = density.bounded(coordinates, a, jnp)[0][TAU] / point.values[TAU]
    deviations = stretch * density.process_deviations(point.values, point.log_biomass, a.catch, a.fox, jnp)
    r, log_k, shape = point.values[R], jnp.log(point.values[K]), point.values[SHAPE]

    def advance(now: Any, year: Any) -> Any:
        catch, deviation = year
        growth = growth_rate(now - log_k, r, shape, a.fox, jnp)
        following = now + log_survival(growth, catch * jnp.exp(-now), jnp) + deviation
        return following, following

    _, log_biomass = jax.lax.scan(advance, point.log_biomass[0], (a.catch, deviations))
    states = jnp.where(a.followed, states + log_biomass - point.log_biomass[1:], states)
    return jnp.concatenate([coordinates, states, walk]), a.followed.sum() * jnp.log(stretch)


def _log_posterior(position: Any, a: Arrays) -> Any:
    return density.log_posterior(position, a, jnp)


def production_target(tau: Prior) -> Target:
    """The jump adds a fifth to the time, which it repays only if the prior leaves tau room to roam."""
    low, high = tau.quantile([0.025, 0.975])
    return Target(_log_posterior, None if high < ROOMY_PRIOR_RATIO * low else rescale_process_error)
