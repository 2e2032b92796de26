"""Our medians beside JABBA's on three real stocks, with the same model and priors, catch error included.

Rscript benchmarks/peers/jabba.R JABBA_SOURCE DATA_DIR jabba.csv
python benchmarks/production_jabba.py DATA_DIR jabba.csv

JABBA's bounds are soft penalties, which are hard bounds here. Its first year has a process error, and ours has none.
"""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.optimize import brentq

import assess

DEFAULTS = {
    "K": "lognormal(median={K}, cv=1)",
    "P1": "lognormal(median=0.9, cv=0.1)",
    "tau": "gamma(4, 0.01, on=precision, lower=25)",
    "sigma": "gamma(0.001, 0.001, on=precision, lower=1)",
    "q": "uniform(0, 1000)",
}


def cases() -> dict[str, dict[str, Any]]:
    """The settings of peers/jabba.R. FMSY is JABBA's r over its m."""
    m = brentq(lambda m: m ** (-1 / (m - 1)) - 0.35, 0.5, 0.99)
    return {
        "atlantic-bigeye": {"curve": "fox", "priors": {"FMSY": "lognormal(median=0.2, sdlog=0.5)"}},
        "south-atlantic-swordfish": {
            "curve": "pella-tomlinson",
            "plim": 0.25,
            "every_series": {"sigma": "sigma"},
            "priors": {
                "BMSY/K": 0.35,
                "FMSY": f"lognormal(median={0.2 / m}, sdlog=0.4)",
                "K": "lognormal(median=200000, cv=1)",
            },
        },
        "south-atlantic-albacore": {
            "priors": {
                "FMSY": "lognormal(median=0.1, sdlog=0.5)",
                "B1985/K": "lognormal(median=0.35, sdlog=0.2)",
            }
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("jabba", type=Path)
    options = parser.parse_args()
    peer = pd.read_csv(options.jabba, index_col=["stock", "quantity"])
    for name, case in cases().items():
        files: dict[str, Any] = dict.fromkeys(["catch", "index"], options.data / f"{name}.csv")
        if not files["catch"].exists():
            parts = {"catch": "catch", "index": "cpue", "se": "se"}
            files = {option: options.data / f"{name}-{part}.csv" for option, part in parts.items()}
        catch = pd.read_csv(files["catch"], index_col=0).iloc[:, 0]
        case["priors"] = {key: text.format(K=8 * catch.max()) for key, text in DEFAULTS.items()} | case[
            "priors"
        ]
        case["every_series"] = {"fixed_se": 0.1, **case.get("every_series", {})}
        result = assess.production(case=case | {"catch_error": 0.1}, draws=2500, **files)
        ours = result.summary.set_index("quantity")["median"]
        ours = ours.rename({f"{x}{catch.index[-1]}/{x}MSY": f"{x}/{x}MSY" for x in "BF"})
        table = peer.loc[name.split("-")[-1]].assign(ours=ours)
        table["difference"] = table["ours"] / table["median"] - 1
        print(
            f"{name}, converged: {result.converged}\n{table.to_string(float_format='{:.4g}'.format)}",
            flush=True,
        )


if __name__ == "__main__":
    main()
