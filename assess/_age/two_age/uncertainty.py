"""Draws of the two-age model's parameters and random effects."""

import numpy as np

from assess._age.optimize import Optimum, minimize, restart
from assess._age.two_age.likelihood import Arrays, Marginal, Mode

GAMMA_NODES = 8
NEGLIGIBLE = 5.0  # log-likelihood units below the best


def draw(
    arrays: Arrays, optimum: Optimum, mode: Mode, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of parameters and of random effects from the normal approximation, or from a mixture of them.

    An estimated γ is seldom far from zero in standard errors, and trades with steepness along a curved
    ridge. The model is then refitted across γ, and each refit gives draws in proportion to its likelihood.
    """
    place = optimum.position("gamma")
    well_known = 0 < optimum.se[place] < optimum["gamma"] / 4
    spread_out = optimum.parameters[place].free and not well_known and not optimum.failures()
    fits = _across_gamma(arrays, optimum, mode) if spread_out else []
    if min((fit.objective for fit, _ in fits), default=np.inf) > optimum.objective + NEGLIGIBLE:
        fits = [(optimum, mode)]
    weights = np.exp([optimum.objective - fit.objective for fit, _ in fits])
    thetas, effects = [], []
    for (fit, centre), share in zip(fits, rng.multinomial(count, weights / weights.sum()), strict=True):
        thetas.append(fit.draw(share, rng, ["steepness", "gamma", "gamma_sd"]))
        noise = rng.standard_normal((share, len(centre.effects))) @ centre.root.T
        effects.append(centre.effects + (thetas[-1] - fit.values) @ centre.sensitivity.T + noise)
    order = rng.permutation(count)
    return np.concatenate(thetas)[order], np.concatenate(effects)[order]


def _across_gamma(arrays: Arrays, optimum: Optimum, mode: Mode) -> list[tuple[Optimum, Mode]]:
    """The converged refits at even steps of age 0's share of unfished spawning, outward from the estimate."""
    equal = np.exp(-arrays.mortality[1]) * arrays.spawning_weight[1] / arrays.spawning_weight[0]
    shares = (np.arange(GAMMA_NODES) + 0.5) / GAMMA_NODES / (1 + equal)
    nodes = equal * shares / (1 - shares)
    fits = []
    for side in (nodes[nodes < optimum["gamma"]][::-1], nodes[nodes >= optimum["gamma"]]):
        last, start = optimum, mode
        for gamma in side:
            marginal = Marginal(arrays, start.effects)
            refit = minimize(marginal, restart(last, {"gamma": gamma}), curvature=last.hessian)
            found = marginal.mode(refit.values)
            if found is None or refit.objective > optimum.objective + NEGLIGIBLE:
                break
            if not refit.failures():
                last, start = refit, found
                fits.append((refit, found))
    return fits
