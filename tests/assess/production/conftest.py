import numpy as np
import pandas as pd
import pytest

from assess._production.model import build_model
from assess._production.specification import parse_specification
from assess._production.stock import join_by_year
from cpue._common.index import Index

YEARS = np.arange(2000, 2012)
SST = pd.DataFrame({"sst": 15 + np.sin(np.arange(16.0))}, np.arange(1998, 2014))


@pytest.fixture
def catch():
    return pd.Series(np.linspace(50, 120, len(YEARS)), YEARS)


@pytest.fixture
def indices():
    """A CPUE with a gap and a covariance, a short one, and a survey that runs a year past the catch."""
    rng = np.random.default_rng(1)
    years = np.delete(YEARS, 4)
    covariance = 0.04 * 0.7 ** np.abs(years[:, None] - years)
    return [
        Index("long", years, rng.lognormal(0, 0.2, 11), np.full(11, 0.2), covariance),
        Index("short", YEARS[-3:], rng.lognormal(2, 0.2, 3)),
        Index("survey", YEARS[-6:] + 1, rng.lognormal(-1, 0.2, 6), rng.uniform(0.1, 0.3, 6)),
    ]


@pytest.fixture
def model_of(catch, indices):
    def build(case, catch=catch, indices=indices):
        specification = parse_specification(case)
        return build_model("test", specification, join_by_year(specification, catch, indices), SST)

    return build
