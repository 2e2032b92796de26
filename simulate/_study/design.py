"""A simulation study (Hsu, section 2.2.8): the truth, the fleet and the logbook of each replicate."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING
from uuid import UUID, uuid4

import numpy as np
import pandas as pd

from cpue._model.setup import Options
from simulate._fishery.changes import with_contraction, with_range_shift, with_zeros
from simulate._fishery.fleets import YEARS
from simulate._fishery.patches import patchy_population
from simulate._fishery.population import THESIS_YEARS, Population, matern_population
from simulate._fishery.sampling import Fleet, sample_logbook
from simulate._fishery.voyages import Skippers, sail_logbook

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

_POPULATION, _FLEET, _ESTIMATOR = range(3)


@dataclass(frozen=True, eq=False)
class Study:
    """Everything but the preference, the replicate and the method, which together name one fit.

    Random numbers come from the seed and that name alone, so a fit is the same in any larger study.
    With no fixed `truth`, each replicate draws a Matérn population on `cells`, shared by all preferences.
    With `skippers` the vessels move day by day, and the preference is not read.
    """

    cells: pd.DataFrame
    truth: Population | None
    fleet: Fleet
    model: Options
    shift: tuple[float, float] = (0.0, 0.0)
    contraction: float = 0.0
    zeros: float = 0.0
    assess: bool = False
    seed: int = 0
    skippers: Skippers | None = None
    patchy: bool = False
    identity: UUID = field(default_factory=uuid4, init=False)  # the same in the copy that each task gets

    def population(self, replicate: int) -> Population:
        draw = patchy_population if self.patchy else matern_population
        years = THESIS_YEARS if self.skippers is None else YEARS
        population = self.truth or draw(self._rng(replicate, _POPULATION), cells=self.cells, years=years)
        if self.contraction:
            population = with_contraction(population, self.contraction)
        if any(self.shift):
            population = with_range_shift(population, east_km=self.shift[0], north_km=self.shift[1])
        return with_zeros(population, self.zeros) if self.zeros else population

    def logbook(self, population: Population, preference: float, replicate: int) -> pd.DataFrame:
        if self.skippers is not None:
            return sail_logbook(population, self.fleet, self.skippers, self._rng(replicate, _FLEET))
        bits = int(np.float64(preference + 0.0).view(np.uint64))
        rng = self._rng(replicate, _FLEET, bits)
        return sample_logbook(population, replace(self.fleet, preference=preference), rng)

    @property
    def grid(self) -> pd.DataFrame:
        """The domain as a user would give it. It is all that an estimator learns of the truth."""
        return self.cells[["lon", "lat", "area"] if "lon" in self.cells else ["x", "y", "area"]]

    def closed_areas(self, years: np.ndarray) -> "GeoDataFrame | None":
        """The closures as a user would give them to --closures."""
        if not self.fleet.closures:
            return None
        import geopandas
        import shapely

        boxes, degrees = self.fleet.closures, "lon" in self.cells
        limits = {
            "first_year": [int(np.ceil(max(box.first_year, years[0]))) for box in boxes],
            "last_year": [int(min(box.last_year, years[-1])) for box in boxes],
        }
        shapes = [
            shapely.box(box.west, box.south, box.east + 360 * (degrees and box.east < box.west), box.north)
            for box in boxes
        ]
        # Short edges, so that a box wider than 180° is not read as crossing that meridian.
        return geopandas.GeoDataFrame(limits, geometry=shapely.segmentize(shapes, 90.0))

    def estimator_seed(self, replicate: int) -> int:
        return int(self._rng(replicate, _ESTIMATOR).integers(2**31))

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
