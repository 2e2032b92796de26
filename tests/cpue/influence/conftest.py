import numpy as np
import pandas as pd
import pytest

import cpuekit


def drifting_fleet(records=3000, years=10, vessels=30, power=0.04, zeros=False, seed=0):
    """Better vessels replace worse ones, and the fleet drifts east, later and into warmer water."""
    rng = np.random.default_rng(seed)
    elapsed = rng.integers(0, years, records)
    progress = elapsed / (years - 1)
    vessel = ((0.6 * progress + 0.4 * rng.random(records)) * vessels).astype(int)
    x, y = 100 * rng.beta(1 + 2 * progress, 3 - 2 * progress), rng.uniform(0, 100, records)
    month = 6 + rng.binomial(3, 0.3 + 0.4 * progress)
    sst = rng.normal(12 + 2 * progress, 2)
    skill = power * (years - 1) / 0.6 * np.arange(vessels) / vessels + rng.normal(0, 0.05, vessels)
    level = rng.normal(0, 0.3, years)[elapsed]
    patch = rng.normal(0, 0.3, years)[elapsed] * np.sin(y / 20)
    eta = level + skill[vessel] + 0.15 * month - 0.02 * (sst - 14) ** 2 + np.sin(x / 40) + patch
    effort = rng.uniform(1, 3, records)
    catch = effort * np.exp(eta + rng.normal(0, 0.4, records))
    if zeros:
        catch *= rng.random(records) < 1 / (1 + np.exp(-0.4 * (sst - 11)))
    columns = {"x": x, "y": y, "month": month, "sst": sst, "effort": effort, "catch": catch}
    names = [f"Maru {number:03}" for number in vessel]
    return pd.DataFrame({"year": 1950 + elapsed, "vessel": names, **columns, "skill": skill[vessel]})


def analysis_of(frame, **options):
    return cpuekit.standardize(cpuekit.read_logbook(frame, x="x", y="y"), **options)._analysis


@pytest.fixture(scope="session")
def fleet():
    return drifting_fleet


@pytest.fixture(scope="session")
def analyse():
    return analysis_of


@pytest.fixture(scope="session")
def spatial():
    return analysis_of(drifting_fleet(), covariates="sst + I(sst^2) + factor(month) + (1|vessel)", knots=40)
