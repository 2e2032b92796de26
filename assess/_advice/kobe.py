"""The probability of each quadrant of the Kobe plot."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

QUADRANTS = ("green", "yellow", "orange", "red")
MEANINGS = {
    "green": "neither overfished nor subject to overfishing",
    "yellow": "overfished but not subject to overfishing",
    "orange": "subject to overfishing but not overfished",
    "red": "overfished and subject to overfishing",
}


def kobe_probabilities(b_ratio: ArrayLike, f_ratio: ArrayLike) -> dict[str, float]:
    """Shares of the draws of B/BMSY and F/FMSY.

    Green is neither overfished (B < BMSY) nor overfishing (F > FMSY), yellow is overfished only,
    orange is overfishing only, and red is both.
    """
    overfished = np.asarray(b_ratio) < 1
    # Fishing at exactly FMSY is not overfishing, whichever way the division rounded.
    overfishing = np.asarray(f_ratio) > 1 + 1e-9
    members = (
        ~overfished & ~overfishing,
        overfished & ~overfishing,
        ~overfished & overfishing,
        overfished & overfishing,
    )
    return {name: float(np.mean(member)) for name, member in zip(QUADRANTS, members, strict=True)}


def risk_table(scenarios: Mapping[str, tuple[np.ndarray, np.ndarray]], years: Sequence[int]) -> pd.DataFrame:
    """`scenario, year, green, yellow, orange, red` from each scenario's B/BMSY and F/FMSY, (draws, years)."""
    rows = [
        {"scenario": name, "year": int(year), **kobe_probabilities(b_ratio[:, step], f_ratio[:, step])}
        for name, (b_ratio, f_ratio) in scenarios.items()
        for step, year in enumerate(years)
    ]
    return pd.DataFrame(rows, columns=["scenario", "year", *QUADRANTS])
