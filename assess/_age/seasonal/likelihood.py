"""The seasonal model's history and its penalized likelihood, as Stock Synthesis forms them.

Each year's parameter is its log recruitment, not its deviation, which gives the same optimum. With
deviations, an error in one year would grow through every later generation of a heavily fished stock, and the
search would not find the optimum.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from assess._age.compiled import compiled
from assess._age.recruitment import beverton_holt, equilibrium_recruits, steepness_penalty
from assess._age.seasonal.biology import Schedule, by_age, double_normal, per_recruit
from assess._age.seasonal.observations import Observations

LEADING = 3  # log R0, steepness and log initial F come before the curves and the cohorts
MAX_SEASON_F = 6.0  # of all fleets together, over one season
CATCH_ITERATIONS = 5
CATCH_SD = 0.05
ADDED_PROPORTION = 1e-4


class Arrays(NamedTuple):
    """The data as arguments, so that bootstraps, peels and profiles share one compilation.

    Length samples count years and seasons from 0. `bias` is the share of σ²/2 taken off each deviation,
    the first of which belong to the cohorts alive at the start.
    """

    schedule: Schedule
    catch: Any
    fleet_curve: Any
    initial_pattern: Any
    initial_catch: Any
    initial_catch_sd: Any
    indices: Observations
    index_curve: Any
    january_weight: Any
    length_year: Any
    length_season: Any
    length_curve: Any
    length_size: Any
    proportions: Any
    recruitment_sd: Any
    bias: Any
    curve_centre: Any
    curve_sd: Any
    steepness_powers: Any


class Run(NamedTuple):
    """What one set of parameters gives. `parts` are the negative log-likelihoods and penalties."""

    spawners: Any
    older_biomass: Any
    recruits: Any
    deviations: Any
    apical_f: Any
    catch: Any
    state: Any
    selectivity: Any
    log_biomass: Any
    log_q: Any
    proportions: Any
    parts: dict[str, Any]


def _solve_f(numbers: Any, selected: Any, weight: Any, catch: Any, mortality: Any) -> Any:
    """Each fleet's F in Baranov's equation. A fleet with no catch gets exactly zero."""

    def capped(f: Any) -> Any:
        return f / jnp.maximum(f.sum() / MAX_SEASON_F, 1.0)

    def improve(f: Any, _: None) -> tuple[Any, None]:
        fishing = f @ selected
        z = mortality + fishing
        survival = jnp.exp(-z)
        alive = numbers * (1 - survival) / z
        wanted = catch / (weight @ alive)
        # Catch rises more slowly than F. Newton's step for the level that the fleets share allows for that.
        slowing = (
            (f @ weight) @ ((alive - numbers * survival) * fishing / z) / ((f @ weight) @ alive + 1e-100)
        )
        shortfall = (wanted.sum() + 1e-100) / (f.sum() + 1e-100)
        return capped(wanted * shortfall ** (slowing / (1 - slowing))), None

    start = capped(catch / (weight @ numbers * jnp.exp(-mortality / 2)))
    return jax.lax.scan(improve, start, length=CATCH_ITERATIONS)[0]


def with_added_proportion(proportions: Any) -> Any:
    return (proportions + ADDED_PROPORTION) / (1 + ADDED_PROPORTION * proportions.shape[1])


def run(theta: jax.Array, data: Arrays) -> Run:
    life, (years, seasons, _) = data.schedule, data.catch.shape
    oldest = len(life.fecundity) - 1
    r0, steepness, initial_f = jnp.exp(theta[0]), theta[1], jnp.exp(theta[2])
    curves = theta[LEADING : LEADING + data.curve_centre.size].reshape(-1, 4)
    early, log_recruits = jnp.split(theta[LEADING + curves.size :], [oldest])
    selectivity = double_normal(curves, life.midpoints, jnp)
    curve_selected, curve_weight = by_age(selectivity, life, jnp)
    selected, weight = curve_selected[:, data.fleet_curve], curve_weight[:, data.fleet_curve]

    apical = initial_f * data.initial_pattern
    f = jnp.einsum("sg,sga->sa", apical, selected)
    (_, numbers), (unfished, fished) = per_recruit(jnp.stack([jnp.zeros_like(f), f]), life, jnp)
    replacement = equilibrium_recruits(fished, 1.0, unfished, steepness)
    numbers = numbers * r0 * jax.nn.softplus(200 * replacement) / 200  # a floor that keeps its gradient
    z = f + life.mortality
    initial_catch = jnp.einsum("sg,sga,sa", apical, weight, numbers * -jnp.expm1(-z) / z)
    start = numbers[0] * jnp.exp(jnp.append(0.0, early[::-1]))

    newborn = jnp.arange(oldest + 1) == 0
    birthday = jnp.eye(oldest + 1, k=1).at[-1, -1].set(1.0)

    def season_step(numbers: Any, inputs: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]]:
        season, catch, recruits = inputs
        apical = _solve_f(numbers, selected[season], weight[season], catch, life.mortality)
        z = life.mortality + apical @ selected[season]
        spawners = (
            life.is_spawning_season[season] * (numbers * jnp.exp(-life.spawning_delay * z)) @ life.fecundity
        )
        left = numbers * jnp.exp(-z) + newborn * recruits * jnp.exp(
            (life.spawning_delay - 1) * life.mortality
        )
        return jnp.where(season == seasons - 1, left @ birthday, left), (numbers, z, apical, spawners)

    steps = (
        jnp.tile(jnp.arange(seasons), years),
        data.catch.reshape(years * seasons, -1),
        jnp.outer(jnp.exp(log_recruits), life.is_spawning_season).ravel(),
    )
    state, flat = jax.lax.scan(season_step, start, steps)
    numbers, z, apical_f, spawners = (part.reshape(years, seasons, *part.shape[1:]) for part in flat)
    spawners = spawners.sum(axis=1)
    deviations = log_recruits - jnp.log(beverton_holt(spawners, r0, unfished, steepness))
    raw = jnp.concatenate([early, deviations]) + data.bias * data.recruitment_sd**2 / 2
    alive = numbers * -jnp.expm1(-z) / z
    catch = apical_f * jnp.einsum("ysa,sga->ysg", alive, weight)

    indices = data.indices
    when = indices.year, indices.season
    present = numbers[when] * jnp.exp(-z[when] * indices.timing[..., None])
    log_biomass = jnp.log((present * curve_weight[indices.season, data.index_curve[:, None]]).sum(axis=-1))
    gaps = indices.log_index - log_biomass
    log_q = jnp.einsum("imn,in->im", indices.q_estimator, gaps)

    sampled = jnp.einsum(
        "na,nal->nl", alive[data.length_year, data.length_season], life.key[data.length_season]
    )
    sampled = sampled * selectivity[data.length_curve]
    expected = sampled / sampled.sum(axis=1, keepdims=True)
    seen, predicted = with_added_proportion(data.proportions), with_added_proportion(expected)

    def misfit(taken: Any, reported: Any, sd: Any) -> Any:
        return jnp.sum(jnp.log((taken + 1e-30) / (reported + 1e-30)) ** 2) / (2 * sd**2)

    parts = {
        "catch": misfit(catch.sum(axis=2), data.catch.sum(axis=2), CATCH_SD),
        "initial catch": misfit(initial_catch, data.initial_catch, data.initial_catch_sd),
        "indices": (jnp.einsum("imn,in->im", indices.whitening, gaps - log_q) ** 2).sum(axis=1) / 2,
        "lengths": data.length_size * (seen * jnp.log(seen / predicted)).sum(axis=1),
        "recruitment": raw @ raw / (2 * data.recruitment_sd**2),
        "priors": jnp.sum(((curves - data.curve_centre) / data.curve_sd) ** 2) / 2
        + steepness_penalty(steepness, data.steepness_powers, jnp),
    }
    return Run(
        spawners, numbers[:, 0, 1:] @ data.january_weight, jnp.exp(log_recruits), deviations, apical_f, catch,
        state[1:], selectivity[data.fleet_curve], log_biomass, log_q, expected, parts,
    )  # fmt: skip


def _total(theta: jax.Array, data: Arrays) -> jax.Array:
    return jnp.sum(jnp.hstack(list(run(theta, data).parts.values())))


run_of = compiled(run)
value_and_gradient = compiled(jax.value_and_grad(_total))
