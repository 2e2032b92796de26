"""Fleets that fish a true population, and the logbooks they keep (Hsu's equations 2.9-2.11)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import softmax, xlogy

from cpue._common.errors import InputError, check_whole
from cpue._common.limits import check_limit
from cpue._geo.projection import EARTH_RADIUS
from simulate._fishery.population import Population

REMEMBERED_NEIGHBOURS = 30


@dataclass(frozen=True)
class Port:
    """The chance of fishing a cell falls by a factor e with every `reach_km` from here."""

    position: tuple[float, float]
    """Longitude and latitude, or x and y if the population has no degrees."""
    reach_km: float = 800.0

    def __post_init__(self) -> None:
        if not (self.reach_km > 0 and np.isfinite(self.position).all()):
            raise InputError(f"A port needs a position and a positive reach, not {self}.")


@dataclass(frozen=True)
class Closure:
    """A box closed to fishing from `first_year` to `last_year`, in the same coordinates as a `Port`."""

    west: float
    east: float
    south: float
    north: float
    first_year: float = -np.inf
    last_year: float = np.inf


@dataclass(frozen=True)
class Fleet:
    """How a fleet chooses its cells, with replacement, and what it catches. Patterns multiply together.

    The defaults are the thesis's random sampling.
    """

    records: int = 300
    """Records a year."""
    error_sd: float = 0.2
    preference: float = 0.0
    """φ: the chance of a cell is proportional to its true density to this power."""
    following: float = 0.0
    """The same power on last year's catch rates within about `memory_km`."""
    memory_km: float = 150.0
    port: Port | None = None
    closures: tuple[Closure, ...] = ()
    power_growth: float = 0.0
    """The yearly rise in fishing power, 0.02 for 2%. The logbook does not record it."""
    by_area: bool = False
    """Whether a cell's chance is also proportional to its area. In the thesis it is not."""

    def __post_init__(self) -> None:
        check_records(self.records, least=1)
        for name in ("error_sd", "preference", "following"):
            if not 0 <= getattr(self, name) < np.inf:
                raise InputError(f"The fleet's {name} must be 0 or more, not {getattr(self, name)}.")
        if not self.memory_km > 0:
            raise InputError(f"The fleet's memory_km must be positive, not {self.memory_km}.")
        if not -1 < self.power_growth < 1:
            raise InputError(
                f"The fleet's power_growth is a fraction, such as 0.02, not {self.power_growth}."
            )


def check_records(records: int, least: int) -> None:
    check_whole("The number of records", records, least)
    check_limit("simulated records", records, "The simulation")


def sample_logbook(population: Population, fleet: Fleet, rng: np.random.Generator) -> pd.DataFrame:
    """A simulated logbook: `year`, `lon, lat` (or `x, y`), `effort` and `catch`."""
    check_limit("simulated records", fleet.records * len(population.years), "The simulation")
    places = population.cells[["lon", "lat"] if "lon" in population.cells else ["x", "y"]]
    access = log_access(population, fleet, places)
    remembered = np.ones(len(places))
    logbook = []
    for row, year in enumerate(population.years):
        utility = (
            access[row]
            + xlogy(fleet.preference, population.density[row])
            + xlogy(fleet.following, remembered)
        )
        if not np.isfinite(utility).any():
            raise InputError(f"The fleet has no open cell in {year}. Make the closed areas smaller.")
        fished = rng.choice(len(places), fleet.records, p=softmax(utility))
        power = (1 + fleet.power_growth) ** (year - population.years[0])
        catch = power * draw_catch_rates(population, row, fished, fleet.error_sd, rng)
        logbook.append(places.iloc[fished].assign(year=year, effort=1.0, catch=catch))
        if fleet.following:
            remembered = remembered_rates(population.cells, fished, catch, fleet.memory_km)
    return pd.concat(logbook, ignore_index=True)[["year", *places, "effort", "catch"]]


def draw_catch_rates(
    population: Population, row: int | np.ndarray, cell: np.ndarray, error_sd: float, rng: np.random.Generator
) -> np.ndarray:
    """Lognormal or delta-lognormal rates whose mean is the density in each year (`row`) and cell."""
    rates = population.density[row, cell] * rng.lognormal(-(error_sd**2) / 2, error_sd, len(cell))
    if population.encounter is None:
        return rates
    chance = population.encounter[row, cell]
    return np.divide(rates, chance, out=np.zeros(len(cell)), where=rng.random(len(cell)) < chance)


def remembered_rates(
    cells: pd.DataFrame, fished: np.ndarray, catch: np.ndarray, memory_km: float
) -> np.ndarray:
    """The catch rate that a fleet expects in each cell: a Gaussian-weighted mean catch of the nearest fished cells.

    One record at the fleet's mean is added everywhere, so that unfished cells get the mean.
    """
    if not catch.any():
        return np.ones(len(cells))
    xy = cells[["x", "y"]].to_numpy(float)
    visited, visit = np.unique(fished, return_inverse=True)
    ranks = np.arange(min(REMEMBERED_NEIGHBOURS, len(visited))) + 1
    distance, nearest = KDTree(xy[visited]).query(xy, ranks)
    weight = np.exp(-0.5 * (distance / memory_km) ** 2)
    caught = (weight * np.bincount(visit, catch)[nearest]).sum(axis=1)
    return (caught + catch.mean()) / ((weight * np.bincount(visit)[nearest]).sum(axis=1) + 1)


def distance_to(cells: pd.DataFrame, position: tuple[float, float]) -> np.ndarray:
    """km from each cell: along a great circle if the cells have degrees, else on the plane."""
    if "lon" not in cells:
        return np.linalg.norm(cells[["x", "y"]].to_numpy(float) - position, axis=1)
    if abs(position[1]) > 90:
        raise InputError(f"The port's latitude is {position[1]}. Give the longitude first.")
    lon, lat = np.radians(cells[["lon", "lat"]].to_numpy(float)).T
    lon0, lat0 = np.radians(position)
    haversine = np.sin((lat - lat0) / 2) ** 2 + np.cos(lat) * np.cos(lat0) * np.sin((lon - lon0) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def log_access(population: Population, fleet: Fleet, places: pd.DataFrame) -> np.ndarray:
    """The part of each year's and cell's log chance that does not depend on the fish."""
    access = np.zeros(population.density.shape)
    if fleet.by_area:
        access += np.log(population.cells["area"].to_numpy())
    if fleet.port:
        access -= distance_to(population.cells, fleet.port.position) / fleet.port.reach_km
    across, up = places.to_numpy(float).T
    for box in fleet.closures:
        offset, width = across - box.west, box.east - box.west
        if "lon" in places:
            offset, width = offset % 360, width % 360 or width
        inside = (offset >= 0) & (offset <= width) & (up >= box.south) & (up <= box.north)
        during = (population.years >= box.first_year) & (population.years <= box.last_year)
        if not (inside.any() and during.any()):
            raise InputError(f"{box} covers none of the population's cells and years. Check its limits.")
        access[np.ix_(during, inside)] = -np.inf
    return access
