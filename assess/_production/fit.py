"""Sampling one model's posterior."""

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from assess._diagnostics.convergence import Convergence, check_convergence
from assess._production import density
from assess._production.arrays import P1, TAU, Arrays, K, noise_sizes, split
from assess._production.dynamics import next_biomass
from assess._production.model import Model, lay_out
from assess._production.process import Process, process_of
from assess._production.start import Chains, carried_over, starting_position
from cpue._common.errors import InputError

if TYPE_CHECKING:
    from assess._sampling.nuts import Draws, Sampler

CHAINS = 4
ACCEPTANCE, CAUTIOUS_ACCEPTANCE = 0.85, 0.95
MOST_DOUBLINGS = 3
RHAT_WORTH_KEEPING = 1.05


@dataclass(frozen=True)
class Fit:
    """Draws as (chains, draws, ...). `values` is in the priors' unit, and `biomass` in the catch's."""

    model: Model
    arrays: Arrays
    values: np.ndarray
    biomass: np.ndarray
    noise: np.ndarray
    diverging: np.ndarray
    convergence: Convergence
    chains: Chains
    future_seed: int

    def parameters(self, *, fixed: bool = False) -> dict[str, np.ndarray]:
        """The estimated parameters' draws, and the fixed ones' if asked. K is in the catch's unit."""
        named = {}
        for column, (name, prior) in enumerate(self.model.priors.items()):
            if self.arrays.free[column] or (
                fixed and prior.fixed and not (name == "shape" and self.model.fox)
            ):
                named[name] = self.values[..., column] * (self.model.specification.unit if name == "K" else 1)
        return named

    def process(self, count: int) -> Process:
        """For `count` draws, in the priors' unit."""
        return process_of(thin(self.values, count), thin(self.noise, count), self.arrays)

    def log_fitted(self, count: int = 2000) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For `count` draws, each (draws, series, years) in the priors' unit: log q, and the mean and the
        estimated part of the variance of the log index.
        """
        values, biomass, noise = (thin(draws, count) for draws in (self.values, self.biomass, self.noise))
        a = self.arrays
        log_q = density.log_catchability(values, density.log_drift(values, noise, a, np), a, np)
        b = values @ a.pick_b.T + a.fixed_b
        mean = log_q + b[..., None] * density.log_biomass_seen(
            np.log(biomass / self.model.specification.unit), a
        )
        variance = a.variance_ratio * (values @ a.pick_sigma.T) ** 2
        return log_q, mean, np.broadcast_to(variance[..., None], mean.shape)


def thin(draws: np.ndarray, count: int) -> np.ndarray:
    """At most `count` draws, evenly spaced through all the chains, along one axis."""
    total = draws.shape[0] * draws.shape[1]
    chosen = np.linspace(0, total - 1, min(count, total)).round().astype(int)
    return draws[chosen // draws.shape[1], chosen % draws.shape[1]]


def fit_model(
    model: Model, rng: np.random.Generator, draws: int, chains: int = CHAINS, doublings: int = MOST_DOUBLINGS
) -> Fit:
    """Fit to all the data, with at least `draws` a chain."""
    arrays = lay_out(model, model.stock.seen)
    starts = np.array([starting_position(model, arrays, rng) for _ in range(chains)])
    with np.errstate(all="ignore"):
        if not all(np.isfinite(density.log_posterior(start, arrays)) for start in starts):
            raise InputError(
                f"The data of {model.name} have zero probability under its priors. "
                "Check their units and bounds, and the values that are fixed."
            )
    sampler = _sampler(model, arrays, starts, rng)
    sampler.warm_up()
    return _sample(model, arrays, sampler, rng, draws, doublings)


def refit(full: Fit, arrays: Arrays, rng: np.random.Generator, draws: int) -> Fit:
    """Fit to part of the data, starting from the chains of the fit to all of it."""
    chains = carried_over(full.chains, full.arrays, arrays, rng)
    sampler = _sampler(full.model, arrays, chains.positions, rng)
    sampler.warm_up_from(chains.factor, chains.step_size)
    return _sample(full.model, arrays, sampler, rng, draws, MOST_DOUBLINGS)


def _sampler(model: Model, arrays: Arrays, starts: np.ndarray, rng: np.random.Generator) -> "Sampler":
    from assess._production.target import production_target
    from assess._sampling.nuts import Sampler

    return Sampler(production_target(model.priors["tau"]), arrays, starts, rng)


def _sample(
    model: Model, arrays: Arrays, sampler: "Sampler", rng: np.random.Generator, draws: int, doublings: int
) -> Fit:
    from assess._sampling.nuts import join

    sampler.tune_step_size(ACCEPTANCE)
    sample = sampler.sample(draws)
    fit = _collect(model, arrays, sample, sampler, rng)
    for _ in range(doublings):
        checks = fit.convergence
        if not checks.failures:
            break
        logging.getLogger("cpuekit").info(f"  doubling the draws, because {checks.failures[0]}")
        sampler.learn_metric(sample)
        sampler.tune_step_size(CAUTIOUS_ACCEPTANCE if checks.diverged else ACCEPTANCE)
        count = sample.diverging.shape[1]
        # Draws that diverged, or whose chains did not yet agree, count as warm-up.
        usable = not checks.diverged and checks.max_rhat < RHAT_WORTH_KEEPING
        sample = join([sample, sampler.sample(count)]) if usable else sampler.sample(2 * count)
        fit = _collect(model, arrays, sample, sampler, rng)
    return fit


def _collect(model: Model, a: Arrays, sample: "Draws", sampler: "Sampler", rng: np.random.Generator) -> Fit:
    positions, diverging = sample.positions, sample.diverging
    flat = positions.reshape(-1, positions.shape[-1])
    # In pieces, since a point holds every series' q in every year.
    pieces = [density.locate(flat[start : start + 500], a)[:2] for start in range(0, len(flat), 500)]
    values, log_biomass = (
        np.concatenate(part).reshape(*diverging.shape, -1) for part in zip(*pieces, strict=True)
    )
    sampled = 1 + int(a.followed.sum())
    biomass = np.exp(log_biomass)
    noise = split(positions, a)[2].copy()
    r, k, shape, catch = process_of(values, noise, a)
    # No data inform the years after the last observation, so they are drawn directly.
    for year in range(sampled - 1, a.catch.size):
        deviation = rng.normal(0, values[..., TAU])
        biomass[..., year + 1] = next_biomass(
            biomass[..., year],
            catch[..., year],
            r[..., year],
            k[..., 0],
            shape[..., 0],
            a.fox,
            deviation,
            a.plim,
        )

    walk = noise[..., : noise_sizes(a)[0]]
    first = 0 if a.free[K] or a.free[P1] else 1
    names = [name for name, free in zip(model.priors, a.free, strict=True) if free]
    names += [f"B{year}" for year in model.stock.years[first:sampled]]
    names += [f"walk step {number + 1}" for number in range(walk.shape[-1])]
    checked = np.concatenate([values[..., a.free], biomass[..., first:sampled], walk], axis=-1)
    if noise_sizes(a)[2] and not model.priors["drift"].fixed:
        names.append(f"r in {model.stock.years[-2]}")
        checked = np.concatenate([checked, r[..., -1:]], axis=-1)
    convergence = check_convergence(checked, names, int(diverging.sum()))
    chains = Chains(sampler.positions, sampler.factor, sampler.step_size)
    biomass *= model.specification.unit
    return Fit(model, a, values, biomass, noise, diverging, convergence, chains, int(rng.integers(2**32)))
