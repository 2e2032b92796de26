"""How often the 95% intervals hold the true index under `--weights 1/n`, when a few cells have most records.

    python benchmarks/weights_coverage.py [REPLICATES]

There are 400 simulated records a year for six years on 36 cells, whose popularity is lognormal with an SD of 1.5.
The GLMs have an effect for each cell, and their stock has a lasting pattern. That of `spde` has yearly fields too.
`as counts` gives the same weights as a column, so its errors are those of sdmTMB and glmmTMB.
"""

import logging
import sys

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import kv

import cpuekit

AXIS = np.arange(6) * 100.0
GRID = pd.DataFrame({"x": np.tile(AXIS, 6), "y": np.repeat(AXIS, 6), "area": 1e4})
YEARS, EACH, RANGE = np.arange(2001, 2007), 400, 300.0
BY_SQUARE = {"method": "glm", "covariates": "factor(square)"}
MODELS: dict[str, dict] = {
    "glm, lognormal": BY_SQUARE | {"family": "lognormal"},
    "glm, Tweedie": BY_SQUARE | {"family": "tweedie"},
    "spde, lognormal": {"family": "lognormal", "knots": 30},
}


def logbook(rng: np.random.Generator, options: dict) -> tuple[pd.DataFrame, np.ndarray]:
    """The records with their weights of 1/n in a column, and the true index."""
    scaled = np.sqrt(8) / RANGE * cdist(GRID[["x", "y"]], GRID[["x", "y"]]) + 1e-9
    root = np.linalg.cholesky(scaled * kv(1, scaled))
    lasting, *yearly = rng.standard_normal((len(YEARS) + 1, len(GRID))) @ root.T
    changes = 0.3 * np.array(yearly) * ("knots" in options) + rng.normal(0, 0.3, (len(YEARS), 1))
    density, popularity = np.exp(1 + 0.5 * lasting + changes), rng.lognormal(0, 1.5, len(GRID))
    year = np.repeat(np.arange(len(YEARS)), EACH)
    square = rng.choice(len(GRID), len(year), p=popularity / popularity.sum())
    mean = density[year, square]
    catch = mean * rng.lognormal(-(0.7**2) / 2, 0.7, len(mean))
    if options["family"] == "tweedie":  # with a power of 1.5 and a dispersion of 1
        catch = rng.gamma(rng.poisson(2 * np.sqrt(mean)), np.sqrt(mean) / 2)
    records = GRID.loc[square, ["x", "y"]].assign(year=YEARS[year], square=square, effort=1.0, catch=catch)
    shares = 1 / records.groupby(["year", "square"])["catch"].transform("size")
    return records.assign(share=shares / shares.mean()), density.sum(axis=1) / density.sum(axis=1).mean()


def replicate(seed: int, options: dict) -> dict[str, float]:
    records, truth = logbook(np.random.default_rng(seed), options)
    found = {}
    for name, weights in {"1/n": "1/n", "as counts": "share"}.items():
        index = cpuekit.standardize(records, grid=GRID, weights=weights, **options).index
        found[name] = ((index["lower"] < truth) & (truth < index["upper"])).mean()
    return found


if __name__ == "__main__":
    logging.getLogger("cpuekit").setLevel(logging.ERROR)
    for label, model in MODELS.items():
        table = pd.DataFrame(
            replicate(seed, model) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 30)
        )
        print(label, table.agg(["mean", "sem"]).round(3).to_string(), sep="\n", flush=True)
