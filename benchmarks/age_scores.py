"""How the age models' draws compare with a simulated truth."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from assess._age.summaries import INTERVAL


def scores(quantities: Mapping[str, tuple[np.ndarray, float]]) -> dict[str, float]:
    """For each quantity's draws and truth, the share of the draws below the truth, and the error of their median."""
    row: dict[str, float] = {}
    for name, (draws, true) in quantities.items():
        row |= {name: float(np.mean(draws < true)), f"{name} error": float(np.median(draws) / true - 1)}
    return row


def print_coverage(runs: pd.DataFrame, names: Iterable[str]) -> None:
    """`runs` has the `scores` of one data set in each row."""
    for name in names:
        error = runs[f"{name} error"]
        print(
            f"{name}: covered {runs[name].between(*INTERVAL).mean():.0%}, truth below "
            f"{(runs[name] < INTERVAL[0]).mean():.0%}, above {(runs[name] > INTERVAL[1]).mean():.0%}; "
            f"median error {error.median():+.1%}, median absolute error {error.abs().median():.1%}"
        )
