"""How well each age model's whole fit recovers B/BMSY in the last year of data simulated from it.

python benchmarks/age_recovery.py two-age [--data-sets 50] [--workers 1]
"""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd

from assess._age.fit import AgeFit
from assess._age.model_files import saury_seasonal_model
from assess._age.seasonal import example as seasonal
from assess._age.seasonal.fit import fit_seasonal
from assess._age.summaries import spread
from assess._age.two_age import example as two_age
from assess._age.two_age.fit import fit_two_age
from cpue._common.parallel import parallel_map

# What each two-age study holds at its true value.
KNOWN = {"two-age": [], "two-age-known-gamma": ["gamma"], "two-age-known-both": ["gamma", "steepness"]}


def replicate(study: str, seed: int) -> dict[str, float]:
    started = time.process_time()
    fit: AgeFit
    truth: seasonal.SeasonalSimulation | two_age.TwoAgeSimulation
    if study == "seasonal":
        truth = seasonal.simulate_seasonal(seed)
        fit = fit_seasonal(truth.data, saury_seasonal_model())
    else:
        truth = two_age.simulate_two_age(seed)
        known = {name: getattr(two_age.example_stock(), name) for name in KNOWN[study]}
        fit = fit_two_age(truth.data, two_age.MODEL.model_copy(update=known))
    interval = spread(fit.draws.b_ratio[:, -1] if fit.draws else np.full(1, np.nan))
    return {
        "seed": seed,
        "converged": fit.converged,
        "has_scale": fit.optimum.has_scale,
        "held": bool(fit.optimum.bounded(may_vanish=True)),
        "truth": truth.biomass[-1] / truth.bmsy,
        "estimate": fit.best.b_ratio[0, -1],
        **{name: float(value) for name, value in interval.items()},
        "seconds": time.process_time() - started,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=[*KNOWN, "seasonal"])
    parser.add_argument("--data-sets", type=int, default=50)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    seeds = range(1, options.data_sets + 1)
    runs = pd.DataFrame(parallel_map(partial(replicate, options.study), seeds, workers=options.workers))
    good = runs[runs["converged"]]
    print(runs.round(3).to_string(index=False))
    print(f"converged: {len(good)} of {len(runs)}, of which {good['held'].sum()} hold a term at a bound")
    print(f"size of the stock undetermined: {(~runs['has_scale']).sum()}")
    for name in ("median", "estimate"):
        error = good[name] / good["truth"] - 1
        print(
            f"error of the {name}: median {error.median():+.1%}, median absolute {error.abs().median():.1%}"
        )
    print(f"80% intervals cover: {good['truth'].between(good['lower'], good['upper']).mean():.0%}")
    seconds = runs["seconds"]
    print(f"CPU s: first fit {seconds[0]:.1f}, median {seconds.median():.1f}, most {seconds.max():.1f}")


if __name__ == "__main__":
    main()
