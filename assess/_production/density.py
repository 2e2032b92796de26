"""The log posterior of the state-space production model.

    B[t+1] = (B + r B (1 − (B/K)^shape) − C) · exp(N(0, tau²))
    I[s,t] = q[s,t] · B[t]^b[s] · exp(N(0, known[s,t] + ratio[s] · sigma[s]²))

`xp` is NumPy (with any leading axes) or jax.numpy.
"""

from typing import Any, NamedTuple

import numpy as np

from assess._production.arrays import P1, TAU, Arrays, K, R, split, split_noise
from assess._production.dynamics import msy_depletion, msy_harvest_rate
from assess._production.priors import log_density
from assess._production.process import curve, log_status_prior, process_deviations, process_of


class Point(NamedTuple):
    values: Any
    log_biomass: Any
    log_q: Any
    b: Any
    log_jacobian: Any


def bounded(coordinates: Any, a: Arrays, xp: Any) -> tuple[Any, Any]:
    """Values, and the log of their slopes. Far from its bounds a coordinate is the log of the value."""
    size = xp.exp(coordinates)
    squeeze = 1 + size * a.inverse_width
    return xp.where(a.free, a.lower + size / squeeze, a.fixed_values), coordinates - 2 * xp.log(squeeze)


def log_drift(values: Any, noise: Any, a: Arrays, xp: Any) -> Any:
    """log q less its first year's, from random walks and steps."""
    drift = xp.zeros((*values.shape[:-1], a.seen.size))
    if a.walks is not None:
        drift += (values @ a.walks.pick.T * split_noise(noise, a)[0]) @ a.walks.reach
    if a.steps is not None:
        drift += xp.log(values @ a.steps.pick.T) @ a.steps.reach
    return drift.reshape((*values.shape[:-1], *a.seen.shape))


def log_catchability(values: Any, drift: Any, a: Arrays, xp: Any) -> Any:
    q = (values @ a.pick_q.T)[..., None]
    if a.logistic is not None:
        rise, speed, midpoint = ((values @ pick.T)[..., None] for pick in a.logistic)
        q = q + rise * (1 + xp.tanh(speed * (a.years - midpoint) / 2)) / 2
    return xp.log(q) + drift


def offsets(values: Any, states: Any, k: Any, b: Any, drift: Any, a: Arrays, xp: Any) -> tuple[Any, Any]:
    """What to add to the states and to the parameters' coordinates so that the posterior has no curved ridge.

    Biomass and K are sampled on the scale of a survey with bounded q (the anchor), each other q as its
    series' mean fitted value, and r as MSY. Each depends only on what comes before it, so volume is kept.
    """
    level = -xp.log(values @ a.anchor + (1 - a.anchor.sum()))[..., None]
    fitted = b * ((states + level) @ a.year_weights[:, 1:].T) + (drift * a.year_weights).sum(-1)
    shape = curve(values, a, xp)[1][..., None]
    log_msy_over_r = (k + level) * a.straighten[1] + xp.log(msy_depletion(shape, False, xp))
    if a.by_fmsy is None:
        log_msy_over_r += xp.log(msy_harvest_rate(1.0, shape, False, xp))
    place = np.eye(a.free.size)
    shift = level * a.straighten[1] * place[K] - log_msy_over_r * a.straighten[0] * place[R]
    return level, shift - fitted @ a.series_weights


def locate(position: Any, a: Arrays, xp: Any = np) -> Point:
    """The model's quantities at a position."""
    coordinates, states, noise = split(position, a)
    unshifted, _ = bounded(coordinates, a, xp)
    b = unshifted @ a.pick_b.T + a.fixed_b
    drift = log_drift(unshifted, noise, a, xp)
    level, shift = offsets(unshifted, states, coordinates[..., K, None], b, drift, a, xp)
    values, log_jacobian = bounded(coordinates + shift, a, xp)
    first = xp.log(values[..., K, None] * values[..., P1, None])
    log_biomass = xp.concatenate([first, states + level], axis=-1)
    return Point(values, log_biomass, log_catchability(values, drift, a, xp), b, log_jacobian)


def log_biomass_seen(log_biomass: Any, a: Arrays, xp: Any = np) -> Any:
    """Log biomass at each series' time of year, with an axis for the series before that of the years."""
    start = log_biomass[..., None, :]
    if a.timing is None:
        return start
    return start + a.timing * (xp.concatenate([start[..., 1:], start[..., -1:]], axis=-1) - start)


def log_posterior(position: Any, a: Arrays, xp: Any = np) -> Any:
    """The log density of one position, up to a constant."""
    coordinates, states, noise = split(position, a)
    point = locate(position, a, xp)
    log_values = xp.log(xp.where(a.free, point.values, 0.5))
    prior = log_density(log_values, a.coefficients, xp) - log_values + point.log_jacobian
    tau = point.values[TAU]
    process = process_of(point.values, noise, a, xp)
    steps = -0.5 * (process_deviations(point.log_biomass, process, a, xp) / tau) ** 2 - xp.log(tau)
    residuals = a.log_index - point.log_q - point.b[:, None] * log_biomass_seen(point.log_biomass, a, xp)
    if a.root_weights is not None:
        residuals = residuals * a.root_weights
    if a.rotation is not None:
        residuals = (a.rotation * residuals[:, None, :]).sum(-1)
    variance = a.known_variance + (a.variance_ratio * (a.pick_sigma @ point.values) ** 2)[:, None]
    return (
        xp.where(a.free, prior, -0.5 * coordinates**2).sum()
        + xp.where(a.followed, steps, -0.5 * states**2).sum()
        - 0.5 * (a.seen * (residuals**2 / variance + xp.log(variance))).sum()
        - 0.5 * (noise**2).sum()
        + log_status_prior(point.log_biomass, process, a, xp)
    )
