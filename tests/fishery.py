"""A small simulated fishery with a known truth, which shares no code with the estimator."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import kv

SIDE = 12
AXIS = np.arange(SIDE) * 50.0
GRID = pd.DataFrame({"x": np.tile(AXIS, SIDE), "y": np.repeat(AXIS, SIDE), "area": 2500.0})
_SCALED = np.sqrt(8) / 300 * cdist(GRID[["x", "y"]], GRID[["x", "y"]]) + 1e-9
_ROOT = np.linalg.cholesky(_SCALED * kv(1, _SCALED) + 1e-8 * np.eye(len(GRID)))


def field(rng, sd):
    """A Matérn field of range 300 km on the grid."""
    return sd * _ROOT @ rng.standard_normal(len(GRID))


def fishery(seed=0, years=5, each=150, spatial=0.5, yearly=0.4, noise=0.4, zeros=False, extra=None):
    """Records, and the true totals by year. `extra` is a (years, cells) addition to log density."""
    rng = np.random.default_rng(seed)
    lasting, power = field(rng, spatial), rng.normal(0, 0.3, 8)
    frames, truth = [], {}
    for number, year in enumerate(range(2001, 2001 + years)):
        log_density = (
            1 + rng.normal(0, 0.3) + lasting + field(rng, yearly) + (0 if extra is None else extra[number])
        )
        truth[year] = GRID["area"] @ np.exp(log_density)
        cell, vessel = rng.integers(len(GRID), size=each), rng.integers(8, size=each)
        effort, sst = rng.uniform(0.5, 2, each), rng.normal(14, 2, each)
        mean = effort * np.exp(log_density[cell] + power[vessel] + 0.1 * (sst - 14))
        catch = mean * rng.lognormal(-(noise**2) / 2, noise, each)
        if zeros:
            catch *= rng.random(each) < 1 / (1 + np.exp(-2 * (log_density[cell] - 0.5)))
        columns = {"year": year, "month": rng.integers(1, 13, each), "vessel": [f"V{v}" for v in vessel]}
        frames.append(
            GRID.loc[cell, ["x", "y"]].assign(
                **columns, sst=sst, effort=effort, catch=catch, cell_number=cell
            )
        )
    return pd.concat(frames, ignore_index=True), pd.Series(truth)


def in_degrees(frame, west=150.0, south=10.0):
    """The same layout on half-degree cells."""
    placed = frame.assign(lon=west + frame["x"] / 100 + 0.25, lat=south + frame["y"] / 100 + 0.25)
    return placed.drop(columns=["x", "y", "area"], errors="ignore")
