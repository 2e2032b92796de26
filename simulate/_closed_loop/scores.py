"""Every rule against every truth, and how each did."""

import logging
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from assess._age.results import spread
from assess._age.stock import ReferencePoints, reference_points
from simulate._closed_loop.loop import Design, Record, run_loop

RISK_LEVEL = 0.5  # of BMSY
COLLAPSE_LEVEL = 0.1


def score(record: Record, points: ReferencePoints) -> dict[str, float]:
    """Means over replicates and years, against the truth's own reference points."""
    ratio, total = record.biomass / points.bmsy, record.catch.sum(axis=1)
    changes = np.abs(np.diff(record.catch, axis=1)).sum(axis=1)
    fished = record.catch[:, 1:].sum(axis=1)
    return {
        "yield": float(record.catch.mean()),
        "yield_se": float(total.std(ddof=1) / np.sqrt(len(total)) / record.catch.shape[1])
        if len(total) > 1
        else np.nan,
        "yield_over_msy": float(record.catch.mean() / points.msy),
        "variation": float(np.median(changes[fished > 0] / fished[fished > 0])) if fished.any() else np.nan,
        "closures": float(np.mean(record.advice == 0)),
        "shortfalls": float(np.mean(record.catch < 0.99 * record.advice)),
        "b_over_bmsy": float(ratio.mean()),
        "b_over_dynamic_b0": float(np.mean(record.biomass / record.unfished)),
        "below_bmsy": float(np.mean(ratio < 1 - 1e-6)),
        "risk": float(np.mean(ratio < RISK_LEVEL)),
        "collapse": float(np.mean((ratio < COLLAPSE_LEVEL).any(axis=1))),
        "estimate_error": float(np.median(record.estimate / record.biomass) - 1),
    }


def evaluate(
    design: Design, steepnesses: Sequence[float], regimes: Sequence[str], rules: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores of each run, and its yearly medians and 80% intervals."""
    scores, paths = [], []
    for steepness in steepnesses:
        logging.getLogger("cpuekit").info(f"Running the rules at steepness {steepness:g}")
        truth = design.model.with_steepness(steepness)
        points = reference_points(truth)
        for regime, rule in product(regimes, rules):
            record = run_loop(design, truth, regime, rule)
            keys = {"steepness": steepness, "regime": regime, "rule": rule}
            scores.append(keys | score(record, points))
            quantities = {"B/BMSY": record.biomass / points.bmsy, "catch/MSY": record.catch / points.msy}
            paths += [
                pd.DataFrame(
                    {**keys, "quantity": name, "year": 1 + np.arange(design.years), **spread(values)}
                )
                for name, values in quantities.items()
            ]
    return pd.DataFrame(scores), pd.concat(paths, ignore_index=True)
