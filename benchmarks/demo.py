"""How well the demo recovers its true index, seed by seed: `python benchmarks/demo.py [SEEDS]`."""

import sys

import pandas as pd

from cpuekit._demo import standardize_simulated


def main(seeds: int) -> None:
    rows = []
    for seed in range(1, seeds + 1):
        trial = standardize_simulated(seed)
        fitted, raw = trial.standardized, trial.nominal
        rows.append(
            [seed, fitted.rmse, raw.rmse, fitted.rmse / raw.rmse, fitted.coverage, trial.result.converged]
        )
    table = pd.DataFrame(rows, columns=["seed", "rmse", "nominal_rmse", "ratio", "coverage", "converged"])
    print(table.round(3).to_string(index=False))
    print(table.drop(columns="seed").astype(float).agg(["min", "mean", "max"]).round(3))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
