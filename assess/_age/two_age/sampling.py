"""Draws from the two-age model's posterior, which integrates over its variances.

The standard deviations, the correlation and the selectivities are uniform between their bounds, and γ is
uniform in age 0's share of unfished spawning. The likelihood levels off as the stock grows, so its size is uniform
in the harvest rate. `_curve_prior` gives the prior of steepness and R0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import logit

from assess._age.compiled import compiled
from assess._age.optimize import Parameter
from assess._age.two_age.likelihood import (
    SHARED,
    Arrays,
    index_distribution,
    negative_log_joint,
    population,
    spawning,
)
from assess._age.two_age.stock import unfished_per_recruit
from assess._diagnostics.convergence import Convergence, check_convergence
from assess._sampling.nuts import Sampler, Target, join

CHAINS, DRAWS_PER_CHAIN, BATCH = 4, 1000, 100
ACCEPTANCE, CAUTIOUS_ACCEPTANCE = 0.85, 0.95
# The log of age 1's numbers over its catch is a softplus of its coordinate, with this sharpness, so it is positive.
SHARPNESS = 4.0
R0, STEEPNESS, GAMMA = (SHARED.index(name) for name in ("log_R0", "steepness", "gamma"))
IS_LOG_SD = np.array([name.startswith("log_") and name.endswith("_sd") for name in SHARED], float)
R0_OVER_RECRUITS = (1e-3, 100.0)


class Problem(NamedTuple):
    """A parameter that is not `free` keeps its value, and its coordinate is a standard normal."""

    arrays: Arrays
    values: Any
    free: Any
    bounded: Any
    lower: Any
    width: Any


@dataclass(frozen=True)
class Sample:
    """A row a draw."""

    theta: np.ndarray
    effects: np.ndarray
    convergence: Convergence


def locate(position: jax.Array, problem: Problem) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The random effects and parameters at a position, and the log of the priors and the Jacobian.

    R0 and each catchability are taken relative to the stock's size, so that a change of size moves few coordinates.
    """
    data, years = problem.arrays, len(problem.arrays.catch)
    surplus, others, coordinates = jnp.split(position, [years, 2 * years + 2])
    log_harvest = -jax.nn.softplus(SHARPNESS * surplus) / SHARPNESS
    log_escape = jnp.log(-jnp.expm1(log_harvest))
    log_f = jnp.log(-log_escape)
    effects = jnp.concatenate([log_f, others])
    # The slope of the softplus is one minus its negative exponential.
    stretch = log_harvest - log_escape - log_f + jnp.log(-jnp.expm1(SHARPNESS * log_harvest))

    share = jax.nn.sigmoid(coordinates)
    theta = jnp.where(problem.bounded, problem.lower + problem.width * share, coordinates)
    theta = jnp.where(problem.free, theta, problem.values)
    uniform = jnp.where(problem.bounded, coordinates - 2 * jax.nn.softplus(coordinates), 0.0)
    theta = theta + _levels(effects, theta, data, jnp)
    # The likelihood already holds a beta prior of steepness, on the logit scale.
    uniform = uniform * (1 - np.eye(len(theta))[STEEPNESS] * (data.steepness_powers[0] > 0))
    priors = (
        jnp.where(problem.free, uniform, -(coordinates**2) / 2).sum()
        + (theta[: len(SHARED)] * IS_LOG_SD).sum()
        - 2 * jnp.log(theta[GAMMA] + _equal_share(data, jnp))
        + jnp.log(-jnp.expm1(-jnp.exp(log_f.mean())))
        + _curve_prior(effects, theta, data)
    )
    return effects, theta, stretch.sum() + priors


def _equal_share(data: Arrays, xp: Any) -> Any:
    """The γ at which the two ages of an unfished stock spawn equally."""
    return xp.exp(-data.mortality[1]) * data.spawning_weight[1] / data.spawning_weight[0]


def gamma_quantiles(data: Arrays, gamma: Parameter, levels: np.ndarray) -> np.ndarray:
    """The quantiles of γ's prior."""
    equal = _equal_share(data, np)
    shares = np.interp(levels, [0, 1], [bound / (bound + equal) for bound in (gamma.lower, gamma.upper)])
    return equal * shares / (1 - shares)


def _curve_prior(effects: jax.Array, theta: jax.Array, data: Arrays) -> jax.Array:
    """The log density of steepness and log R0, apart from any beta prior of steepness.

    Near the mean spawning biomass, the curve is a regression of log recruits on log spawners. Its level is flat,
    and its slope has Jeffreys's prior for an autoregression, 1/√(1 − slope²), since recruits become the next
    spawners. A prior that is uniform in steepness would overstate the stock's productivity.
    """
    steepness, has_prior = theta[STEEPNESS], data.steepness_powers[0] > 0
    per_recruit = unfished_per_recruit(data.mortality, data.spawning_weight, theta[GAMMA], jnp)
    spawners = spawning(effects, theta, data)[0].sum(axis=-1)
    crowding = (5 * steepness - 1) * jnp.exp(jnp.log(spawners / per_recruit).mean() - theta[R0])
    flatness = crowding / (1 - steepness + crowding)  # one minus the slope
    # The Jacobian is slope × flatness, over h(1 − h) if steepness has no prior of its own.
    jacobian = flatness / (1 - steepness + crowding) * jnp.where(has_prior, 1 - steepness, 1 / steepness)
    return jnp.log(jacobian) - jnp.log(flatness * (2 - flatness)) / 2


def _levels(effects: Any, theta: Any, data: Arrays, xp: Any) -> Any:
    """What the stock's size adds to log R0 and to each log catchability. It depends on neither."""
    numbers, series = population(effects, data.catch, data.mortality, xp)[0], len(data.observed)
    unscaled = index_distribution(numbers, theta, data, xp)[0] - theta[len(SHARED) :][:series, None]
    fitted = (unscaled * data.observed).sum(axis=1) / xp.maximum(data.observed.sum(axis=1), 1)
    recruits = xp.log(numbers[:, 0]).mean(keepdims=True)
    return xp.concatenate([recruits, xp.zeros(len(SHARED) - 1), -fitted, xp.zeros(2 * series)])


def log_posterior(position: jax.Array, problem: Problem) -> jax.Array:
    effects, theta, log_weight = locate(position, problem)
    return log_weight - negative_log_joint(effects, theta, problem.arrays)


def resize(position: jax.Array, change: jax.Array, problem: Problem) -> tuple[jax.Array, jax.Array]:
    """A proposal that multiplies the stock by exp(change), and its log Jacobian.

    The size of a lightly fished stock has a long tail, which the sampler alone would cross slowly. A larger
    stock yields the same catch with a lower steepness.
    """
    years = len(problem.arrays.catch)
    surplus = position[:years]
    sharpened = jax.nn.softplus(SHARPNESS * surplus) + SHARPNESS * change
    # If the catch becomes larger than the stock, this is not a number, and the proposal is rejected.
    resized = jnp.log(jnp.expm1(sharpened)) / SHARPNESS
    direction = np.zeros(len(position))
    direction[[years, years + 1, 2 * years + 2 + STEEPNESS]] = -1, 1, -1
    slopes = jax.nn.log_sigmoid(SHARPNESS * surplus) - jax.nn.log_sigmoid(SHARPNESS * resized)
    return jnp.concatenate([resized, (position + change * direction)[years:]]), slopes.sum()


_locate_rows = compiled(jax.vmap(locate, in_axes=(0, None)))
_TARGET = Target(log_posterior, resize)


def pose(arrays: Arrays, parameters: Sequence[Parameter], effects: np.ndarray) -> tuple[Problem, np.ndarray]:
    """The problem, and the position of the starting values, moved away from any bound."""
    values, lower, upper, free = (
        np.array([getattr(parameter, name) for parameter in parameters])
        for name in ("start", "lower", "upper", "free")
    )
    lower[R0], upper[R0] = np.log(R0_OVER_RECRUITS)
    bounded = free & np.isfinite(upper - lower)
    lower, width = np.where(bounded, lower, 0.0), np.where(bounded, upper - lower, 1.0)
    relative = values - _levels(effects, values, arrays, np)
    relative[R0] = min(relative[R0], 1.0)
    coordinates = np.where(bounded, logit(((relative - lower) / width).clip(0.02, 0.98)), relative) * free
    years = len(arrays.catch)
    log_harvest = np.log(-np.expm1(-np.exp(effects[:years].clip(-20, 3))))
    surplus = np.log(np.expm1(-SHARPNESS * log_harvest)) / SHARPNESS
    problem = Problem(arrays, values, free, bounded, lower, width)
    return problem, np.concatenate([surplus, effects[years:], coordinates])


def sample(
    arrays: Arrays,
    parameters: Sequence[Parameter],
    effects: np.ndarray,
    count: int,
    rng: np.random.Generator,
    *,
    length: int = DRAWS_PER_CHAIN,
    most_doublings: int = 2,
) -> Sample:
    """`count` draws in random order, thinned from chains that are doubled while a convergence check fails."""
    problem, start = pose(arrays, parameters, effects)
    sampler = Sampler(_TARGET, problem, start + rng.normal(0, 0.05, (CHAINS, len(start))), rng)
    sampler.warm_up()
    draws = sampler.sample(length)
    for doublings in range(most_doublings + 1):
        length = draws.positions.shape[1]
        # In batches of one size, which share a compilation.
        batches = [_locate_rows(rows, problem) for rows in draws.positions.reshape(-1, BATCH, len(start))]
        found, theta, _ = (np.concatenate(part) for part in zip(*batches, strict=True))
        names, checked = _checked(theta, found, arrays, parameters)
        checks = check_convergence(checked.reshape(CHAINS, length, -1), names, int(draws.diverging.sum()))
        if not checks.failures or doublings == most_doublings:
            break
        sampler.learn_metric(draws)
        sampler.tune_step_size(CAUTIOUS_ACCEPTANCE if checks.diverged else ACCEPTANCE)
        draws = sampler.sample(2 * length) if checks.diverged else join([draws, sampler.sample(length)])
    kept = rng.permutation(np.linspace(0, len(theta) - 1, count).astype(int))
    return Sample(theta[kept], found[kept], checks)


def _checked(
    theta: np.ndarray, effects: np.ndarray, arrays: Arrays, parameters: Sequence[Parameter]
) -> tuple[list[str], np.ndarray]:
    """The quantities whose convergence is checked: the shared parameters and the last year's F."""
    free = [place for place in range(len(SHARED)) if parameters[place].free]
    years = len(arrays.catch)
    names = [*(SHARED[place] for place in free), "the last F at age 1", "the last F at age 0"]
    return names, np.column_stack([theta[:, free], effects[:, years - 1 : years + 1]])
