"""How often the two-age model's 80% intervals hold the truth, on data simulated from it.

python benchmarks/two_age_coverage.py --f-step-sd 0.2 [--data-sets 100] [--first-seed 3001] [--draws 250]

Every data set counts. The posterior does not depend on the maximum-likelihood fit, so that is left out, and
the chains start from the first guess.
"""

import argparse

import numpy as np
import pandas as pd
from age_scores import print_coverage, scores

from assess._age.recruitment import Steepness
from assess._age.two_age.arrangement import arrange
from assess._age.two_age.example import MODEL, simulate_two_age
from assess._age.two_age.fit import first_guess
from assess._age.two_age.history import history
from assess._age.two_age.sampling import CHAINS, sample


def replicate(seed: int, f_step_sd: float, length: int) -> dict[str, float]:
    """One data set's checks of convergence and its `scores`."""
    truth, steepness = simulate_two_age(seed, f_step_sd), Steepness.of(MODEL.steepness)
    arrays = arrange(truth.data, MODEL, steepness)
    start, rng = first_guess(truth.data, MODEL, steepness, arrays), np.random.default_rng(seed)
    drawn = sample(arrays, *start, CHAINS * length, rng, length=length, most_doublings=0)
    stock = history(truth.data, MODEL, arrays, drawn.theta, drawn.effects)
    quantities = {
        "B/BMSY": (stock.b_ratio[:, -1], truth.biomass[-1] / truth.bmsy),
        "F/FMSY": (stock.f_ratio[:, -1], truth.f[-1] / truth.fmsy),
        "B": (stock.biomass[:, -1], truth.biomass[-1]),
        "MSY": (stock.reference.msy, truth.msy),
    }
    row = {"seed": seed, "rhat": drawn.convergence.max_rhat, "divergences": drawn.convergence.divergences}
    row |= scores(quantities)
    print(*(f"{value:.4g}" for value in row.values()), flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--f-step-sd", type=float, default=0.3)
    parser.add_argument("--data-sets", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=3001)
    parser.add_argument("--draws", type=int, default=250, help="for each chain; a multiple of 25")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.data_sets)
    runs = pd.DataFrame([replicate(seed, options.f_step_sd, options.draws) for seed in seeds])
    print_coverage(runs, ("B/BMSY", "F/FMSY", "B", "MSY"))


if __name__ == "__main__":
    main()
