"""How often the 95% intervals of `--category` hold the true proportions, on simulated surveys.

    python benchmarks/compositions.py [REPLICATES]

Three ages are caught in the same 100 hauls a year, for five years. Each has a lasting and a yearly Matérn field,
drawn on the grid and not on the model's mesh, and a delta-gamma catch. In the `independent` design the ages share
nothing, as the model assumes. In the `shared` one, half of every variance is common to them.
"""

import logging
import sys

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import expit, kv

import cpuekit
from cpue._derived.composition import proportion_limits

AXIS = np.arange(12) * 50.0
GRID = pd.DataFrame({"x": np.tile(AXIS, 12), "y": np.repeat(AXIS, 12), "area": 2500.0})
RANGE, SPATIAL_SD, YEARLY_SD, SHAPE = 300.0, 0.6, 0.4, 2.0
LEVELS = np.log([6.0, 3.0, 1.0])
YEARS, HAULS = range(2001, 2006), 100
DESIGNS = {"independent": 0.0, "shared": 0.5}


def survey(rng: np.random.Generator, shared: float) -> tuple[pd.DataFrame, np.ndarray]:
    """The records, and the true proportions by year and age."""
    scaled = np.sqrt(8) / RANGE * cdist(GRID[["x", "y"]], GRID[["x", "y"]]) + 1e-9
    root = np.linalg.cholesky(scaled * kv(1, scaled) + 1e-8 * np.eye(len(GRID)))

    def fields(sd: float) -> np.ndarray:
        white = rng.standard_normal((len(LEVELS) + 1, len(GRID)))
        return sd * (np.sqrt(shared) * white[0] + np.sqrt(1 - shared) * white[1:]) @ root.T

    lasting, chance = fields(SPATIAL_SD), expit(1 + fields(SPATIAL_SD))
    frames, truth = [], []
    for year in YEARS:
        amount = np.exp((LEVELS + rng.normal(0, 0.5, len(LEVELS)))[:, None] + lasting + fields(YEARLY_SD))
        truth.append((chance * amount).sum(axis=1) / (chance * amount).sum())
        cells = rng.integers(len(GRID), size=HAULS)
        common = rng.gamma(SHAPE * shared, 1 / SHAPE, HAULS)
        for age in range(len(LEVELS)):
            noise = common + rng.gamma(SHAPE * (1 - shared), 1 / SHAPE, HAULS)
            catch = amount[age, cells] * noise * (rng.random(HAULS) < chance[age, cells])
            frames.append(GRID.loc[cells, ["x", "y"]].assign(year=year, age=age, effort=1.0, catch=catch))
    return pd.concat(frames, ignore_index=True), np.ravel(truth)


def replicate(seed: int, shared: float) -> dict[str, float]:
    records, truth = survey(np.random.default_rng(seed), shared)
    options = {"family": "delta-gamma", "encounter_spatiotemporal": "off", "knots": 40, "grid": GRID}
    result = cpuekit.standardize(records, category="age", workers=1, **options)  # type: ignore[arg-type]
    table = proportion_limits(result.tables["composition"])
    return {
        "converged": result.converged,
        "logit": ((table["lower"] < truth) & (truth < table["upper"])).mean(),
        "symmetric": ((table["proportion"] - truth).abs() < 1.96 * table["se"]).mean(),
    }


if __name__ == "__main__":
    logging.getLogger("cpuekit").setLevel(logging.ERROR)
    for name, share in DESIGNS.items():
        found = pd.DataFrame(
            replicate(seed, share) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 40)
        )
        print(name, found.astype(float).agg(["mean", "sem"]).round(3), sep="\n", flush=True)
