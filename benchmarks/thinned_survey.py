"""A real survey, thinned by a simulated skipper who sees the catches of nearby tows.

python benchmarks/thinned_survey.py FOLDER

FOLDER has the Pacific cod survey's `records.csv` and `grid.csv`. The skipper makes a third of each year's tows. A
tow's chance is a power of the mean catch of that year's other tows nearby. Each index of the thinned records is
scored against spde's index of all the records.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import cpue
from simulate._study.scores import score_index

SEES_KM = 10.0
KEPT = 1 / 3
POWERS = {"steady": (1.0, 1.0), "improving": (0.0, 2.0)}  # in the first year and the last
SEEDS = range(8400, 8410)
METHODS = ("spde", "location-choice")


def thinned(records: pd.DataFrame, powers: tuple[float, float], rng: np.random.Generator) -> pd.DataFrame:
    kept, years = [], records.groupby("year")
    for (_, tows), power in zip(years, np.linspace(*powers, years.ngroups), strict=True):
        nearness = np.exp(-0.5 * (cdist(tows[["x", "y"]], tows[["x", "y"]]) / SEES_KM) ** 2) - np.eye(
            len(tows)
        )
        seen = (nearness @ tows["catch"] + tows["catch"].mean() / 10) / (nearness.sum(axis=1) + 0.1)
        order = np.argsort(-power * np.log(seen) - rng.gumbel(size=len(tows)))
        kept.append(tows.iloc[order[: round(KEPT * len(tows))]])
    return pd.concat(kept)


def main(folder: Path) -> None:
    def fit(records: pd.DataFrame, method: str) -> cpue.Standardization:
        logbook = cpue.read_logbook(records, x="x", y="y")
        return cpue.standardize(
            logbook, method=method, family="tweedie", density="z + I(z^2)", grid=folder / "grid.csv", knots=60
        )

    records, rows = pd.read_csv(folder / "records.csv"), []
    whole = fit(records, "spde").index.set_index("year")["index"]
    for skipper, powers in POWERS.items():
        for seed in SEEDS:
            some = thinned(records, powers, np.random.default_rng(seed))
            for method in METHODS:
                result = fit(some, method)
                score = score_index(whole, result.index)
                rows.append([skipper, method, score.rmse, score.coverage, not result.converged])
                print(seed, *rows[-1], flush=True)
    table = pd.DataFrame(rows, columns=["skipper", "method", "rmse", "coverage", "failed"])
    summary = {"rmse": ["mean", "sem"], "coverage": ["mean"], "failed": ["sum"]}
    print(table.groupby(["skipper", "method"], sort=False).agg(summary).round(3))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
