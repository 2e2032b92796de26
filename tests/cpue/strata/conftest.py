import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def fishery():
    """Simulated lognormal records on 1° cells from 150°E, 30°N, whose log CPUE is `effect(column, row)`."""

    def make(effect=lambda column, row: 0.2 * column, *, records=900, shape=(8, 6), noise=0.4, seed=0):
        rng = np.random.default_rng(seed)
        column, row = (rng.integers(0, size, records) for size in shape)
        year, effort = rng.integers(2000, 2004, records), rng.uniform(1, 3, records)
        rate = np.exp(effect(column, row) + 0.2 * (year - 2000) + rng.normal(0, noise, records))
        places = {"lon": 150.5 + column, "lat": 30.5 + row}
        return pd.DataFrame({"year": year, **places, "catch": rate * effort, "effort": effort})

    return make
