"""How often 80% intervals hold the truth under the production model's options, on simulated stocks.

python benchmarks/production_options.py [--sets 100] [--seed 1] [--short] [--true-biomass] [--rows FILE] [DESIGN ...]

Each stock has 25 years, two indices, and parameters drawn from the priors. The stocks are simulated here, in
JABBA's form of the curve, and every fit is counted. The catch is a harvest rate, whose log walks with steps of
SD 0.2 or 0.3, times the biomass that the manager reads from the catch rate.

With --true-biomass it is that rate times the true biomass. The size of the catch then carries information on K,
which a production model does not use, so its intervals need not be calibrated.
"""

import argparse
import itertools
import time
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from assess._production.fit import fit_model
from assess._production.model import build_model
from assess._production.posterior import pool
from assess._production.priors import parse_prior
from assess._production.specification import parse_specification
from assess._production.stock import join_by_year
from cpue._common.index import Index

YEARS = np.arange(1996, 2021)
DRAWS, STATUS_YEAR, STATUS_SD, SHIFT_YEAR, PERCENTILE = 500, 2008, 0.2, 2010, 35
FIRST_GUESS = 700  # the biomass that the manager assumes in the first year
PRIORS = {
    "FMSY": "lognormal(median=0.25, sdlog=0.35)",
    "K": "lognormal(median=1000, sdlog=0.5)",
    "P1": "lognormal(median=0.7, sdlog=0.25)",
    "tau": "lognormal(median=0.08, sdlog=0.3)",
    "sigma": "lognormal(median=0.15, sdlog=0.3)",
}
DRIFT = "lognormal(median=0.1, sdlog=0.5)"
DESIGNS: dict[str, dict[str, Any]] = {
    "curve-and-errors": {
        "curve": "pella-tomlinson",
        "plim": 0.2,
        "catch_error": 0.15,
        "priors": PRIORS | {"BMSY/K": "lognormal(median=0.35, sdlog=0.2, lower=0.2)"},
        "series": {"survey": {"timing": 0.6, "fixed_se": 0.1}, "cpue": {"weights": {"-2005": 0.25}}},
    },
    "ar1-and-covariate": {
        "priors": PRIORS | {"drift": DRIFT, "persistence": "beta(6, 2)", "effect": "lognormal(0, 0.3)"},
        "productivity": {"form": "ar1", "covariates": ["sst"]},
    },
    "random-walk": {"priors": PRIORS | {"drift": DRIFT}, "productivity": {"form": "random-walk"}},
    "step": {
        "priors": PRIORS | {"shift": "lognormal(0, 0.5)"},
        "productivity": {"form": "step", "years": [SHIFT_YEAR]},
    },
}


def log_productivity(true: dict[str, float], sst: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each year of catch and the next."""
    kept, sd = true.get("persistence", 1.0), true.get("drift", 0.0)
    drift = [rng.normal(0, sd / np.sqrt(1 - kept**2)) if kept < 1 else 0.0]
    for _ in YEARS:
        drift.append(kept * drift[-1] + rng.normal(0, sd))
    scaled, later = (sst - sst[:-1].mean()) / sst[:-1].std(), np.append(YEARS, YEARS[-1] + 1) >= SHIFT_YEAR
    return drift + np.log(true.get("effect", 1)) * scaled + np.log(true.get("shift", 1)) * later


def simulate(
    case: dict[str, Any], step: float, cpue_errors: np.ndarray | None, rng: np.random.Generator
) -> tuple[dict[str, float], pd.DataFrame]:
    """The truth, and by year the depletion, the reported catch and a covariate. Rates are set at most at 0.6."""
    while True:
        true = {
            name: float(parse_prior(text).quantile(rng.uniform())) for name, text in case["priors"].items()
        }
        peak, sst = true.get("BMSY/K", 0.5), rng.normal(size=len(YEARS) + 1)
        m = brentq(lambda m, peak: m ** (-1 / (m - 1)) - peak, 0.01, 19.9, (peak,))
        at_msy = true["FMSY"] * np.exp(log_productivity(true, sst, rng))
        harvest = np.minimum(0.2 * np.exp(rng.normal(0, 0.5) + rng.normal(0, step, len(sst)).cumsum()), 0.6)
        p = [true["P1"]]
        misreporting = np.ones(len(sst))
        if cpue_errors is not None:
            misreporting = rng.lognormal(0, case.get("catch_error", 0), len(sst))
            seen_over_true = FIRST_GUESS / (true["K"] * true["P1"]) * cpue_errors / cpue_errors[0]
            harvest = harvest * np.append(seen_over_true, 1) * misreporting
        for rate, fmsy in zip(harvest[:-1], at_msy, strict=False):
            growth = fmsy * m / (m - 1) * (1 - p[-1] ** (m - 1)) * min(1, p[-1] / case.get("plim", 1e-12))
            p.append(p[-1] * max(1 + growth - rate, 1e-9) * rng.lognormal(0, true["tau"]))
        if min(p) > (0.01 if cpue_errors is None else 1e-6):  # a stock that is gone has no index
            break
    catch = harvest * p * true["K"]
    true |= {"FMSY": at_msy[-2], "MSY": at_msy[-2] * peak * true["K"], "TAC": at_msy[-1] * p[-1] * true["K"]}
    true |= {"B/BMSY": p[-2] / peak, "F/FMSY": harvest[-2] / at_msy[-2], "catch": catch[-2]}
    return true, pd.DataFrame(
        {"p": p, "catch": catch / misreporting, "sst": sst}, np.append(YEARS, YEARS[-1] + 1)
    )


def observe(case: dict[str, Any], name: str, log_p: np.ndarray, rng: np.random.Generator) -> Index:
    own = case.get("series", {}).get(name, {})
    sd = np.hypot(parse_prior(PRIORS["sigma"]).quantile(rng.uniform()), own.get("fixed_se", 0))
    weights = np.where(YEARS <= 2005, 0.25, 1) if "weights" in own else np.ones(len(YEARS))
    then = log_p[:-1] + own.get("timing", 0) * np.diff(log_p)
    return Index(name, YEARS, np.exp(rng.normal(then, sd / np.sqrt(weights))))


def score(
    design: str, step: float, options: argparse.Namespace, rng: np.random.Generator
) -> dict[str, float]:
    """The share of the posterior that lies below each true value."""
    case = DESIGNS[design]
    if options.true_biomass:
        true, history = simulate(case, step, None, rng)
        indices = [observe(case, name, np.log(history["p"].to_numpy()), rng) for name in ("cpue", "survey")]
        reported = history["catch"].iloc[:-1] * rng.lognormal(0, case.get("catch_error", 0), len(YEARS))
    else:
        errors = observe(case, "cpue", np.zeros(len(YEARS) + 1), rng).values
        true, history = simulate(case, step, errors, rng)
        p, reported = history["p"].to_numpy(), history["catch"].iloc[:-1]
        indices = [Index("cpue", YEARS, p[:-1] * errors), observe(case, "survey", np.log(p), rng)]
    if "plim" in case:
        true["B/K"] = history.loc[STATUS_YEAR, "p"]
        belief = f"lognormal({rng.normal(np.log(true['B/K']), STATUS_SD)}, {STATUS_SD})"
        case = case | {"priors": case["priors"] | {f"B{STATUS_YEAR}/K": belief}}
    specification = parse_specification(case)
    model = build_model(
        design, specification, join_by_year(specification, reported, indices), history[["sst"]]
    )
    fit = (
        fit_model(model, rng, DRAWS, chains=2, doublings=0) if options.short else fit_model(model, rng, DRAWS)
    )
    found = pool([fit])
    draws = {"K": found.k, "FMSY": found.harvest_msy, "MSY": found.harvest_msy * found.bmsy}
    draws |= dict(zip(("B/BMSY", "F/FMSY"), found.status(), strict=True))
    draws["TAC"] = found.harvest_msy * found.future_productivity(1)[:, 0] * found.biomass[:, -1]
    draws |= {
        key: own
        for name, own in found.parameters.items()
        if (key := name.split("_")[0]) in ("drift", "effect", "shift")
    }
    if found.true_catch is not None:
        depletion = found.histories()["B/K"][:, STATUS_YEAR - YEARS[0]]
        draws |= {"BMSY/K": found.bmsy / found.k, "B/K": depletion, "catch": found.true_catch[:, -1]}
    ranks = {name: float(np.mean(own < true[name])) for name, own in draws.items()}
    return ranks | {"converged": float(not fit.convergence.failures)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--short", action="store_true", help="two chains, which are never doubled")
    parser.add_argument("--true-biomass", action="store_true")
    parser.add_argument("--rows", help="a file for each data set's result")
    options, rows = parser.parse_args(), {}
    for number, design, step in itertools.product(range(options.sets), options.designs, (0.2, 0.3)):
        rng = np.random.default_rng([options.seed, list(DESIGNS).index(design), round(10 * step), number])
        rows[design, step, number] = score(design, step, options, rng)
        if options.rows and (design, step) == (options.designs[-1], 0.3):
            pd.DataFrame(rows).T.to_csv(options.rows)
    ranks = pd.DataFrame(rows).T
    converged, distance = ranks.pop("converged"), (ranks - 0.5).abs()
    shares = (distance < 0.4).astype(float).where(ranks.notna())
    shares["all, in 95% intervals"] = (distance < 0.475).sum(axis=1) / ranks.count(axis=1)
    shares[f"overfishing at percentile {PERCENTILE}"] = ranks["TAC"] < PERCENTILE / 100
    print(shares.assign(converged=converged).groupby(level=[0, 1], sort=False).mean().T.round(2).to_string())
    print(f"{time.process_time():.0f} core-seconds")


if __name__ == "__main__":
    main()
