"""How often the review gives a serious finding: on sound simulated logbooks, and with each fault planted.

    python benchmarks/review.py [--first-seed 1000] [--sound 100] [--planted 30] [FAULT ...]

A fault is scaled, logbook by logbook, until it moves the fitted index by 18% to 22% in some year. Faults that
change all years alike are scaled until they move the mean total as far. Seeds below 1000 were used while
the thresholds were set.
"""

import argparse
import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import review_logbooks as logbooks
from review_logbooks import FAMILIES, Fishery, Planting

import cpue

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
    """`checks` are those that name it, and `guess` starts the search for its size. With no `measure` it is the size.

    The move is against the fit without the fault, or against the right model of the same faulty records.
    """

    plant: Planting
    checks: tuple[str, ...]
    guess: float
    measure: Measure | None = worst_year
    families: tuple[str, ...] = FAMILIES
    needs_right_model: bool = False


FAULTS = {
    "new-fleet": Fault(logbooks.new_fleet, ("unlinked-years",), 0.4),
    "one-shared-vessel": Fault(logbooks.one_shared_vessel, ("weakly-linked-years", "unlinked-years"), 0.4),
    "skewed-catches": Fault(logbooks.skewed_catches, ("fitted-catch",), 1.0, level, ("gamma", "delta-gamma")),
    "growing-spread": Fault(
        logbooks.growing_spread, ("spread-by-year",), 0.7, families=("lognormal", "delta-lognormal")
    ),
    "deep-edge-cell": Fault(logbooks.deep_edge_cell, ("dominant-cells",), 0.15, level),
    "huge-record": Fault(
        logbooks.huge_record,
        ("dominant-records",),
        0.25,
        families=("gamma", "tweedie", "negbin", "delta-gamma"),
    ),
    "thin-high-year": Fault(logbooks.thin_high_year, ("outlying-year",), 1.2, other_years),
    "other-units": Fault(logbooks.other_units, ("large-variance",), 1000, None),
    "retreat": Fault(logbooks.retreat, ("shrinking-ground",), MOVE, None),
    "later-season": Fault(logbooks.later_season, ("omitted-term",), 0.4, needs_right_model=True),
    "better-vessels": Fault(logbooks.better_vessels, ("omitted-term",), 0.6, needs_right_model=True),
}


def fit(fishery: Fishery) -> cpue.Standardization:
    return cpue.standardize(fishery.logbook(), grid=fishery.grid, **fishery.options)


def serious(result: cpue.Standardization) -> set[str]:
    return set(result.findings.query("rank == 'serious'")["check"])


@cache
def clean_totals(seed: int, family: str) -> np.ndarray:
    return fit(logbooks.sound(seed, family)).index["total"].to_numpy()


def planted(fault: Fault, seed: int) -> set[str] | None:
    """The serious findings of a fit with the fault, or None if no size of it gave the move."""
    fishery = logbooks.sound(seed, fault.families[seed // 2 % len(fault.families)])
    size, before, moved = fault.guess, 0.0, 0.0
    for _ in range(MOST_TRIALS):
        faulty = fault.plant(fishery, size)
        result = fit(faulty)
        if fault.measure is None:
            return serious(result)
        if fault.needs_right_model:
            right = fit(faulty.fitted_with(**fishery.options)).index["total"].to_numpy()
        else:
            right = clean_totals(seed, fishery.family)
        move = fault.measure(result.index["total"].to_numpy(), right)
        if abs(move - MOVE) <= TOLERANCE:
            return serious(result)
        step = (MOVE - move) * (size - before) / (move - moved or 1e-9)
        size, before, moved = float(np.clip(size + step, size / 3, 2 * size)), size, move
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", default=list(FAULTS))
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--sound", type=int, default=100)
    parser.add_argument("--planted", type=int, default=30)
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
        fault, runs, seed = FAULTS[name], dict[int, set[str]](), given.first_seed
        while len(runs) < given.planted and seed < given.first_seed + 3 * given.planted:
            if (result_checks := planted(fault, seed)) is not None:
                runs[seed] = result_checks
            seed += 1
        missed = [own for own, checks in runs.items() if checks.isdisjoint(fault.checks)]
        print(
            f"{name}: {sum(map(bool, runs.values()))} of {len(runs)} serious, {len(runs) - len(missed)} by the "
            f"check that names it; missed {missed}; {seed - given.first_seed - len(runs)} could not be scaled",
            flush=True,
        )


if __name__ == "__main__":
    main()
