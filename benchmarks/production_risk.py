"""An assessment's projected risks under constant catches, calculated again from its files with none of its code.

python benchmarks/production_risk.py FOLDER

The equation is the papers', in depletion P = B/K. The cases must have constant productivity and no interim years.
"""

import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

RISKS = ["overfished", "overfishing", "collapsed"]
REPEATS = 5  # futures for each draw


def risks(draws: xr.Dataset, case: dict, catch: float, years: int, rng: np.random.Generator) -> np.ndarray:
    """The share of futures with each of the RISKS, by year."""
    k, bmsy, msy, tau = (np.tile(draws[name].values.ravel(), REPEATS) for name in ("K", "BMSY", "MSY", "tau"))
    p = np.tile(draws["B"].values[..., -1].ravel(), REPEATS) / k
    peak, lowest, rows = bmsy / k, p, []
    curve = case.get("curve", "schaefer")
    shape = np.tile(draws["shape"].values.ravel(), REPEATS) if curve == "pella-tomlinson" else 1

    def surplus(p: np.ndarray) -> np.ndarray:
        return -p * np.log(p) if curve == "fox" else p * (1 - p**shape)

    for _ in range(years):
        production = msy / k * surplus(p) / surplus(peak) * np.minimum(1, p / case.get("plim", 1e-12))
        taken, lowest = np.clip(p + production, 0, catch / k), np.minimum(lowest, p)
        rows.append([np.mean(p < peak), np.mean(taken / p > msy / bmsy), np.mean(lowest < peak / 10)])
        p = np.maximum(p + production - catch / k, 0.001)
        if case.get("projection", {}).get("process_error", True):
            p = p * rng.lognormal(0, tau)
    return np.array(rows)


def main(folder: Path) -> None:
    rng, table = np.random.default_rng(1), pd.read_csv(folder / "risk.csv")
    members = [
        (
            xr.open_dataset(path, group="posterior").load(),
            (folder / "cases" / f"{path.stem}.toml").read_text("utf-8"),
        )
        for path in (folder / "draws").glob("*.nc")
    ]
    recent = pd.read_csv(folder / "inputs.csv")["catch"].dropna().tail(3).mean()
    for scenario, rows in table[table["scenario"].str.startswith("catch x")].groupby("scenario"):
        catch = recent * float(scenario.removeprefix("catch x"))
        again = np.mean(
            [risks(draws, tomllib.loads(text), catch, len(rows), rng) for draws, text in members], axis=0
        )
        ours = rows[RISKS].to_numpy()
        print(
            f"{scenario}: last year {ours[-1].round(3)}, again {again[-1].round(3)}, "
            f"largest difference in any year {np.abs(ours - again).max():.4f}"
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
