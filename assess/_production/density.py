"""The log posterior of the state-space production model.

    B[t+1] = (B + r B (1 − (B/K)^shape) − C) · exp(N(0, tau²))
    I[s,t] = q[s,t] · B[t]^b[s] · exp(N(0, known[s,t] + ratio[s] · sigma[s]²))

Everything about a case and its data, the priors included, is an array in `Arrays`, so one compiled
function serves all problems of the same size. `xp` is NumPy (with any leading axes) or jax.numpy.

A position holds one coordinate for each parameter, for each log biomass after the first, and for each step of
a random walk in q. A coordinate that is fixed, or that no data reach, is a standard normal nobody reads.
"""

from typing import Any, NamedTuple

import numpy as np

from assess._production.dynamics import growth_rate, log_survival
from assess._production.priors import log_density

R, K, SHAPE, P1, TAU = range(5)


class Changes(NamedTuple):
    """Changes in log q: `pick` (changes, parameters) finds each one's parameter, `reach` where it applies."""

    pick: Any
    reach: Any  # (changes, series × years)


class Arrays(NamedTuple):
    """A problem in the priors' unit of biomass. Each `pick_*` is a 0/1 matrix, (series, parameters)."""

    fox: Any
    free: Any
    fixed_values: Any
    lower: Any
    inverse_width: Any
    coefficients: Any
    pick_q: Any
    pick_b: Any
    pick_sigma: Any
    fixed_b: Any
    catch: Any
    years: Any
    followed: Any  # years whose step to the next is reached by data
    seen: Any  # (series, years)
    log_index: Any
    known_variance: Any
    variance_ratio: Any
    rotation: Any | None  # (series, years, years), the eigenvectors of the known covariances
    walks: Changes | None
    steps: Changes | None
    logistic: Any | None  # picks of the rise, speed and midpoint
    anchor: Any  # (parameters), see `offsets`
    year_weights: Any  # (series, years)
    series_weights: Any  # (series, parameters)
    straighten: Any  # whether r and K take offsets


class Point(NamedTuple):
    values: Any
    log_biomass: Any
    log_q: Any
    b: Any
    log_jacobian: Any


def split(position: Any, a: Arrays) -> tuple[Any, Any, Any]:
    """The coordinates of the parameters, of the states and of the random walks."""
    first, second = a.free.size, a.free.size + a.catch.size
    return position[..., :first], position[..., first:second], position[..., second:]


def bounded(coordinates: Any, a: Arrays, xp: Any) -> tuple[Any, Any]:
    """Values, and the log of their slopes. Far from its bounds a coordinate is the log of the value."""
    size = xp.exp(coordinates)
    squeeze = 1 + size * a.inverse_width
    return xp.where(a.free, a.lower + size / squeeze, a.fixed_values), coordinates - 2 * xp.log(squeeze)


def log_drift(values: Any, walk: Any, a: Arrays, xp: Any) -> Any:
    """log q less its first year's, from random walks and steps."""
    drift = xp.zeros((*values.shape[:-1], a.seen.size))
    if a.walks is not None:
        drift += (values @ a.walks.pick.T * walk) @ a.walks.reach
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
    shape = values[..., SHAPE, None]
    log_msy_over_r = (k + level) * a.straighten[1] + xp.log(shape) - (1 + 1 / shape) * xp.log1p(shape)
    place = np.eye(a.free.size)
    shift = level * a.straighten[1] * place[K] - log_msy_over_r * a.straighten[0] * place[R]
    return level, shift - fitted @ a.series_weights


def locate(position: Any, a: Arrays, xp: Any = np) -> Point:
    """The model's quantities at a position."""
    coordinates, states, walk = split(position, a)
    unshifted, _ = bounded(coordinates, a, xp)
    b = unshifted @ a.pick_b.T + a.fixed_b
    drift = log_drift(unshifted, walk, a, xp)
    level, shift = offsets(unshifted, states, coordinates[..., K, None], b, drift, a, xp)
    values, log_jacobian = bounded(coordinates + shift, a, xp)
    first = xp.log(values[..., K, None] * values[..., P1, None])
    log_biomass = xp.concatenate([first, states + level], axis=-1)
    return Point(values, log_biomass, log_catchability(values, drift, a, xp), b, log_jacobian)


def process_deviations(values: Any, log_biomass: Any, catch: Any, fox: Any, xp: Any = np) -> Any:
    r, k, shape = (values[..., index, None] for index in (R, K, SHAPE))
    now = log_biomass[..., :-1]
    growth = growth_rate(now - xp.log(k), r, shape, fox, xp)
    return log_biomass[..., 1:] - now - log_survival(growth, catch * xp.exp(-now), xp)


def log_posterior(position: Any, a: Arrays, xp: Any = np) -> Any:
    """The log density of one position, up to a constant."""
    coordinates, states, walk = split(position, a)
    point = locate(position, a, xp)
    log_values = xp.log(xp.where(a.free, point.values, 0.5))
    prior = log_density(log_values, a.coefficients, xp) - log_values + point.log_jacobian
    tau = point.values[TAU]
    deviations = process_deviations(point.values, point.log_biomass, a.catch, a.fox, xp)
    process = -0.5 * (deviations / tau) ** 2 - xp.log(tau)
    residuals = a.log_index - point.log_q - point.b[:, None] * point.log_biomass
    if a.rotation is not None:
        residuals = (a.rotation * residuals[:, None, :]).sum(-1)
    variance = a.known_variance + (a.variance_ratio * (a.pick_sigma @ point.values) ** 2)[:, None]
    return (
        xp.where(a.free, prior, -0.5 * coordinates**2).sum()
        + xp.where(a.followed, process, -0.5 * states**2).sum()
        - 0.5 * (a.seen * (residuals**2 / variance + xp.log(variance))).sum()
        - 0.5 * (walk**2).sum()
    )
