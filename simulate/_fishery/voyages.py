"""Fleets whose vessels move day by day, and the logbooks they keep."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from simulate._fishery.population import Population
from simulate._fishery.sampling import Fleet, distance_to, draw_catch_rates, log_access, remembered_rates

SHARING_KM = 100.0
NOISE_KM = 100.0
NOISE_WAVES = 8
SEASON_OPENS = "08-01"


@dataclass(frozen=True)
class Skippers:
    """How each vessel picks the day's cell. The terms add up in the log of a cell's chance."""

    sonar: float = 0.0
    """The power on the true density, in the first year."""
    last_sonar: float | None = None
    """That power in the last year, if it changes. It changes by the same amount each year."""
    noise: float = 0.0
    """The SD of the sonar's error in log density. It is smooth in space, and new for each vessel and day."""
    sharing: float = 0.0
    """The power on the whole fleet's catch rates so far this season."""
    steaming: float = np.inf
    """The chance falls by a factor e with every so many km from the last position, or at first from port."""
    ground: float = np.inf
    """No cell is fished that is more km than this from port, in the first year."""
    last_ground: float | None = None
    stay: float = 0.0
    """A vessel stays in its cell until its catch is under this share of its mean catch of the season."""
    days: int = 30

    def __post_init__(self) -> None:
        for name in ("sonar", "last_sonar", "noise", "sharing", "stay"):
            if not 0 <= (getattr(self, name) or 0) < 1000:
                raise InputError(f"The fleet's {name} must be from 0 to 1000, not {getattr(self, name)}.")
        for name in ("steaming", "ground", "last_ground"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(
                    f"The fleet's {name} must be a positive number of km, not {getattr(self, name)}."
                )
        if self.last_ground is not None and self.ground == np.inf:
            raise InputError("The fleet's last_ground needs its ground in the first year too. Give both.")
        if self.days not in range(1, 151):
            raise InputError(f"The fleet's days must be a whole number from 1 to 150, not {self.days}.")


def sail_logbook(
    population: Population, fleet: Fleet, skippers: Skippers, rng: np.random.Generator
) -> pd.DataFrame:
    """A simulated logbook with a `date` and a `vessel` for each record. `fleet.preference` is not read."""
    years, cells = population.years, population.cells
    check_limit("simulated records", fleet.records * len(years), "The simulation")
    places = cells[["lon", "lat"] if "lon" in cells else ["x", "y"]]
    access = log_access(population, fleet, places)
    if skippers.ground < np.inf:
        if fleet.port is None:
            raise InputError("The fleet's ground is measured from its port. Give --port.")
        limits = _by_year(skippers.ground, skippers.last_ground, years)
        access[distance_to(cells, fleet.port.position) > limits[:, None]] = -np.inf
    sonar = _by_year(skippers.sonar, skippers.last_sonar, years)
    remembered, seasons = np.ones(len(cells)), []
    for row, year in enumerate(years):
        seasonal_utility = (
            access[row] + xlogy(sonar[row], population.density[row]) + xlogy(fleet.following, remembered)
        )
        if not np.isfinite(seasonal_utility).any():
            raise InputError(f"The fleet has no open cell in {year}. Make the closed areas smaller.")
        fished, catch = _season(population, row, seasonal_utility, sonar[row], fleet, skippers, rng)
        day, vessel = np.divmod(np.arange(fleet.records), _vessels(fleet, skippers))
        seasons.append(
            places.iloc[fished].assign(
                year=year,
                date=(np.datetime64(f"{year:04d}-{SEASON_OPENS}") + day).astype(str),
                vessel=[f"V{number + 1:03d}" for number in vessel],
                effort=1.0,
                catch=catch * (1 + fleet.power_growth) ** (year - years[0]),
            )
        )
        if fleet.following:
            remembered = remembered_rates(cells, fished, catch, fleet.memory_km)
    return pd.concat(seasons, ignore_index=True)[["year", "date", "vessel", *places, "effort", "catch"]]


def _vessels(fleet: Fleet, skippers: Skippers) -> int:
    return -(-fleet.records // int(skippers.days))


def _by_year(first: float, last: float | None, years: np.ndarray) -> np.ndarray:
    return np.interp(years, years[[0, -1]], [first, first if last is None else last])


def _season(
    population: Population,
    row: int,
    seasonal_utility: np.ndarray,
    sonar: float,
    fleet: Fleet,
    skippers: Skippers,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The cell and the catch of each record, by day and then by vessel."""
    xy, vessels = population.cells[["x", "y"]].to_numpy(float), _vessels(fleet, skippers)
    distance = np.zeros((vessels, len(xy)))
    if fleet.port:
        distance += distance_to(population.cells, fleet.port.position)
    nearby_catch, nearby_records = np.zeros((2, len(xy)))
    fished: list[np.ndarray] = []
    catches: list[np.ndarray] = []
    for day in range(-(-fleet.records // vessels)):
        utility = seasonal_utility - distance / skippers.steaming
        if skippers.sharing and (mean := np.mean(catches) if day else 0.0):
            utility += skippers.sharing * np.log((nearby_catch + mean) / (nearby_records + 1))
        if skippers.noise:
            utility += sonar * skippers.noise * _smooth_noise(xy, vessels, rng)
        chosen = (utility + rng.gumbel(size=utility.shape)).argmax(axis=1)
        if skippers.stay and day:
            stays = (catches[-1] > 0) & (catches[-1] >= skippers.stay * np.mean(catches, axis=0))
            chosen = np.where(stays, fished[-1], chosen)
        fished.append(chosen)
        catches.append(draw_catch_rates(population, row, chosen, fleet.error_sd, rng))
        distance = cdist(xy[chosen], xy)
        if skippers.sharing:
            nearness = np.exp(-0.5 * (distance / SHARING_KM) ** 2)
            nearby_catch += catches[-1] @ nearness
            nearby_records += nearness.sum(axis=0)
    return np.concatenate(fished)[: fleet.records], np.concatenate(catches)[: fleet.records]


def _smooth_noise(xy: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` fields of variance 1, each a sum of waves in random directions."""
    frequencies = rng.normal(0, 1 / NOISE_KM, (count, NOISE_WAVES, 2))
    phases = rng.uniform(0, 2 * np.pi, (count, NOISE_WAVES, 1))
    return np.sqrt(2 / NOISE_WAVES) * np.cos(frequencies @ xy.T + phases).sum(axis=1)
