"""Data simulated from the two-age model, shaped like those of Nakayama et al. (2023)."""

from dataclasses import dataclass, replace

import numpy as np

from assess._age.stock import reference_points
from assess._age.two_age.spec import TwoAgeData, TwoAgeModel
from assess._age.two_age.stock import TwoAgeStock
from cpue._common.index import Index

YEARS = np.arange(1994, 2023)
SURVEY_YEARS = np.arange(2003, 2024)
MODEL = TwoAgeModel(survey_sd_multiplier={2020: 5.0})
SURVEY_SD = (0.3, 0.12)
# First year, hyperstability b and selectivity of age 0.
CATCH_RATES = {
    "cpue_a": (1994, 0.8, 0.2),
    "cpue_b": (2001, 0.7, 0.3),
    "cpue_c": (2001, 0.6, 0.3),
    "cpue_d": (1994, 0.7, 0.2),
    "cpue_e": (2013, 0.9, 0.4),
}
MIDDLE_F = (0.15, 0.8)
F_STEP_SD, F_CORRELATION = 0.3, 0.6


@dataclass(frozen=True)
class TwoAgeSimulation:
    data: TwoAgeData
    biomass: np.ndarray
    bmsy: float
    f: np.ndarray
    fmsy: float
    msy: float


def example_stock() -> TwoAgeStock:
    """Steepness and γ are the paper's estimates for its scenario 1-2. Numbers are in thousands."""
    return TwoAgeStock(
        r0=3e7,
        steepness=0.47,
        gamma=0.13,
        harvest_ratio=float(np.expm1(-MIDDLE_F[0]) / np.expm1(-MIDDLE_F[1])),
        deviation_sd=0.4,
        mortality=np.array(MODEL.natural_mortality),
        survey_weight=np.array(MODEL.survey_weight),
        fishery_weight=np.array(MODEL.fishery_weight),
        spawning_weight=np.array(MODEL.spawning_weight),
    )


def simulate_two_age(seed: int, f_step_sd: float = F_STEP_SD) -> TwoAgeSimulation:
    """Run the stock forward under a random walk in log F, whose mean over the years is log `MIDDLE_F`."""
    rng = np.random.default_rng(seed)
    stock = example_stock()
    covariance = f_step_sd**2 * np.array([[1, F_CORRELATION], [F_CORRELATION, 1]])
    walk = rng.multivariate_normal([0, 0], covariance, len(YEARS), method="cholesky").cumsum(axis=0)
    harvest = -np.expm1(-np.exp(walk - walk.mean(axis=0)) * MIDDLE_F)
    odds = stock.gamma / (1 - stock.gamma) * np.exp(rng.normal(0, float(MODEL.gamma_sd), len(YEARS)))
    success = np.exp(rng.normal(0, stock.deviation_sd, len(YEARS)))
    states = [stock.equilibrium(0.3)]
    for (young, old), gamma, factor in zip(harvest, odds / (1 + odds), success, strict=True):
        states.append(stock.harvest(states[-1], young, old, gamma, factor).state)
    numbers = np.array(states)
    present = numbers * np.exp(-stock.mortality / 4)

    indices = []
    multiplier = np.array([MODEL.survey_sd_multiplier.get(int(year), 1.0) for year in SURVEY_YEARS])
    for age, name in enumerate(MODEL.surveys):
        biomass = numbers[SURVEY_YEARS - YEARS[0], age] * stock.survey_weight[age]
        indices.append(_observe(name, SURVEY_YEARS, biomass, SURVEY_SD[age] * multiplier, rng))
    for name, (first, power, young) in CATCH_RATES.items():
        years = YEARS[first - YEARS[0] :]
        selected = present[years - YEARS[0]] @ (stock.fishery_weight * [young, 1 - young])
        sd = np.full(len(years), SURVEY_SD[1] * np.sqrt(MODEL.cpue_variance_ratio))
        indices.append(_observe(name, years, selected**power, sd, rng))

    recent = harvest[-MODEL.recent_years :]
    points = reference_points(replace(stock, harvest_ratio=(recent[:, 0] / recent[:, 1]).mean()))
    data = TwoAgeData(YEARS, present[:-1] * harvest, tuple(indices))
    biomass, f = (
        numbers[:-1] @ stock.survey_weight,
        -np.log1p(-data.catch.sum(axis=1) / present[:-1].sum(axis=1)),
    )
    return TwoAgeSimulation(data, biomass, float(points.bmsy), f, float(points.fmsy), float(points.msy))


def _observe(
    name: str, years: np.ndarray, expected: np.ndarray, sd: np.ndarray, rng: np.random.Generator
) -> Index:
    values = expected * np.exp(rng.normal(0, sd))
    return Index(name, years, values / values.mean())
