import numpy as np
import pytest

from simulate._fishery.population import matern_population, sea_cells


@pytest.fixture(scope="session")
def stock():
    """Eight years of the default truth on 1° cells."""
    return matern_population(np.random.default_rng(0), cells=sea_cells(size=1.0), years=range(2000, 2008))


@pytest.fixture(scope="session")
def nominal_index():
    """Gives Σ catch / Σ effort by year, as a table that `score_index` takes."""

    def table(records):
        sums = records.groupby("year")[["catch", "effort"]].sum()
        return (sums["catch"] / sums["effort"]).rename("index").reset_index()

    return table
