"""The closed loop's risks for Pacific saury: at three times MSY, and with the truth drawn or known.

python benchmarks/closed_loop_risk.py [--replicates 2000]

The runs are steady recruitment at the stock's own productivity. A constant catch needs no manager, so its risks are
also calculated here from the draws of stock.json, without the loop's code.
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import assess
import simulate

CASE, YEARS = "taipei-2019-base2", 30
FOX_CASE = {"extends": CASE, "curve": "fox", "priors": {"shape": "unset"}}
FUTURES_A_DRAW = 20


def scores(folder: Path, replicates: int, **options: Any) -> str:
    result = simulate.closed_loop(
        folder, steepness=0.82, regimes="steady", years=YEARS, replicates=replicates, **options
    )
    shown = result.scores[["rule", "yield_over_msy", "risk", "collapse", "capped"]]
    return f"{options}\n{shown.round(3).to_string(index=False)}"


def by_the_equation(folder: Path, fraction: float) -> str:
    record = json.loads((folder / "stock.json").read_text("utf-8"))
    median, draws = record["stock"], {name: np.ravel(own) for name, own in record["draws"].items()}

    def growth(depletion: Any, stock: dict[str, Any]) -> Any:
        return stock["r"] * np.where(stock["fox"], -np.log(depletion), 1 - depletion ** stock["shape"])

    def peak(stock: dict[str, Any]) -> Any:
        return np.where(stock["fox"], np.exp(-1), (1 + stock["shape"]) ** (-1 / stock["shape"]))

    catch = fraction * median["k"] * peak(median) * growth(peak(median), median)
    paths, rng = [np.tile(draws["state"] / draws["k"], (FUTURES_A_DRAW, 1))], np.random.default_rng(1)
    for _ in range(YEARS - 1):
        left = paths[-1] * (1 + growth(paths[-1], draws)) - catch / draws["k"]
        paths.append(np.maximum(left, 0.001) * rng.lognormal(0, draws["deviation_sd"], left.shape))
    status = np.array(paths) / peak(draws)
    risk, collapse = np.mean(status < 0.5), np.mean((status < 0.1).any(axis=0))
    return f"{fraction:g} × MSY by the equation: risk {risk:.3f}, collapse {collapse:.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2000)
    count = parser.parse_args().replicates
    with tempfile.TemporaryDirectory() as temporary:
        fox, saury = Path(temporary, "fox"), Path(temporary, "saury")
        assess.production(case=FOX_CASE).write(fox, report=False)
        print("Fox's curve")
        for options in ({}, {"start": np.e}, {"max_f": 2}):
            print(scores(fox, count, rules="constant-catch", fraction=3, **options))
        print(by_the_equation(fox, 3), flush=True)

        assess.production(case=CASE).write(saury, report=False)
        print(CASE)
        for known in (False, True):
            print(scores(saury, count, known_parameters=known))
            commission = {"rules": "hockey-stick", "limit": 0, "fraction": 1, "max_change": "none,0.1"}
            print(scores(saury, count, known_parameters=known, **commission), flush=True)
        print(by_the_equation(saury, 0.75))


if __name__ == "__main__":
    main()
