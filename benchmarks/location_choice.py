"""The cost of location-choice on a large simulated logbook, and what sampling and pooling do to its index.

python benchmarks/location_choice.py speed
python benchmarks/location_choice.py sampling
"""

import sys
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from whole_process import cpuekit

import cpue
from cpue._treatments.location_choice import choices
from simulate._fishery.fleets import FLEETS, GROUND
from simulate._fishery.population import Population, matern_population, sea_cells
from simulate._fishery.sampling import Fleet
from simulate._fishery.voyages import Skippers, sail_logbook


def fishery(years: int, records: int, cell: float, days: int) -> tuple[Population, pd.DataFrame]:
    """The mixed fleet, without its closure."""
    rng, mixed = np.random.default_rng(0), FLEETS["mixed"]
    population = matern_population(rng, cells=sea_cells(*GROUND[:4], cell), years=range(2001, 2001 + years))
    fleet = Fleet(records, 0.5, following=mixed.following, port=mixed.port)
    return population, sail_logbook(population, fleet, Skippers(**vars(mixed.skippers) | {"days": days}), rng)


def speed() -> None:
    """100,000 records: 50 vessels for 100 days in each of 20 years, on 3,200 cells."""
    population, records = fishery(20, 5000, 0.25, 100)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        records.to_csv(folder / "simulated.csv", index=False)
        population.cells[["lon", "lat", "area"]].to_csv(folder / "grid.csv", index=False)
        for method in ("spde", "location-choice"):
            options = ["--method", method, "--covariates", "(1|vessel)", "--grid", folder / "grid.csv"]
            cost = cpuekit("standardize", folder / "simulated.csv", *options, "--out", folder / method)
            error = pd.read_csv(folder / method / "index.csv")["index"] - population.index.to_numpy()
            print(f"{method}: {cost}, RMSE {np.sqrt(np.mean(error**2)):.3f}", flush=True)


def sampling() -> None:
    """Against the model in which every choice is among all the cells."""
    population, records = fishery(6, 240, 0.5, 30)

    def index(**settings: Any) -> pd.DataFrame:
        with mock.patch.multiple(choices, **settings):
            grid = population.cells[["lon", "lat", "area"]]
            return cpue.standardize(records, method="location-choice", grid=grid, knots=50).index

    def all_places(chances: np.ndarray, *_: object) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        row, place = np.nonzero(chances)
        return row, place, np.zeros(len(row))

    with mock.patch.object(choices, "_sample", all_places):
        exact = index(PILOT_ROWS=1000)
    cases = {
        f"{choices.SAMPLED} sampled cells": {"SAMPLED": choices.SAMPLED},
        f"{choices.FEWEST_SAMPLED} sampled cells": {"SAMPLED": choices.FEWEST_SAMPLED},
        "cells pooled in fours": {"MOST_PLACES": len(population.cells) // 4, "PLACES_A_VERTEX": 0},
    }
    for name, settings in cases.items():
        found = index(**settings)
        change = np.log(found["index"] / exact["index"]).abs()
        print(
            f"{name}: the index moves by at most {change.max():.1%}, or {(change / exact['se_log']).max():.2f} SE; "
            f"its SE by {(found['se_log'] / exact['se_log']).mean() - 1:+.1%} on average",
            flush=True,
        )


if __name__ == "__main__":
    {"speed": speed, "sampling": sampling}[sys.argv[1]]()
