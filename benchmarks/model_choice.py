"""How often each criterion of `compare --models` chooses the true formula and family, on simulated logbooks.

    python benchmarks/model_choice.py [REPLICATES]

A logbook has 1,000 records of 20 vessels in five years, and a catch that is quadratic in SST. The true model is
set against one with a term less, one with a useless term more, and the true formula in two other families.
"""

import logging
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit

import cpuekit

RECORDS, VESSELS = 1000, 20
TRUTH = "sst + I(sst^2) + (1|vessel)"
FORMULAS = {"true": TRUTH, "too few": "sst + (1|vessel)", "too many": f"{TRUTH} + noise"}

Draw = Callable[[np.random.Generator, np.ndarray], np.ndarray]


def tweedie(rng: np.random.Generator, mean: np.ndarray) -> np.ndarray:
    """Of power 1.5 and dispersion 2: a Poisson number of exponential amounts."""
    return rng.gamma(rng.poisson(np.sqrt(mean)), np.sqrt(mean))


FAMILIES: dict[str, tuple[Draw, list[str]]] = {
    "lognormal": (lambda rng, mean: mean * rng.lognormal(0, 0.7, RECORDS), ["gamma", "tweedie"]),
    "gamma": (lambda rng, mean: rng.gamma(2, mean / 2), ["lognormal", "tweedie"]),
    "tweedie": (tweedie, ["delta-lognormal", "delta-gamma"]),
    "delta-gamma": (
        lambda rng, mean: rng.gamma(2, mean / 2) * (rng.random(RECORDS) < expit(np.log(mean))),
        ["delta-lognormal", "tweedie"],
    ),
    "negbin": (lambda rng, mean: rng.poisson(rng.gamma(1.5, mean / 1.5)), ["poisson", "negbin1"]),
}


def choices(family: str, seed: int) -> pd.Series:
    """The model that each criterion prefers."""
    rng, (draw, rivals) = np.random.default_rng(seed), FAMILIES[family]
    year, vessel = rng.integers(5, size=RECORDS), rng.integers(VESSELS, size=RECORDS)
    sst, noise = rng.normal(size=(2, RECORDS))
    effects = rng.normal(0, 0.3, 5)[year] + rng.normal(0, 0.4, VESSELS)[vessel]
    records = pd.DataFrame({"year": 2000 + year, "vessel": vessel, "sst": sst, "noise": noise, "effort": 1.0})
    records["catch"] = draw(rng, np.exp(1 + effects + 0.4 * sst - 0.2 * sst**2))
    models = {name: {"family": family, "covariates": formula} for name, formula in FORMULAS.items()}
    models |= {rival: {"family": rival, "covariates": TRUTH} for rival in rivals}
    table = cpuekit.compare(records, models={"method": "glm", **models}, repeats=1, workers=1).table
    losses = table.set_index("model")[["aic", "bic", "conditional_aic", "cv_log_density"]] * [1, 1, 1, -1]
    return losses.idxmin().replace(rivals, "other family")


if __name__ == "__main__":
    logging.getLogger("cpuekit").setLevel(logging.ERROR)
    for name in FAMILIES:
        chosen = pd.DataFrame(choices(name, seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 20))
        print(name, chosen.apply(pd.Series.value_counts).fillna(0).astype(int), sep="\n", flush=True)
