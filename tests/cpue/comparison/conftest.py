import numpy as np
import pandas as pd
import pytest

import cpuekit
from cpue._model.setup import Options
from cpue._options.model import ModelInputs
from cpue._preparation.prepare import prepare


@pytest.fixture(scope="session")
def records():
    """Simulated, with efforts that vary far more than CPUE does."""
    rng, count = np.random.default_rng(0), 600
    column, row, year = (rng.integers(0, size, count) for size in (8, 6, 3))
    effort, sst = rng.lognormal(0, 2, count), rng.normal(size=count)
    rate = np.exp(0.2 * column + 0.3 * year + 0.3 * sst + rng.normal(0, 0.5, count))
    frame = pd.DataFrame({"year": 2000 + year, "lon": 150.5 + column, "lat": 30.5 + row, "sst": sst})
    return frame.assign(effort=effort, catch=rate * effort)


@pytest.fixture(scope="session")
def setup_of():
    def make(records, **options):
        return prepare(cpuekit.read_logbook(records), Options(**options), ModelInputs())[1]

    return make
