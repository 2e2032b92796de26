"""A true population: density in each cell and year, from Matérn fields or from a table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._geo.cells import cell_area
from cpue._geo.land import sea_share
from cpue._geo.projection import Projection
from simulate._fishery.matern import draw_matern

THESIS_YEARS = range(1997, 2020)


@dataclass(frozen=True, eq=False)
class Population:
    years: np.ndarray
    cells: pd.DataFrame
    """`x, y` in km and `area` in km², and `lon, lat` where known. It serves as a prediction grid."""
    density: np.ndarray
    """Expected catch for a unit of effort, zeros included: a row a year and a column a cell."""
    encounter: np.ndarray | None = None
    """The chance that a record catches anything, shaped as `density`. None if all do."""

    @property
    def biomass(self) -> np.ndarray:
        return self.density * self.cells["area"].to_numpy()

    @property
    def total(self) -> pd.Series:
        return pd.Series(self.biomass.sum(axis=1), pd.Index(self.years, name="year"), name="total")

    @property
    def index(self) -> pd.Series:
        """The true area-weighted index, with mean 1."""
        return (self.total / self.total.mean()).rename("index")

    @property
    def centre_of_gravity(self) -> np.ndarray:
        """x and y in km, a row a year."""
        return self.biomass @ self.cells[["x", "y"]].to_numpy() / self.total.to_numpy()[:, None]

    @property
    def effective_area(self) -> np.ndarray:
        return self.total.to_numpy() ** 2 / (self.biomass * self.density).sum(axis=1)

    def to_frame(self) -> pd.DataFrame:
        """A row for each year and cell, as `population_from_frame` takes."""
        frame = pd.DataFrame({"year": self.years}).merge(self.cells, how="cross")
        frame["density"] = self.density.ravel()
        if self.encounter is not None:
            frame["encounter"] = self.encounter.ravel()
        return frame


def sea_cells(
    west: float = 140, east: float = 170, south: float = 35, north: float = 50, size: float = 0.25
) -> pd.DataFrame:
    """The cells of a box that are mostly sea, with true areas. The default is the thesis's domain.

    The box runs east from `west`, so it may cross 180°.
    """
    width = (east - west) % 360 or 360
    if not (-90 <= south < north <= 90 and 0 < size <= min(width, north - south)):
        raise InputError(f"No cell of {size}° fits between latitudes {south} and {north}. Check the box.")
    centres = np.meshgrid(np.arange(size / 2, width, size), np.arange(south + size / 2, north, size))
    lon, lat = (centres[0].ravel() + west + 180) % 360 - 180, centres[1].ravel()
    at_sea = sea_share(lon, lat, size, size) > 0.5
    if not at_sea.any():
        raise InputError("The box contains no sea. Check the order west, east, south, north.")
    lon, lat = lon[at_sea], lat[at_sea]
    return _projected(pd.DataFrame({"lon": lon, "lat": lat, "area": cell_area(lat, size, size)}))


def matern_population(
    rng: np.random.Generator,
    *,
    cells: pd.DataFrame | None = None,
    years: Sequence[int] = THESIS_YEARS,
    range_km: float = 600.0,
    smoothness: float = 1.0,
    spatial_sd: float = 0.3,
    yearly_sd: float = 0.5,
    level_sd: float = 0.2,
) -> Population:
    """log density = a random walk with SD `level_sd` + a constant field + a new field each year."""
    if not all(0 <= sd <= 10 for sd in (spatial_sd, yearly_sd, level_sd)):
        raise InputError(
            f"Standard deviations must be from 0 to 10, not {spatial_sd}, {yearly_sd}, {level_sd}."
        )
    if len(years) == 0 or (np.diff(years) <= 0).any():
        raise InputError("A population needs one or more years, in rising order.")
    cells = sea_cells() if cells is None else cells
    level = np.cumsum(rng.normal(0, level_sd * np.sqrt(np.diff(years, prepend=years[0]))))
    xy = cells[["x", "y"]].to_numpy(float)
    fields = draw_matern(xy, len(years) + 1, rng, range_km=range_km, smoothness=smoothness)
    density = np.exp(level[:, None] + spatial_sd * fields[0] + yearly_sd * fields[1:])
    return Population(np.asarray(years), cells, density)


def population_from_frame(frame: pd.DataFrame) -> Population:
    """The population in a table of `year, area, density` with `lon, lat` or `x, y`, such as a fit predicts.

    Every year must have the same cells. A column `encounter` gives the chance of a catch above zero.
    """
    places = [name for pair in (("x", "y"), ("lon", "lat")) if set(pair) <= set(frame) for name in pair]
    if not places or not {"year", "area", "density"} <= set(frame) or frame.empty:
        raise InputError(
            "A population needs rows of year, area, density, and either lon and lat or x and y. "
            f"This table has {len(frame)} rows of: {', '.join(map(str, frame.columns))}."
        )
    table = _checked_numbers(frame[["year", *places, "area", "density", *({"encounter"} & set(frame))]])
    table = table.sort_values(["year", *places])
    _require(table, ~table.duplicated(["year", *places]), "repeats a cell within its year")
    years = table["year"].unique().astype(int)
    in_every_year = table.groupby([*places, "area"])["year"].transform("size") == len(years)
    _require(table, in_every_year, "has a cell that is missing, or of another area, in some year")

    cells = table[[*places, "area"]].iloc[: len(table) // len(years)].reset_index(drop=True)
    by_year = {
        name: table[name].to_numpy().reshape(len(years), -1)
        for name in ("density", "encounter")
        if name in table
    }
    empty = by_year["density"].max(axis=1) == 0
    if empty.any():
        raise InputError(f"The population has no fish in {years[empty][0]}. Leave that year out.")
    return Population(years, cells if "x" in cells else _projected(cells), **by_year)


def _checked_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    table = frame.apply(pd.to_numeric, errors="coerce").astype(float).reset_index(drop=True)
    for name in table:
        _require(table, np.isfinite(table[name]), f"has no number for {name}")
    _require(table, table["year"] % 1 == 0, "has a year that is not whole")
    _require(table, table["area"] > 0, "has an area of zero or less")
    _require(table, table["density"] >= 0, "has a negative density (is it a logarithm?)")
    if "lat" in table:
        _require(table, table["lat"].abs() <= 90, "has a latitude beyond 90°")
    if "encounter" in table:
        possible = (table["encounter"] > 0) | (table["density"] == 0)
        _require(
            table, table["encounter"].between(0, 1) & possible, "has an impossible encounter probability"
        )
    return table


def _require(table: pd.DataFrame, holds: pd.Series, fault: str) -> None:
    if not holds.all():
        raise InputError(f"Row {table.index[~holds][0] + 1} of the population {fault}. Correct the table.")


def _projected(cells: pd.DataFrame) -> pd.DataFrame:
    lon, lat = cells["lon"].to_numpy(), cells["lat"].to_numpy()
    x, y = Projection.centred_on(lon, lat).forward(lon, lat)
    return cells.assign(x=x, y=y)[["x", "y", "lon", "lat", "area"]]
