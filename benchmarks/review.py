"""How often the review gives a serious finding: on sound simulated logbooks, and with each fault planted.

    python benchmarks/review.py [--first-seed 1000] [--sound 100] [--planted 50] [FAULT ...]

A fault is scaled, logbook by logbook, until it moves the fitted index by 20% in some year. Faults that
change all years alike are scaled until they move the mean total by 20%. Seeds below 1000 were used while
the thresholds were set.
"""

import argparse
import logging
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import cpue

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks import review_logbooks as logbooks
from benchmarks.review_logbooks import FAMILIES, Fishery, Planting

MOVE = 0.20
TOLERANCE = 0.02
MOST_TRIALS = 6
Measure = Callable[[np.ndarray, np.ndarray], float]


def worst_year(totals: np.ndarray, clean: np.ndarray) -> float:
    return float(np.nanmax(np.abs(totals / np.nanmean(totals) / (clean / np.nanmean(clean)) - 1)))


def other_years(totals: np.ndarray, clean: np.ndarray) -> float:
    """How far the last year lowers the others, if every year counts in the mean."""
    return float(1 - totals[:-1].mean() / totals.mean())


def level(totals: np.ndarray, clean: np.ndarray) -> float:
    return float(np.nanmean(totals) / np.nanmean(clean) - 1)


@dataclass(frozen=True)
class Fault:
    """`checks` are those that name it, and `guess` starts the search for its size, unless that is `fixed`."""

    plant: Planting
    checks: tuple[str, ...]
    guess: float
    measure: Measure = worst_year
    families: tuple[str, ...] = FAMILIES
    fixed: bool = False


FAULTS = {
    "new-fleet": Fault(logbooks.new_fleet, ("unlinked-years",), 0.4),
    "one-shared-vessel": Fault(logbooks.one_shared_vessel, ("weakly-linked-years", "unlinked-years"), 0.4),
    "skewed-catches": Fault(logbooks.skewed_catches, ("fitted-catch",), 1.0, level, ("gamma", "delta-gamma")),
    "growing-spread": Fault(
        logbooks.growing_spread, ("spread-by-year",), 0.7, families=("lognormal", "delta-lognormal")
    ),
    "deep-edge-cell": Fault(logbooks.deep_edge_cell, ("dominant-cells",), 0.2, level),
    "huge-record": Fault(
        logbooks.huge_record,
        ("dominant-records",),
        0.25,
        families=("gamma", "tweedie", "negbin", "delta-gamma"),
    ),
    "thin-high-year": Fault(logbooks.thin_high_year, ("outlying-year",), 1.2, other_years),
    "other-units": Fault(logbooks.other_units, ("large-variance",), 1000, fixed=True),
    "retreat": Fault(logbooks.retreat, ("shrinking-ground",), MOVE, fixed=True),
    "later-season": Fault(logbooks.later_season, ("omitted-term",), 0.4),
    "better-vessels": Fault(logbooks.better_vessels, ("omitted-term",), 0.6),
}


def fit(fishery: Fishery) -> cpue.Standardization:
    return cpue.standardize(fishery.logbook(), grid=fishery.grid, **fishery.options)


def serious(result: cpue.Standardization) -> set[str]:
    return set(result.findings.query("rank == 'serious'")["check"])


def planted(fault: Fault, seed: int) -> tuple[cpue.Standardization, float]:
    """The fit with the fault, and how far it moved: NaN for a fault of fixed size."""
    fishery = logbooks.sound(seed, fault.families[seed // 2 % len(fault.families)])
    if fault.fixed:
        return fit(fault.plant(fishery, fault.guess)), np.nan
    # Where the fault is a missing term, the clean fit is the right model of the same records.
    refits = fault.checks == ("omitted-term",)
    clean = None if refits else fit(fault.plant(fishery, 0.0)).index["total"].to_numpy()
    tried, size = [(0.0, 0.0)], fault.guess
    trials = []
    for _ in range(MOST_TRIALS):
        faulty = fault.plant(fishery, size)
        right = (
            fit(faulty.fitted_with(**fishery.options)).index["total"].to_numpy() if clean is None else clean
        )
        result = fit(faulty)
        move = fault.measure(result.index["total"].to_numpy(), right)
        trials.append((result, move))
        if abs(move - MOVE) <= TOLERANCE:
            break
        (before, moved), _ = tried[-1], tried.append((size, move))
        step = (MOVE - move) * (size - before) / (move - moved or 1e-9)
        size = float(np.clip(size + step, size / 3, 2 * size))
    return min(trials, key=lambda trial: abs(trial[1] - MOVE))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", default=list(FAULTS))
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--sound", type=int, default=100)
    parser.add_argument("--planted", type=int, default=50)
    given = parser.parse_args()
    logging.getLogger("cpuekit").setLevel(logging.ERROR)

    flagged, cautions = {}, Counter[str]()
    for seed in range(given.first_seed, given.first_seed + given.sound):
        result = fit(logbooks.sound(seed))
        cautions.update(set(result.findings.query("rank != 'serious'")["check"]) or {"none"})
        if found := serious(result):
            flagged[seed] = found
    print(
        f"sound: {len(flagged)} of {given.sound} serious {flagged}; other warnings {dict(cautions)}",
        flush=True,
    )

    for name in given.faults if given.planted else ():
        fault, seeds = FAULTS[name], range(given.first_seed, given.first_seed + given.planted)
        runs = {seed: (serious(result), move) for seed in seeds for result, move in [planted(fault, seed)]}
        missed = [seed for seed, (found, _) in runs.items() if found.isdisjoint(fault.checks)]
        moves = np.quantile([move for _, move in runs.values()], [0.1, 0.5, 0.9]).round(2).tolist()
        print(
            f"{name}: {sum(bool(found) for found, _ in runs.values())} of {len(runs)} serious, "
            f"{len(runs) - len(missed)} by the check that names it; moves (10%, 50%, 90%) {moves}; missed {missed}",
            flush=True,
        )


if __name__ == "__main__":
    main()
