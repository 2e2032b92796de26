"""Data simulated from the seasonal model, with the biology, fleets and years of Hsu's chapter 4."""

from dataclasses import dataclass

import numpy as np

from assess._age.model_files import saury_seasonal_model
from assess._age.recruitment import beverton_holt
from assess._age.seasonal.biology import by_age, double_normal, make_schedule, per_recruit
from assess._age.seasonal.spec import Lengths, SeasonalData, SeasonalModel
from assess._age.seasonal.stock import MAX_F, SeasonalStock, fishing_pattern, reported_f
from assess._age.stock import reference_points
from cpue._common.index import Index

YEARS = np.arange(1980, 2023)
R0 = 3e7  # thousands of fish, so that biomass is in tonnes
# Japan's curve and Chinese Taipei's. Neither is the starting value or the prior of the model that is fitted.
CURVES = np.array([[29.0, -1.0, 3.3, 2.5], [30.5, -0.5, 2.5, 2.5]])
SEASON_SHARES = np.array([0.0, 0.05, 0.4, 0.55])
# Each fleet's apical F in 1980, 2000, 2012, 2016 and 2022, joined by lines.
TURNS = (1980, 2000, 2012, 2016, 2022)
FLEET_F = {
    "Japan": (0.5, 0.6, 0.7, 0.7, 0.4),
    "Chinese_Taipei": (0.02, 0.08, 0.6, 0.9, 0.7),
    "Korea": (0.03, 0.06, 0.06, 0.08, 0.05),
    "Russia": (0.1, 0.05, 0.2, 0.1, 0.02),
    "China": (0.0, 0.0, 0.0, 0.45, 0.5),
    "Vanuatu": (0.0, 0.0, 0.0, 0.04, 0.03),
}
F_SD = 0.2
INDEX_YEARS = {
    "JPN_early": (1980, 1993),
    "JPN_late": (1994, 2022),
    "CT": (2001, 2022),
    "KOR": (2001, 2022),
    "RUS": (1994, 2022),
    "CHN": (2013, 2022),
    "JPN_bio": (2007, 2022),
}
LENGTHS_FROM = {"Japan": 1994, "Chinese_Taipei": 2007}
SAMPLED_SEASONS, SAMPLE_SIZE = (3, 4), 50


@dataclass(frozen=True)
class SeasonalSimulation:
    data: SeasonalData
    biomass: np.ndarray
    bmsy: float
    early_deviations: np.ndarray
    recruits: np.ndarray
    apical_f: np.ndarray
    selected_biomass: np.ndarray  # at mid-season, by year, season and fleet


def _planned_f(model: SeasonalModel) -> np.ndarray:
    yearly = np.array([np.interp(YEARS, TURNS, FLEET_F[name]) for name in model.fleets]).T
    return yearly[:, None, :] * SEASON_SHARES[:, None]


def _fleet_curves(model: SeasonalModel) -> np.ndarray:
    return CURVES[[model.curve_of(*fleet) for fleet in model.fleets.items()]]


def example_stock(apical_f: np.ndarray | None = None, curves: np.ndarray | None = None) -> SeasonalStock:
    """The true stock, under the last years' pattern or another F (season, fleet) and curves (fleet, 4)."""
    model = saury_seasonal_model()
    life = make_schedule(model.biology)
    if apical_f is None:
        apical_f = _planned_f(model)[-model.recent_years :].mean(axis=0)
    selectivity = double_normal(_fleet_curves(model) if curves is None else curves, life.midpoints)
    patterns = fishing_pattern(apical_f, selectivity, life, model.f_age)
    return SeasonalStock(R0, model.steepness, model.recruitment_sd, *patterns, life)


def simulate_seasonal(seed: int) -> SeasonalSimulation:
    """Run the stock forward from F, where the fit works back from catches."""
    rng = np.random.default_rng(seed)
    model = saury_seasonal_model()
    life, oldest, sd = make_schedule(model.biology), model.biology.oldest_age, model.recruitment_sd
    planned = _planned_f(model)
    apical_f = planned * rng.lognormal(0, F_SD, planned.shape)
    deviations = rng.normal(-(sd**2) / 2, sd, oldest + len(YEARS))
    selectivity = double_normal(_fleet_curves(model), life.midpoints)
    selected, weight = by_age(selectivity, life)
    unfished = per_recruit(np.zeros(life.key.shape[:2]), life)[1]

    initial_f = reported_f(np.einsum("sg,sga->a", planned[0], selected), model.f_age)
    start = example_stock(planned[0]).equilibrium(initial_f / MAX_F) * np.exp(deviations[:oldest][::-1])
    z = life.mortality + np.einsum("ysg,sga->ysa", apical_f, selected)
    numbers, spawners, now = np.zeros_like(z), np.zeros(len(YEARS)), np.append(0.0, start)
    for year in range(len(YEARS)):
        for season, spawns in enumerate(life.is_spawning_season):
            numbers[year, season] = now
            now = now * np.exp(-z[year, season])
            if spawns:
                spawners[year] = (
                    numbers[year, season] * np.exp(-life.spawning_delay * z[year, season]) @ life.fecundity
                )
                expected = beverton_holt(spawners[year], R0, unfished, model.steepness)
                now[0] = expected * np.exp(
                    deviations[oldest + year] - (1 - life.spawning_delay) * life.mortality
                )
        now = np.array([0.0, *now[:-2], now[-2:].sum()])
    alive = numbers * -np.expm1(-z) / z

    selected_biomass = np.einsum("ysa,sga->ysg", numbers * np.exp(-z / 2), weight)
    fleets, indices = list(model.fleets), []
    for name, (first, last) in INDEX_YEARS.items():
        survey, years = model.indices[name], np.arange(first, last + 1)
        assert survey.season is not None
        values = selected_biomass[years - YEARS[0], survey.season - 1, fleets.index(str(survey.mirror))]
        values *= rng.lognormal(0, survey.sd, len(years))
        indices.append(Index(name, years, values / values.mean()))
    samples = []
    for fleet, first in LENGTHS_FROM.items():
        for year in range(first, YEARS[-1] + 1):
            for season in SAMPLED_SEASONS:
                caught = (
                    alive[year - YEARS[0], season - 1]
                    @ life.key[season - 1]
                    * selectivity[fleets.index(fleet)]
                )
                counts = rng.multinomial(SAMPLE_SIZE, caught / caught.sum())
                samples.append((year, season, fleet, float(SAMPLE_SIZE), counts / SAMPLE_SIZE))

    catch = apical_f * np.einsum("ysa,sga->ysg", alive, weight)
    data = SeasonalData(YEARS, catch, tuple(indices), Lengths(*map(np.array, zip(*samples, strict=True))))
    points = reference_points(example_stock(apical_f[-model.recent_years :].mean(axis=0)))
    recruits = beverton_holt(spawners, R0, unfished, model.steepness) * np.exp(deviations[oldest:])
    return SeasonalSimulation(
        data, spawners, float(points.bmsy), deviations[:oldest], recruits, apical_f, selected_biomass
    )
