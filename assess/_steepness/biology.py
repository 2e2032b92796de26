"""Size, maturity and survival at age. Parameters are numbers, or arrays of draws that broadcast."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit, exprel

Values = Mapping[str, Any]

DAYS_A_YEAR = 365.0
DAYS_A_MONTH = DAYS_A_YEAR / 12


def length_at(days: Any, p: Values, curve: str) -> np.ndarray:
    decay = np.exp(np.minimum(-p["growth_rate"] * (days - p["growth_origin"]), 50.0))
    return p["asymptotic_length"] * (np.exp(-decay) if curve == "gompertz" else np.maximum(1 - decay, 0.0))


def weight_at(length: Any, p: Values) -> np.ndarray:
    return p["weight_coefficient"] * length ** p["weight_exponent"]


def mature_weight_at(days: Any, p: Values, curve: str) -> np.ndarray:
    length = length_at(days, p, curve)
    return weight_at(length, p) * expit(p["maturity_slope"] * (length - p["maturity_length"]))


def eggs_per_gram(p: Values) -> np.ndarray:
    """A year's eggs from a gram of mature fish."""
    batches = p["spawning_months"] * DAYS_A_MONTH / p["spawning_interval"]
    return batches * p["batch_fecundity"] * p["female_fraction"]


def recruit_dry_weight(p: Values, curve: str) -> np.ndarray:
    return p["dry_fraction"] * weight_at(length_at(p["early_days"], p, curve), p)


def early_mortality(p: Values, curve: str) -> np.ndarray:
    """Mortality summed from the egg to recruitment.

    Dry weight grows exponentially, so the daily rate c·w^e is an exponential in time on each side of the
    critical weight, and its integral is exact.
    """
    start = np.log(p["egg_dry_weight"])
    # A draw in which the fish never outgrows its egg stays at the egg's weight.
    gain = np.maximum(np.log(np.maximum(recruit_dry_weight(p, curve), 1e-300)) - start, 1e-12)
    larval_share = np.clip((np.log(p["critical_dry_weight"]) - start) / gain, 0.0, 1.0)

    def stage(name: str, begin: Any, end: Any) -> np.ndarray:
        exponent = p[f"{name}_exponent"]
        first_rate = p[f"{name}_coefficient"] * np.exp(exponent * (start + gain * begin))
        return first_rate * (end - begin) * exprel(exponent * gain * (end - begin))

    return p["early_days"] * (stage("larval", 0.0, larval_share) + stage("juvenile", larval_share, 1.0))


def rates_by_age(rates: Any, max_age: int) -> np.ndarray:
    """Natural mortality in each year after recruitment (last axis); the last rate applies to older ages too."""
    rates = np.asarray(rates)
    return rates[..., np.minimum(np.arange(max_age), rates.shape[-1] - 1)]


def years_lived(rates: np.ndarray) -> np.ndarray:
    """The time a recruit can expect to spend in each year of age (last axis)."""
    return np.exp(rates - np.cumsum(rates, axis=-1)) * exprel(-rates)


def age_at_quantile(quantile: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Years since recruitment, at quantiles of the age distribution of one unfished population."""
    lived = years_lived(rates)
    ends = np.cumsum(lived)
    target = quantile * ends[-1]
    year = np.minimum(np.searchsorted(ends, target), len(rates) - 1)
    within = np.clip(1 - (ends[year] - target) / lived[year], 0.0, 1 - 1e-15)
    return year - np.log1p(within * np.expm1(-rates[year])) / rates[year]


def spawning_biomass_per_recruit(p: Values, curve: str, max_age: int) -> float:
    """Unfished mature weight summed over the days of a recruit's life, in gram-years."""
    daily = np.repeat(rates_by_age(p["natural_mortality"], max_age), int(DAYS_A_YEAR)) / DAYS_A_YEAR
    alive = np.exp(daily / 2 - np.cumsum(daily))
    days = p["early_days"] + np.arange(len(daily)) + 0.5
    return float(alive @ mature_weight_at(days, p, curve)) / DAYS_A_YEAR


def steepness_from(lifetime_eggs: Any, mortality: Any) -> np.ndarray:
    """Beverton-Holt steepness, h = x/(4 + x), where x = α·SPR₀ is recruits per recruit at low abundance."""
    return expit(np.log(np.maximum(lifetime_eggs, 1e-300) / 4) - mortality)


def steepness_at_means(p: Values, curve: str, max_age: int) -> float:
    lifetime_eggs = eggs_per_gram(p) * spawning_biomass_per_recruit(p, curve, max_age)
    return float(steepness_from(lifetime_eggs, early_mortality(p, curve)))
