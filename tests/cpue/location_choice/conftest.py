from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from cpue._logbook.logbook import read_logbook
from cpue._model.setup import Options
from cpue._options.model import ModelInputs
from cpue._preparation.prepare import prepare
from cpue._treatments import treatment_for
from simulate._fishery.changes import with_zeros
from simulate._fishery.population import Population, matern_population
from simulate._fishery.sampling import Fleet
from simulate._fishery.voyages import Skippers, sail_logbook


@dataclass
class Fishery:
    population: Population
    records: pd.DataFrame

    @property
    def grid(self):
        return self.population.cells

    def logbook(self, records=None):
        return read_logbook(self.records if records is None else records, x="x", y="y")

    def setup(self, records=None, closures=None, method="location-choice", **options):
        chosen = Options(**{"method": method, "knots": 12} | options)
        setup = prepare(self.logbook(records), chosen, ModelInputs(grid=self.grid, closures=closures))[1]
        return treatment_for(method).prepare(setup)


@pytest.fixture(scope="session")
def fishery():
    """Makes a simulated fishery on a square of cells that is 1,200 km wide."""

    def make(seed=0, years=4, records=60, side=8, zeros=0.0, following=0.0, closures=(), **skippers):
        rng, size = np.random.default_rng(seed), 1200 / side
        x, y = (axis.ravel() for axis in np.meshgrid(*[size * (np.arange(side) + 0.5)] * 2))
        cells = pd.DataFrame({"x": x, "y": y, "area": size**2})
        population = with_zeros(matern_population(rng, cells=cells, years=range(2001, 2001 + years)), zeros)
        fleet = Fleet(records, 0.4, following=following, closures=closures)
        habits = Skippers(**{"steaming": 300, "days": 15} | skippers)
        return Fishery(population, sail_logbook(population, fleet, habits, rng))

    return make
