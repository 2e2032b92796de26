"""Where the chains start."""

from typing import NamedTuple

import numpy as np

from assess._production import density
from assess._production.arrays import P1, SHAPE, Arrays, K, R, noise_sizes
from assess._production.model import Model


class Chains(NamedTuple):
    """Where a fit's chains stopped, with the square root of their metric and their step size."""

    positions: np.ndarray
    factor: np.ndarray
    step_size: float


def carried_over(chains: Chains, before: Arrays, after: Arrays, rng: np.random.Generator) -> Chains:
    """A fit's chains for a refit to less data, in which some coordinates become standard normals."""
    idle = np.zeros(len(chains.factor), bool)
    changed = np.concatenate([before.free != after.free, before.followed != after.followed])
    idle[: len(changed)] = changed
    covariance = np.where(idle | idle[:, None], np.eye(len(idle)), chains.factor @ chains.factor.T)
    positions = np.where(idle, rng.normal(size=chains.positions.shape), chains.positions)
    return Chains(positions, np.linalg.cholesky(covariance), chains.step_size)


def starting_position(model: Model, a: Arrays, rng: np.random.Generator) -> np.ndarray:
    """A random start at which a constant stock can support the catches and each series has the right level."""
    priors = list(model.priors.values())
    guess = np.array(
        [float(prior.quantile(rng.uniform(0.3, 0.7))) if prior.proper else 1.0 for prior in priors]
    )
    upper = np.array([prior.upper for prior in priors])

    def within_bounds(values: np.ndarray) -> np.ndarray:
        margin = 0.02 * np.where(np.isfinite(upper), upper - a.lower, a.lower)
        return np.where(
            a.free, np.clip(values, a.lower + margin * (a.lower > 0), upper - margin), a.fixed_values
        )

    # Vague priors, such as gamma(0.001, 0.001) on a precision, have quantiles far from anything plausible.
    deviations = a.pick_sigma.any(axis=0) | np.isin(list(model.priors), ["tau", "drift"])
    if a.walks is not None:
        deviations |= a.walks.pick.any(axis=0)
    guess[deviations] = np.clip(guess[deviations], 0.1, 0.4)
    guess[K] = np.clip(guess[K], 5 * a.catch.max(), 50 * a.catch.max())
    guess[[R, P1]] = np.clip(guess[[R, P1]], 0.1, 1.0)
    exponents = a.pick_b.any(axis=0) | (np.arange(len(priors)) == SHAPE)
    guess[exponents] = np.clip(guess[exponents], 0.2, 2.0)
    extreme = ~((guess > 1e-3) & (guess < 1e6)) & (np.arange(len(priors)) != K)
    guess = within_bounds(np.where(extreme, 1.0, guess))
    level = np.log(guess[K] * np.sqrt(0.6 * guess[P1]))
    b = a.pick_b @ guess + a.fixed_b
    log_q = (a.log_index * a.seen).sum(axis=1) / np.maximum(a.seen.sum(axis=1), 1) - b * level
    shares = a.series_weights + a.pick_q * a.anchor / max((a.pick_q @ a.anchor).sum(), 1)
    guess = within_bounds(np.where(shares.any(axis=0), np.exp(log_q @ shares), guess))

    above = np.where(a.free, guess - a.lower, 1.0)
    coordinates = np.log(above / np.where(a.free, 1 - above * a.inverse_width, 1.0))
    noise = np.zeros(sum(noise_sizes(a)))
    drift = density.log_drift(guess, noise, a, np)
    anchored = np.log(guess @ a.anchor) if a.anchor.any() else 0.0
    states = np.where(a.followed, level + anchored, 0.0) + rng.normal(0, 0.02, a.catch.size)
    _, shift = density.offsets(guess, states, coordinates[K, None] + anchored, b, drift, a, np)
    return np.concatenate([coordinates - shift, states, noise])
