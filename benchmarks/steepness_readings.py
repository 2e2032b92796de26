"""How near each reading of the thesis's chapter 1 comes to its Table S1.1.

Usage: python benchmarks/steepness_readings.py [SEED]
"""

import itertools
import sys

import numpy as np
import pandas as pd

from assess._steepness.life_history import LifeHistory, Scenario
from assess._steepness.monte_carlo import draw_steepness
from assess._steepness.prior import LOWEST
from assess._steepness.reading import read_life_history

# The first choice of each is the bundled reading.
DRY_FACTOR = {
    "recruit": {},
    "recruit and egg": {"egg_dry_weight": 0.2 * 1.3e-4},
    "neither": {"dry_fraction": 1.0},
}
CHOICES: dict[str, list] = {
    "dry factor on": list(DRY_FACTOR),
    "SPR0": ["expected", "simulated"],
    "exponents vary": [False, True],
    "exponents shift": [True, False],
}


def reread(scenario: Scenario, vary: bool, shift: bool) -> Scenario:
    cv = {"early_exponents": scenario.cv.get("early_mortality", 0.2)} if vary else {}
    multiply = {} if shift else {"early_exponents": 1.0}
    return Scenario(name=scenario.name, cv=scenario.cv | cv, multiply=scenario.multiply | multiply)


def compare(saury: LifeHistory, seed: int) -> pd.DataFrame:
    published = np.array([value.median for value in saury.published if value.scenario], dtype=float)
    rows = []
    for dry, biomass, vary, shift in itertools.product(*CHOICES.values()):
        life = saury.with_parameters(**DRY_FACTOR[dry]).model_copy(update={"biomass_per_recruit": biomass})
        draws = [
            draw_steepness(life.under(reread(scenario, vary, shift)), 500, np.random.default_rng(seed))
            for scenario in life.scenarios
        ]
        treatments = {
            "left out": [np.median(h[h > LOWEST]) if (h > LOWEST).any() else np.nan for h in draws],
            "set to 0.2": [max(np.median(h), LOWEST) for h in draws],
        }
        for name, medians in treatments.items():
            rows.append([dry, biomass, vary, shift, name, *medians, np.abs(medians - published).max()])
    names = [scenario.name for scenario in saury.scenarios]
    return pd.DataFrame(rows, columns=[*CHOICES, "under 0.2", *names, "largest miss"])


if __name__ == "__main__":
    table = compare(read_life_history(), int(sys.argv[1]) if len(sys.argv) > 1 else 0)
    print(table.sort_values("largest miss").to_string(index=False, float_format="%.2f"))
