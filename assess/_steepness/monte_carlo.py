"""The distribution of steepness over simulated populations of simulated fish (Mangel et al. 2010)."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from assess._steepness import biology
from assess._steepness.life_history import GROUP_OF, GROUPS, LifeHistory
from cpue._common.errors import InputError

INDIVIDUALS = 1_000
SIMULATIONS = 250
# The thesis does not say how many noisy sizes each curve is refitted to.
REFIT_POINTS = 24
LARGEST_LOG_SD = 2.0


def draw_steepness(life: LifeHistory, populations: int, rng: np.random.Generator) -> np.ndarray:
    """Steepness in each simulation (columns) of each population (rows), values under 0.2 included.

    `life` is as `LifeHistory.under` returns it. A population has its own natural mortality and age at
    recruitment; each of its fish has its own age, growth, weight, maturity and fecundity; and each
    simulation draws the egg's weight and the early mortality afresh.
    """
    means = life.parameters.model_dump()
    growth_root, weight_root = refit_roots(life)
    expected_biomass = biology.spawning_biomass_per_recruit(means, life.growth_curve, life.max_age)
    draws = np.empty((populations, SIMULATIONS))

    def vary(names: tuple[str, ...], size: int) -> dict[str, np.ndarray]:
        return {
            name: means[name] * _lognormal(life.cv[GROUP_OF[name]], rng.standard_normal(size))
            for name in names
        }

    # One age at recruitment from each slice of its distribution, as it is most of the sampling error.
    quantiles = (np.arange(populations) + rng.random(populations)) / populations
    early_days = means["early_days"] * _lognormal(life.cv["early_stage"], ndtri(quantiles))
    mean_rates = biology.rates_by_age(means["natural_mortality"], life.max_age)

    for row, duration in zip(draws, early_days, strict=True):
        population = means | {"early_days": duration}
        rates = mean_rates * _gamma(life.cv["natural_mortality"], life.max_age, rng)

        fish = population | vary(GROUPS["maturity"] + GROUPS["spawning"], INDIVIDUALS)
        fish |= _refitted_curves(means, growth_root, weight_root, rng)
        years = biology.age_at_quantile(rng.random(INDIVIDUALS), rates)
        days = population["early_days"] + biology.DAYS_A_YEAR * years
        weight = biology.weight_at(biology.length_at(days, fish, life.growth_curve), fish)
        if life.biomass_per_recruit == "expected":
            lifetime_eggs = biology.eggs_per_gram(fish) @ weight / weight.sum() * expected_biomass
        else:
            # The fishes' own spawning biomass cancels in α·SPR₀, leaving eggs per fish times fish per recruit.
            eggs = biology.mature_weight_at(days, fish, life.growth_curve) * biology.eggs_per_gram(fish)
            lifetime_eggs = eggs.mean() * biology.years_lived(rates).sum()

        early = ("egg_dry_weight", *GROUPS["early_mortality"], *GROUPS["early_exponents"])
        mortality = biology.early_mortality(population | vary(early, SIMULATIONS), life.growth_curve)
        row[:] = biology.steepness_from(lifetime_eggs, mortality)
    return draws


def refit_roots(life: LifeHistory) -> tuple[np.ndarray, np.ndarray]:
    """Square roots of the covariances of (log L∞, log K, t₀) and (log a, b) between fish.

    The thesis makes these parameters covary by refitting each curve to sizes with lognormal error.
    This is that least-squares fit's covariance, σ²(JᵀJ)⁻¹, which avoids a million optimizations.
    """
    p = life.parameters.model_dump()
    days = refit_days(life)
    decay = np.exp(-p["growth_rate"] * (days - p["growth_origin"]))
    slope = p["growth_rate"] * (decay if life.growth_curve == "gompertz" else decay / (1 - decay))
    ones = np.ones(REFIT_POINTS)
    growth = np.column_stack([ones, slope * (days - p["growth_origin"]), -slope])
    weight = np.column_stack([ones, np.log(biology.length_at(days, p, life.growth_curve))])
    roots = _root(growth, life.cv["growth"]), _root(weight, life.cv["weight"])
    # Beyond this the linear approximation fails, and so would the refits themselves.
    if not all(np.linalg.norm(root[:2], axis=1).max() < LARGEST_LOG_SD for root in roots):
        raise InputError(
            "The growth curve is too flat or too straight over the fish's life to be refitted with these "
            "CVs. Check growth_rate, growth_origin and max_age, or lower growth and weight under [cv]."
        )
    return roots


def refit_days(life: LifeHistory) -> np.ndarray:
    """Ages spread evenly from when the fish first has a length until it is fully grown or reaches max_age."""
    p = life.parameters
    first = 0.0 if life.growth_curve == "gompertz" else max(p.growth_origin, 0.0)
    grown = max(p.growth_origin, 0.0) + 5 / p.growth_rate  # within 1% of the asymptote
    last = min(grown, p.early_days + life.max_age * biology.DAYS_A_YEAR)
    return first + (last - first) * (np.arange(REFIT_POINTS) + 0.5) / REFIT_POINTS


def _root(jacobian: np.ndarray, cv: float) -> np.ndarray:
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    return np.sqrt(np.log1p(cv**2)) * directions.T / singular


def _refitted_curves(
    means: dict[str, Any], growth_root: np.ndarray, weight_root: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    length, rate, origin = growth_root @ rng.standard_normal((3, INDIVIDUALS))
    coefficient, exponent = weight_root @ rng.standard_normal((2, INDIVIDUALS))
    return {
        "asymptotic_length": means["asymptotic_length"] * np.exp(length),
        "growth_rate": means["growth_rate"] * np.exp(rate),
        "growth_origin": means["growth_origin"] + origin,
        "weight_coefficient": means["weight_coefficient"] * np.exp(coefficient),
        "weight_exponent": means["weight_exponent"] + exponent,
    }


def _lognormal(cv: float, normal: np.ndarray) -> np.ndarray:
    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * normal - variance / 2)


def _gamma(cv: float, size: int, rng: np.random.Generator) -> np.ndarray:
    return rng.gamma(cv**-2, cv**2, size) if cv > 0 else np.ones(size)
