"""Strata as clusters of cells that are near each other and alike in CPUE (Ono et al. 2015)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._model.setup import Setup
from cpue._treatments.strata.lattice import Lattice, distinct_cells, positions
from cpue._treatments.strata.medoids import k_medoids, nearest_medoid
from cpue._treatments.strata.trial import USUAL_MOST_STRATA, fit_strata, try_strata

ELBOW_SHARE = 0.9
THIN_CELL = 5  # records


@dataclass(frozen=True)
class Clustering:
    """`strata` numbers each record's from zero. `steps` has the AIC by number of strata, if none was given.

    `thin_share` is the share of the records that lie in cells with fewer than `THIN_CELL`.
    """

    strata: np.ndarray
    steps: pd.DataFrame | None
    thin_share: float


def cluster(setup: Setup) -> Clustering:
    options = setup.options
    cells, which = distinct_cells(Lattice.of(setup).cells(positions(setup.projection, setup.records)))
    catch, effort = (np.bincount(which, setup.records[name]) for name in ("catch", "effort"))
    points = cell_features(cells, catch / effort, options.cluster_weight)
    thin_share = float(np.mean(np.bincount(which)[which] < THIN_CELL))
    distinct = len(np.unique(points, axis=0))
    if options.strata_count is not None and options.strata_count > distinct:
        raise InputError(
            f"--strata-count is {options.strata_count}, above the {distinct} distinct cells. Lower it."
        )
    counts = (
        [options.strata_count] if options.strata_count else range(2, min(USUAL_MOST_STRATA, distinct) + 1)
    )
    trials = {1: np.zeros(len(which), np.int64)}
    for count, medoids in k_medoids(points, counts, options.seed).items():
        clusters = nearest_medoid(points, np.sort(medoids))  # cells are sorted, so strata run west to east
        trials[count] = np.unique(clusters, return_inverse=True)[1][which]
    if options.strata_count is not None:
        return Clustering(trials[options.strata_count], None, thin_share)

    fit = fit_strata(setup, trials[1])
    aic = {1: fit.aic}
    for count in counts:
        if (trial := try_strata(setup, trials[count], fit.theta)) is not None:
            fit, aic[count] = trial, trial.aic
    chosen = elbow(aic)
    steps = pd.DataFrame({"strata": list(aic), "aic": list(aic.values())})
    return Clustering(trials[chosen], steps.assign(chosen=steps["strata"] == chosen), thin_share)


def cell_features(cells: np.ndarray, rate: np.ndarray, weight: float) -> np.ndarray:
    """Scaled position times `weight`, and scaled log CPUE. No catch counts as half the lowest rate."""
    features = np.column_stack([cells, np.log(np.where(rate > 0, rate, rate[rate > 0].min() / 2))])
    spread = features.std(axis=0)
    scaled = (features - features.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)
    return np.round(scaled * [weight, weight, 1.0], 9)  # so that units and the order of sums break no ties


def elbow(aic: dict[int, float]) -> int:
    """The fewest strata, from two, that give nine tenths of the largest fall in AIC from one stratum."""
    falls = {count: aic[1] - value for count, value in aic.items() if count > 1}
    if not falls:
        return 1
    largest = max(falls.values())
    return min(count for count, fall in falls.items() if fall >= min(ELBOW_SHARE * largest, largest))
