"""The index's error with and without --barrier, when a simulated stock has opposite trends on two sides of a spit.

python benchmarks/barrier.py [LOGBOOKS]

The sea is 60 km by 100 km. A spit 2 km wide runs north through its middle for 80 km. Log density falls by 0.25 a year
west of the spit and rises as fast east of it, and the two trends blend north of its tip. The error is the root mean
square error of the log index. A GLM that is told each record's side shows the error that the noise alone causes.
"""

import logging
import sys
from itertools import product

import geopandas
import numpy as np
import pandas as pd
import shapely

import cpue

SPIT = shapely.box(-1, -100, 1, 80)
YEARS = np.arange(2001, 2009)
TREND = 0.25
RECORDS_A_YEAR = (100, 1000)
NOISE = 0.5
KNOTS = 60
# The share of the records on the west side, and the km of unfished water east of the spit.
FLEETS = {"even": (0.5, 0.0), "mostly west": (0.9, 0.0), "east shore unfished": (0.5, 15.0)}


def log_density(frame: pd.DataFrame) -> pd.Series:
    blending = np.maximum(frame["y"] - 80, 1e-6)
    return TREND * (frame["year"] - YEARS.mean()) * np.tanh(frame["x"] / blending)


def at_sea(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[~shapely.intersects_xy(SPIT, frame["x"], frame["y"])]


def simulated_logbook(seed: int, each: int, west_share: float, unfished: float) -> pd.DataFrame:
    rng, count = np.random.default_rng(seed), each * len(YEARS)
    is_west, across = rng.random(count) < west_share, rng.random(count)
    places = {
        "x": np.where(is_west, -30 * across, unfished + (30 - unfished) * across),
        "y": rng.uniform(0, 100, count),
    }
    records = at_sea(pd.DataFrame({"year": np.repeat(YEARS, each), **places, "effort": 1.0}))
    return records.assign(catch=np.exp(log_density(records) + rng.normal(0, NOISE, len(records))))


def index_errors(records: pd.DataFrame) -> dict[str, float]:
    x, y = np.meshgrid(np.arange(-28, 30, 4.0), np.arange(2, 100, 4.0))
    grid = at_sea(pd.DataFrame({"x": x.ravel(), "y": y.ravel(), "area": 16.0}))
    truth = np.array([np.exp(log_density(grid.assign(year=year))).sum() for year in YEARS])
    records, grid = (frame.assign(east=1.0 * (frame["x"] > 0)) for frame in (records, grid))
    land = geopandas.GeoDataFrame(geometry=[SPIT])
    results = {
        "no barrier": cpue.standardize(records, grid=grid, knots=KNOTS),
        "barrier": cpue.standardize(records, grid=grid, knots=KNOTS, barrier=land),
        "told the sides": cpue.standardize(records, grid=grid, method="glm", density="factor(year):east"),
    }
    return {
        name: float(np.sqrt(np.mean(np.log(result.index["index"] * truth.mean() / truth) ** 2)))
        for name, result in results.items()
    }


def main(logbooks: int) -> None:
    logging.getLogger("cpuekit").setLevel(logging.ERROR)
    for each, (fleet, habits) in product(RECORDS_A_YEAR, FLEETS.items()):
        errors = pd.DataFrame(
            [index_errors(simulated_logbook(seed, each, *habits)) for seed in range(logbooks)]
        )
        means, spread = errors.mean(), errors.sem()
        listing = ", ".join(f"{name} {means[name]:.3f} ± {spread[name]:.3f}" for name in errors)
        ratio = means["barrier"] / means["no barrier"]
        print(f"{each} records a year, {fleet}: {listing}; ratio {ratio:.2f}", flush=True)


if __name__ == "__main__":
    main(int([*sys.argv, "20"][1]))
