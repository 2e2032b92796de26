"""How well the seasonal model recovers the last year's status, on data simulated from it.

python benchmarks/seasonal_recovery.py [--data-sets 100] [--first-seed 9001]
"""

import argparse

import pandas as pd
from age_scores import print_coverage, scores

from assess._age.model_files import saury_seasonal_model
from assess._age.seasonal.example import simulate_seasonal
from assess._age.seasonal.fit import fit_seasonal


def replicate(seed: int) -> dict[str, float]:
    """One data set's checks of convergence and its `scores`."""
    truth = simulate_seasonal(seed)
    fit = fit_seasonal(truth.data, saury_seasonal_model(), seed=seed)
    row: dict[str, float] = {"seed": seed, "converged": fit.converged}
    if fit.draws:
        quantities = {
            "SSB/SSBMSY": (fit.draws.b_ratio[:, -1], truth.biomass[-1] / truth.bmsy),
            "SSB": (fit.draws.biomass[:, -1], truth.biomass[-1]),
        }
        row |= scores(quantities)
    print(*(f"{value:.4g}" for value in row.values()), flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=9001)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.data_sets)
    runs = pd.DataFrame([replicate(seed) for seed in seeds])
    print(f"converged: {runs['converged'].sum()} of {len(runs)}")
    print_coverage(runs, ("SSB/SSBMSY", "SSB"))


if __name__ == "__main__":
    main()
