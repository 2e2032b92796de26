"""A simulated saury fleet whose true index is Chinese Taipei's published series.

Only that series is real. The fleet moves east and replaces its vessels, so its nominal CPUE is biased.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from assess._bundled import data_path
from cpue._common.errors import check_whole
from simulate._fishery.changes import with_zeros
from simulate._fishery.population import Population, matern_population, sea_cells
from simulate._fishery.sampling import check_records, draw_catch_rates

SEASON = {8: (0.15, -0.20), 9: (0.30, 0.0), 10: (0.33, 0.15), 11: (0.22, 0.0)}  # share of days, log effect
ACTIVE_VESSELS = 60
REPLACED_A_YEAR = 3
POWER_GROWTH = 0.03  # a year, all of it from new vessels
VESSEL_SD = 0.15
FIRST_CENTRE, LAST_CENTRE, FLEET_SPREAD = 151.0, 160.0, 4.5  # °E
PREFERENCE = 0.5
BEST_SST, SST_CURVATURE = 14.0, 0.01
MEAN_HAULS = 9
ERROR_SD = 0.7


def saury_logbook(
    records: int = 100_000, seed: int = 1, *, zeros: float = 0.0
) -> tuple[pd.DataFrame, pd.Series]:
    """A simulated logbook (effort in hauls, catch in tonnes) and its true index by year."""
    check_whole("The seed", seed, 0)
    rng = np.random.default_rng(seed)
    population = with_zeros(saury_population(rng), zeros)
    return _fish(population, records, rng), population.index


def saury_population(rng: np.random.Generator) -> Population:
    """A patchy stock on the fishing ground, whose mean density each year is the published catch rate."""
    published = pd.read_csv(data_path("saury", "indices.csv"), index_col="year")["CT"].dropna()
    cells = sea_cells(144, 168, 35, 50)
    # A rounded band from off Honshu to the Emperor Seamounts, south of the Kuril Islands.
    along, across = (cells["lon"] - 156) / 12, (cells["lat"] - _axis_latitude(cells["lon"])) / 3.25
    ground = cells[along**4 + across**2 <= 1].reset_index(drop=True)
    stock = matern_population(rng, cells=ground, years=published.index.tolist(), yearly_sd=0.35, level_sd=0)
    scale = published * ground["area"].sum() / stock.total
    return replace(stock, density=stock.density * scale.to_numpy()[:, None])


def _axis_latitude(lon: pd.Series | np.ndarray) -> np.ndarray:
    return 42.5 + 0.3 * (np.asarray(lon) - 156)


def _fish(population: Population, records: int, rng: np.random.Generator) -> pd.DataFrame:
    years = len(population.years)
    check_records(records, least=years)
    row = np.arange(records) * years // records
    lon, lat = population.cells[["lon", "lat"]].to_numpy().T

    centres = np.linspace(FIRST_CENTRE, LAST_CENTRE, years)
    # The floor is the searching that every fleet does away from its main ground.
    utility = np.log(0.05 + np.exp(-0.5 * ((lon - centres[:, None]) / FLEET_SPREAD) ** 2))
    chances = softmax(utility + PREFERENCE * np.log(population.density), axis=1)
    cell = np.concatenate(
        [rng.choice(len(lon), n, p=p) for n, p in zip(np.bincount(row), chances, strict=True)]
    )

    built = np.arange(ACTIVE_VESSELS + REPLACED_A_YEAR * (years - 1))
    power = POWER_GROWTH / REPLACED_A_YEAR * (built - built.mean()) + rng.normal(0, VESSEL_SD, len(built))
    vessel = REPLACED_A_YEAR * row + rng.integers(ACTIVE_VESSELS, size=records)

    shares, month_effects = np.array(list(SEASON.values())).T
    month = rng.choice(len(SEASON), records, p=shares)
    climate = 16.0 - month - 0.6 * (lat[cell] - _axis_latitude(lon[cell]))
    sst = (climate + rng.normal(0, 0.5, years)[row] + rng.normal(0, 1.5, records)).round(1)

    hauls = 1 + rng.poisson(MEAN_HAULS - 1, records)
    catchability = np.exp(power[vessel] + month_effects[month] - SST_CURVATURE * (sst - BEST_SST) ** 2)
    catch = hauls * catchability * draw_catch_rates(population, row, cell, ERROR_SD, rng)
    logbook = pd.DataFrame(
        {
            "year": population.years[row],
            "month": np.array(list(SEASON))[month],
            "vessel": np.array([f"V{number + 1:03d}" for number in built], dtype=object)[vessel],
            "lon": lon[cell],
            "lat": lat[cell],
            "sst": sst,
            "effort": hauls,
            "catch": np.ceil(catch * 1000) / 1000,  # to the kg; upwards, so that no catch becomes a zero
        }
    )
    return logbook.iloc[np.lexsort((vessel, month, row))].reset_index(drop=True)
