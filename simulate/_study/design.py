"""A simulation study (Hsu, section 2.2.8): the truth, the fleet and the logbook of each replicate."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpue._model.setup import Options
from simulate._fishery.changes import with_contraction, with_range_shift, with_zeros
from simulate._fishery.population import Population, matern_population
from simulate._fishery.sampling import Fleet, sample_logbook

_POPULATION, _FLEET, _ESTIMATOR = range(3)


@dataclass(frozen=True, eq=False)
class Study:
    """Everything but the preference, the replicate and the method, which together name one fit.

    Random numbers come from the seed and that name alone, so a fit is the same in any larger study.
    With no fixed `truth`, each replicate draws a Matérn population on `cells`, shared by all preferences.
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

    def population(self, replicate: int) -> Population:
        population = self.truth or matern_population(self._rng(replicate, _POPULATION), cells=self.cells)
        if self.contraction:
            population = with_contraction(population, self.contraction)
        if any(self.shift):
            population = with_range_shift(population, east_km=self.shift[0], north_km=self.shift[1])
        return with_zeros(population, self.zeros) if self.zeros else population

    def logbook(self, population: Population, preference: float, replicate: int) -> pd.DataFrame:
        bits = int(np.float64(preference + 0.0).view(np.uint64))
        rng = self._rng(replicate, _FLEET, bits)
        return sample_logbook(population, replace(self.fleet, preference=preference), rng)

    @property
    def grid(self) -> pd.DataFrame:
        """The domain as a user would give it. It is all that an estimator learns of the truth."""
        return self.cells[["lon", "lat", "area"] if "lon" in self.cells else ["x", "y", "area"]]

    def estimator_seed(self, replicate: int) -> int:
        return int(self._rng(replicate, _ESTIMATOR).integers(2**31))

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
