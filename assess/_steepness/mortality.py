"""Mortality predicted from size: the estimators for recruits, and the choice of early-life curve."""

from collections.abc import Callable

import numpy as np

from assess._steepness.biology import DAYS_A_YEAR, length_at
from assess._steepness.life_history import LifeHistory
from cpue._common.errors import InputError, check_choice

EARLY_CURVES = ("mcgurk", "mccoy-gillooly")


def gislason(length: np.ndarray, asymptotic_length: float, brody_rate: float) -> np.ndarray:
    """Annual M at each length in cm (Gislason et al. 2010)."""
    return 1.73 * length**-1.61 * asymptotic_length**1.44 * brody_rate


def charnov(length: np.ndarray, asymptotic_length: float, brody_rate: float) -> np.ndarray:
    """Annual M at each length (Charnov, Gislason and Pope 2013)."""
    return brody_rate * (length / asymptotic_length) ** -1.5


ESTIMATORS: dict[str, Callable[[np.ndarray, float, float], np.ndarray]] = {
    "gislason": gislason,
    "charnov": charnov,
}


def estimate_natural_mortality(life: LifeHistory) -> dict[str, np.ndarray]:
    """Each estimator's M by age; none where the von Bertalanffy growth rate is unknown."""
    p = life.parameters
    brody_rate = p.brody_rate
    if brody_rate is None and life.growth_curve == "von-bertalanffy":
        brody_rate = p.growth_rate * DAYS_A_YEAR
    if brody_rate is None:
        return {}
    mid_year = p.early_days + DAYS_A_YEAR * (np.arange(life.max_age) + 0.5)
    lengths = np.array(p.mortality_lengths or length_at(mid_year, p.model_dump(), life.growth_curve))
    return {
        name: estimator(lengths, p.asymptotic_length, brody_rate) for name, estimator in ESTIMATORS.items()
    }


def with_estimated_mortality(life: LifeHistory, estimator: str) -> LifeHistory:
    check_choice("natural-mortality estimator", estimator, ESTIMATORS)
    estimates = estimate_natural_mortality(life)
    if not estimates:
        raise InputError(
            f"The estimator '{estimator}' needs the annual von Bertalanffy growth rate. "
            "Add brody_rate to [parameters]."
        )
    return life.with_parameters(natural_mortality=estimates[estimator].tolist())


def with_early_curve(life: LifeHistory, curve: str) -> LifeHistory:
    """McGurk's curve is the life history's own. McCoy and Gillooly's is one power law at every size."""
    check_choice("early-mortality curve", curve, EARLY_CURVES)
    if curve == "mcgurk":
        return life
    celsius = life.parameters.temperature
    if celsius is None:
        raise InputError(
            "The curve 'mccoy-gillooly' needs a water temperature. Add temperature (°C) to [parameters]."
        )
    # For fishes, M a year = 3.2 (dry g / 4)^−0.27 at 20 °C, with an activation energy of 0.65 eV.
    warming = np.exp(-7540 * (1 / (273.15 + celsius) - 1 / 293.15))
    return life.with_parameters(
        larval_coefficient=float(3.2 * 4**0.27 * warming / DAYS_A_YEAR),
        larval_exponent=-0.27,
        critical_dry_weight=1e9,  # never reached
    )
