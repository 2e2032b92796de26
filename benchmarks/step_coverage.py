"""How often the 95% intervals of a quarterly index hold the truth, on simulated logbooks.

    python benchmarks/step_coverage.py [REPLICATES [WORD IN THE CASES' LABELS]]

The truth is drawn from exact Matérn covariances and an AR1 in time, so it shares no code with the estimator.
"""

import logging
import sys
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import expit, kv

import cpue

SIDE, QUARTERS, RECORDS_A_QUARTER, VESSELS = 12, 24, 60, 15
UNFISHED = (9, 10, 16, 22, 23)
Z_95 = 1.959963984540054
CASES: dict[str, dict[str, Any]] = {
    "step, lognormal": {"time_effects": "step", "family": "lognormal"},
    "step, delta-gamma": {"time_effects": "step", "family": "delta-gamma", "encounter_spatiotemporal": "off"},
    "ar1, lognormal": {"time_effects": "ar1", "family": "lognormal"},
    "rw, lognormal": {"time_effects": "rw", "family": "lognormal"},
    "iid, lognormal": {"time_effects": "iid", "family": "lognormal"},
    **{
        f"{own}, REML": {"time_effects": own, "family": "lognormal", "reml": True}
        for own in ("ar1", "rw", "iid")
    },
}

_AXIS = np.arange(SIDE) * 50.0
GRID = pd.DataFrame({"x": np.tile(_AXIS, SIDE), "y": np.repeat(_AXIS, SIDE), "area": 2500.0})
_SCALED = np.sqrt(8) / 300 * cdist(GRID[["x", "y"]], GRID[["x", "y"]]) + 1e-9
_ROOT = np.linalg.cholesky(_SCALED * kv(1, _SCALED) + 1e-8 * np.eye(len(GRID)))
WEST = (GRID["x"] < 275).to_numpy()


def time_series(rng: np.random.Generator, structure: str) -> np.ndarray:
    shocks = rng.standard_normal(QUARTERS)
    if structure == "rw":
        return 0.2 * shocks.cumsum()
    rho = 0.0 if structure == "iid" else 0.6
    for step in range(1, QUARTERS):
        shocks[step] = rho * shocks[step - 1] + np.sqrt(1 - rho**2) * shocks[step]
    return 0.4 * shocks


def simulated(rng: np.random.Generator, family: str, structure: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Records, and the true (quarters, cells) density."""
    fields = rng.standard_normal((QUARTERS + 2, len(GRID))) @ _ROOT.T
    level = 1 + time_series(rng, structure) + np.resize([0, 0.4, 0.2, -0.3], QUARTERS)
    amount = np.exp(level[:, None] + 0.5 * fields[-1] + 0.3 * fields[:QUARTERS])
    chance = expit(level[:, None] - 0.5 + 0.6 * fields[-2]) if "delta" in family else np.ones(amount.shape)
    step = np.repeat(np.setdiff1d(np.arange(QUARTERS), UNFISHED), RECORDS_A_QUARTER)
    cell, vessel = rng.integers(len(GRID), size=len(step)), rng.integers(VESSELS, size=len(step))
    noise = rng.gamma(3, 1 / 3, len(step)) if "gamma" in family else rng.lognormal(-0.125, 0.5, len(step))
    catch = amount[step, cell] * np.exp(rng.normal(0, 0.25, VESSELS))[vessel] * noise
    records = GRID.loc[cell, ["x", "y"]].assign(
        year=2001 + step // 4,
        month=step % 4 * 3 + 2,
        vessel=vessel,
        effort=1.0,
        catch=catch * (rng.random(len(step)) < chance[step, cell]),
    )
    return records, amount * chance


def covered(table: pd.DataFrame, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each row, whether the interval of the index holds the truth, and whether that of the total does."""
    true = truth[4 * (table["year"] - 2001) + table["quarter"] - 1]
    index = true / true[~table["predicted"]].mean()
    miss = np.abs(np.log(table["total"] / true)) / table["total_se_log"]
    return ((table["lower"] < index) & (index < table["upper"])).to_numpy(), (miss < Z_95).to_numpy()


def study(options: dict[str, Any], replicates: int) -> str:
    import geopandas
    from shapely import box

    west = geopandas.GeoDataFrame({"name": ["west"]}, geometry=[box(-30, -30, 275, 600)])
    own = {"encounter_covariates": ""} if "delta" in options["family"] else {}
    shares, converged = defaultdict[str, list[float]](list), 0
    for seed in range(replicates):
        records, density = simulated(np.random.default_rng(seed), options["family"], options["time_effects"])
        settings = {"grid": GRID, "knots": 50, "covariates": "(1|vessel)", "regions": west, **own, **options}
        result = cpue.standardize(records, time_step="quarter", **settings)
        converged += result.converged
        abundance = result._analysis.abundance  # `tables` would compute the influences too
        assert abundance is not None and abundance.stepwise is not None
        whole, region = (abundance.stepwise.table(own) for own in (None, abundance.stepwise.regions["west"]))
        predicted, mass = whole["predicted"].to_numpy(), density * GRID["area"].to_numpy()
        index, total = covered(whole, mass.sum(axis=1))
        regional = covered(region, mass[:, WEST].sum(axis=1))[0]
        found = {"index": index[~predicted], "total": total[~predicted], "region": regional[~predicted]}
        for name, hits in (found | {"predicted": index[predicted]}).items():
            shares[name] += [hits.mean()] if len(hits) else []
    figures = [
        f"{name} {np.mean(own):.1%} ± {np.std(own, ddof=1) / np.sqrt(len(own)):.1%}"
        for name, own in shares.items()
        if own
    ]
    return f"{converged} of {replicates} converged; {', '.join(figures)}"


if __name__ == "__main__":
    logging.disable()
    for label, case in CASES.items():
        if all(word in label for word in sys.argv[2:]):
            print(f"{label}: {study(case, int(sys.argv[1]) if len(sys.argv) > 1 else 30)}", flush=True)
