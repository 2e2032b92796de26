"""The scores of every rule in every scenario."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from assess._age.stock import TINY, ReferencePoints
from assess._age.summaries import spread
from assess._diagnostics.doubts import Doubt
from assess._production.dynamics import COLLAPSE_RATIO
from simulate._closed_loop.loop import Design, Record, run_loop
from simulate._closed_loop.manager import Rule
from simulate._closed_loop.truths import points_of

RISK_LEVEL = 0.5  # of BMSY
FEWEST_EFFECTIVE_DRAWS = 5
RANGED = ["yield_over_msy", "risk", "variation"]


@dataclass(frozen=True)
class Performance:
    """The scores of each run, their means by rule, and each run's yearly medians and 80% intervals."""

    scores: pd.DataFrame
    rules: pd.DataFrame
    paths: pd.DataFrame


def score(record: Record, points: ReferencePoints) -> dict[str, float]:
    """Means over replicates and years, each replicate against its own reference points."""
    ratio, total = record.biomass / _column(points.bmsy), record.catch.sum(axis=1)
    changes = np.abs(np.diff(record.catch, axis=1)).sum(axis=1)
    fished = record.catch[:, 1:].sum(axis=1)
    return {
        "yield": float(record.catch.mean()),
        "yield_se": float(total.std(ddof=1) / np.sqrt(len(total)) / record.catch.shape[1])
        if len(total) > 1
        else np.nan,
        "yield_over_msy": float(record.catch.mean() / np.median(points.msy)),
        "variation": float(np.median(changes[fished > 0] / fished[fished > 0])) if fished.any() else np.nan,
        "closures": float(np.mean(record.advice == 0)),
        "shortfalls": float(np.mean(record.catch < 0.99 * record.advice)),
        "b_over_bmsy": float(ratio.mean()),
        "b_over_dynamic_b0": float(np.mean(record.biomass / record.unfished)),
        "below_bmsy": float(np.mean(ratio < 1 - 1e-6)),
        "risk": float(np.mean(ratio < RISK_LEVEL)),
        "collapse": float(np.mean((ratio < COLLAPSE_RATIO).any(axis=1))),
        "estimate_error": float(np.median(record.estimate / record.biomass) - 1),
        "above_fmsy": float(np.mean(record.f > _column(points.fmsy) * (1 + 1e-6))),
        "capped": float(record.capped.mean()),
        "exhausted": float(record.exhausted.mean()),
    }


def _column(values: np.ndarray) -> np.ndarray:
    return np.reshape(values, (-1, 1))


def evaluate(
    design: Design, steepnesses: Sequence[float], regimes: Sequence[str], rules: Sequence[Rule]
) -> Performance:
    rows, paths = [], []
    for steepness in steepnesses:
        truths = design.truths_at(steepness)
        points = points_of(truths.stock)
        msy = np.maximum(points.msy, TINY * points.b0)  # a draw may have no yield
        for regime, rule in product(regimes, rules):
            if rule is rules[0]:
                logging.getLogger("cpuekit").info(f"Running the rules at steepness {steepness:.2f}, {regime}")
            record = run_loop(design, truths, regime, rule)
            keys = {"steepness": steepness, "regime": regime, "rule": rule.name}
            refits = {"effective_draws": np.median(record.effective_draws[:, -1])} if design.refit else {}
            rows.append(keys | score(record, points) | refits)
            ratios = {
                "B/BMSY": record.biomass / _column(points.bmsy),
                "catch/MSY": record.catch / _column(msy),
            }
            paths += [
                pd.DataFrame(
                    {**keys, "quantity": name, "year": 1 + np.arange(design.years), **spread(values)}
                )
                for name, values in ratios.items()
            ]
    scores = pd.DataFrame(rows)
    return Performance(scores, _by_rule(scores), pd.concat(paths, ignore_index=True))


def _by_rule(scores: pd.DataFrame) -> pd.DataFrame:
    """Means over the scenarios, with equal weights, and then the lowest and highest of the main scores."""
    groups = scores.drop(columns=["steepness", "regime", "yield_se"]).groupby("rule", sort=False)
    ends = {
        f"{end}_{name}": groups[name].agg(how)
        for name in RANGED
        for end, how in (("lowest", "min"), ("highest", "max"))
    }
    return groups.mean().assign(**ends).reset_index()


def _worst(scores: pd.DataFrame, name: str) -> str:
    row = scores.iloc[scores[name].argmax()]
    share = f"{row[name]:.0%}" if row[name] >= 0.01 else "under 1%"
    return f"{share} of years in the worst run ({row['rule']}, steepness {row['steepness']:.2f}, {row['regime']})"


def doubts_of_max_f(scores: pd.DataFrame, max_f: float | None) -> Iterator[Doubt]:
    if scores["capped"].any():
        yield Doubt(
            f"--max-f {max_f:g} stopped the fleet before it took the catch limit, in {_worst(scores, 'capped')}. "
            "The risks are too low for a fleet that would take its whole limit. Leave the option out to see them.",
            "a cap on F stopped the fleet in some years, which lowers the risks",
        )


def run_warnings(scores: pd.DataFrame, kind: str) -> list[str]:
    """Where the stock could not supply the catch limit, and where a refit used few draws."""
    found = []
    if scores["exhausted"].any():
        most = {
            "production": "the whole stock",
            "two-age": "99% of the age that is fished most, and the other fish still spawn",
            "seasonal": "the catch at an F of 10, and the fish that it does not select still spawn",
        }
        found.append(
            f"The catch limit was more than the stock could supply, in {_worst(scores, 'exhausted')}. The fleet "
            f"then takes {most[kind]}."
        )
    if "effective_draws" in scores and scores["effective_draws"].min() < FEWEST_EFFECTIVE_DRAWS:
        row = scores.iloc[scores["effective_draws"].argmin()]
        found.append(
            f"The last refit used only {row['effective_draws']:.1f} effective draws in the worst run (steepness "
            f"{row['steepness']:.2f}, {row['regime']}). A refit can only reweight the assessment's draws, so a "
            "real refit would follow a stock that is unlike them more closely."
        )
    return found
