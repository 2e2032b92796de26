"""Sampling one model's posterior."""

import logging
from dataclasses import dataclass

import numpy as np

from assess._diagnostics.convergence import Convergence, check_convergence
from assess._production import density
from assess._production.density import SHAPE, TAU, Arrays, K, R
from assess._production.dynamics import next_biomass
from assess._production.model import Model, lay_out, starting_position
from cpue._common.errors import InputError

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
    walk: np.ndarray
    diverging: np.ndarray
    convergence: Convergence

    def parameters(self, *, fixed: bool = False) -> dict[str, np.ndarray]:
        """The estimated parameters' draws, and the fixed ones' if asked. K is in the catch's unit."""
        named = {}
        for column, (name, prior) in enumerate(self.model.priors.items()):
            if self.arrays.free[column] or (
                fixed and prior.fixed and not (name == "shape" and self.model.fox)
            ):
                named[name] = self.values[..., column] * (self.model.specification.unit if name == "K" else 1)
        return named

    def log_fitted(self, count: int = 2000) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For `count` draws, each (draws, series, years) in the priors' unit: log q, and the mean and the
        estimated part of the variance of the log index.
        """
        values, biomass, walk = (thin(draws, count) for draws in (self.values, self.biomass, self.walk))
        a = self.arrays
        log_q = density.log_catchability(values, density.log_drift(values, walk, a, np), a, np)
        b = values @ a.pick_b.T + a.fixed_b
        mean = log_q + b[..., None] * np.log(biomass / self.model.specification.unit)[:, None]
        variance = a.variance_ratio * (values @ a.pick_sigma.T) ** 2
        return log_q, mean, np.broadcast_to(variance[..., None], mean.shape)


def thin(draws: np.ndarray, count: int) -> np.ndarray:
    """At most `count` draws, evenly spaced through all the chains, along one axis."""
    total = draws.shape[0] * draws.shape[1]
    chosen = np.linspace(0, total - 1, min(count, total)).round().astype(int)
    return draws[chosen // draws.shape[1], chosen % draws.shape[1]]


def fit_model(model: Model, rng: np.random.Generator, draws: int, seen: np.ndarray | None = None) -> Fit:
    """Fit to the observations marked in `seen` (all by default), with at least `draws` a chain."""
    from assess._production.target import production_target
    from assess._sampling.nuts import Sampler, join

    arrays = lay_out(model, model.stock.seen if seen is None else seen)
    starts = np.array([starting_position(model, arrays, rng) for _ in range(CHAINS)])
    with np.errstate(all="ignore"):
        if not all(np.isfinite(density.log_posterior(start, arrays)) for start in starts):
            raise InputError(
                f"The priors of {model.name} leave no way to explain its data. "
                "Check their units and bounds, and the values that are fixed."
            )
    sampler = Sampler(production_target(model.priors["tau"]), arrays, starts, rng)
    sampler.warm_up()
    sampler.tune_step_size(ACCEPTANCE)
    sample = sampler.sample(draws)
    fit = _collect(model, arrays, sample.positions, sample.diverging, rng)
    for _ in range(MOST_DOUBLINGS):
        checks = fit.convergence
        if not checks.failures:
            break
        logging.getLogger("cpuekit").info(f"  doubling the draws, as {checks.failures[0]}")
        sampler.learn_metric(sample)
        sampler.tune_step_size(CAUTIOUS_ACCEPTANCE if checks.diverged else ACCEPTANCE)
        count = sample.diverging.shape[1]
        # Draws that diverged, or whose chains had not yet met, count as warm-up.
        sound = not checks.diverged and checks.max_rhat < RHAT_WORTH_KEEPING
        sample = join([sample, sampler.sample(count)]) if sound else sampler.sample(2 * count)
        fit = _collect(model, arrays, sample.positions, sample.diverging, rng)
    return fit


def _collect(
    model: Model, a: Arrays, positions: np.ndarray, diverging: np.ndarray, rng: np.random.Generator
) -> Fit:
    flat = positions.reshape(-1, positions.shape[-1])
    # In pieces, since a point holds every series' q in every year.
    pieces = [density.locate(flat[start : start + 500], a)[:2] for start in range(0, len(flat), 500)]
    values, log_biomass = (
        np.concatenate(part).reshape(*diverging.shape, -1) for part in zip(*pieces, strict=True)
    )
    sampled = 1 + int(a.followed.sum())
    biomass = np.exp(log_biomass)
    r, k, shape, tau = (values[..., column] for column in (R, K, SHAPE, TAU))
    # No data bear on the years after the last observation, so they are drawn directly.
    for year in range(sampled - 1, a.catch.size):
        biomass[..., year + 1] = next_biomass(
            biomass[..., year], a.catch[year], r, k, shape, a.fox, rng.normal(0, tau)
        )

    walk = density.split(positions, a)[2].copy()
    first = 0 if a.free[K] or a.free[density.P1] else 1
    names = [name for name, free in zip(model.priors, a.free, strict=True) if free]
    names += [f"B{year}" for year in model.stock.years[first:sampled]]
    names += [f"walk step {number + 1}" for number in range(walk.shape[-1])]
    checked = np.concatenate([values[..., a.free], biomass[..., first:sampled], walk], axis=-1)
    convergence = check_convergence(checked, names, int(diverging.sum()))
    return Fit(model, a, values, biomass * model.specification.unit, walk, diverging, convergence)
