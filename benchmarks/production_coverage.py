"""How often the production model's 80% intervals hold the truth, on stocks simulated from its default priors.

python benchmarks/production_coverage.py [--sets 100]               independent errors
python benchmarks/production_coverage.py --correlated [--sets 100]  with and without the covariance
"""

import argparse
import sys
import time
from functools import partial

import numpy as np
import pandas as pd

from assess._production.fit import fit_model
from assess._production.model import Model, build_model
from assess._production.posterior import pool
from assess._production.specification import parse_specification
from assess._production.stock import join_by_year
from assess._production.summaries import bounds
from cpue._common.index import Index
from cpue._common.parallel import parallel_map

YEARS = np.arange(1981, 2021)
# A fishery that grows, overshoots and is cut back. The default prior for K follows from its peak.
CATCH = pd.Series(np.interp(YEARS, [1981, 1998, 2004, 2012, 2020], [100, 1000, 1000, 500, 500]), YEARS)
KNOWN_SD, AUTOCORRELATION = 0.3, 0.8
COVARIANCE = KNOWN_SD**2 * AUTOCORRELATION ** np.abs(YEARS[:, None] - YEARS)


def model_of(values: np.ndarray, known_error: str) -> Model:
    specification = parse_specification({"every_series": {"known_error": known_error}})
    index = Index("cpue", YEARS, values, np.full(len(YEARS), KNOWN_SD), COVARIANCE)
    return build_model("simulated", specification, join_by_year(specification, CATCH, [index]))


def simulate(rng: np.random.Generator, correlated: bool) -> tuple[dict[str, float], np.ndarray]:
    """A truth and its index. A stock that could not have yielded the catches is drawn again."""
    priors = model_of(np.ones(len(YEARS)), "none").priors
    while True:
        r, k, first, tau, sigma = (
            float(priors[name].quantile(rng.uniform())) for name in ("r", "K", "P1", "tau", "sigma_cpue")
        )
        biomass = [first * k]
        for catch in CATCH.iloc[:-1]:
            now = biomass[-1]
            biomass.append(max(now + r * now * (1 - now / k) - catch, 0) * np.exp(rng.normal(0, tau)))
        if biomass[-1] > 0:
            break
    errors = rng.normal(0, sigma, len(YEARS))
    if correlated:
        errors += np.linalg.cholesky(COVARIANCE) @ rng.normal(size=len(YEARS))
    return {"r": r, "K": k, "B/BMSY": 2 * biomass[-1] / k}, np.array(biomass) * np.exp(errors) / 1000


def score(number: int, correlated: bool) -> list[dict]:
    rng, rows = np.random.default_rng([2019, number]), []
    truth, values = simulate(rng, correlated)
    for known_error in ("se", "covariance") if correlated else ("none",):
        start = time.process_time()
        fit = fit_model(model_of(values, known_error), rng, draws=750)
        posterior = pool([fit])
        row = {"known_error": known_error, "converged": not fit.convergence.failures}
        for name, draws in {"r": posterior.r, "K": posterior.k, "B/BMSY": posterior.status()[0]}.items():
            lower, upper = np.quantile(draws, bounds(0.8))
            row[f"covers {name}"] = lower <= truth[name] <= upper
        rows.append(
            row | {"log width of B/BMSY": np.log(upper / lower), "core-s": time.process_time() - start}
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--correlated", action="store_true")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    rows = []
    for number, scores in enumerate(
        parallel_map(
            partial(score, correlated=options.correlated), range(options.sets), workers=options.workers
        )
    ):
        rows += scores
        print(f"{number + 1} of {options.sets}", end="\r", file=sys.stderr, flush=True)
    print(pd.DataFrame(rows).groupby("known_error", sort=False).mean().round(2).to_string())


if __name__ == "__main__":
    main()
