"""Cross-validation: how well each treatment predicts the CPUE of records that it has not seen."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cpue._engine.solution import STALLED_GRADIENT
from cpue._model.fit import Fit
from cpue._model.setup import Options, Setup
from cpue._model.weights import part_weights
from cpue._review.comparison.folds import Fold
from cpue._treatments import fit_setup, treatment_for
from cpue._treatments.strata.trial import UNFITTABLE
from cpue._treatments.stratified import Stratified

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]

COLUMNS = ["method", "repeat", "fold", "held_out", "kept", "strata", "r2", "correlation", "failure"]


@dataclass(frozen=True)
class Candidate:
    """A method's options, and the parameters of its fit to all records as a start."""

    options: Options
    start: Mapping[str, float]


def cross_validate(
    setup: Setup, candidates: Mapping[str, Candidate], folds: Sequence[Fold], each: Map
) -> pd.DataFrame:
    """A row for each method and fold. `setup` has what no catch decides: the mesh, and the ad hoc strata."""
    rows = []
    for done, own in enumerate(each(partial(_run_fold, setup, candidates), folds), 1):
        rows += own
        if folds[done - 1].number == folds[-1].number:
            logging.getLogger("cpuekit").info("Cross-validation: %d of %d folds done", done, len(folds))
    return pd.DataFrame(rows, columns=COLUMNS)


def summarize(scores: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """By method, the mean and SD of each score over the same folds: those in which every method was scored.

    A method that failed in most folds has no means, and does not cost the others their folds.
    """
    failed = (scores["failure"] != "").groupby(scores["method"])
    usable = scores[failed.transform("mean") <= 0.5]
    spoiled = (usable["failure"] != "").groupby([usable["repeat"], usable["fold"]]).transform("any")
    groups = usable[~spoiled.astype(bool)].astype({"r2": float, "correlation": float}).groupby("method")
    table = pd.DataFrame(
        {
            "cv_r2": groups["r2"].mean(),
            "cv_r2_sd": groups["r2"].std(),
            "cv_correlation": groups["correlation"].mean(),
            "cv_correlation_sd": groups["correlation"].std(),
            "scored_folds": groups.size(),
            "failed_folds": failed.sum(),
        }
    ).reindex(methods)
    counts = ["scored_folds", "failed_folds"]
    return table.assign(**{name: table[name].astype(float).fillna(0).astype(int) for name in counts})


def fit_without(setup: Setup, candidate: Candidate, held_out: np.ndarray) -> tuple[Fit, pd.DataFrame]:
    """The fit to the other records, and all records with that fit's strata."""
    training = replace(
        setup, records=setup.records[~held_out].reset_index(drop=True), options=candidate.options
    )
    treatment, records = treatment_for(candidate.options.method), setup.records
    if isinstance(treatment, Stratified) and treatment.follows_catches:
        training = treatment.divide(training)
        records = records.assign(stratum=treatment.locate(training, records))
    return fit_setup(training, start=candidate.start, rough=True), records


def score(fit: Fit, records: pd.DataFrame, held_out: np.ndarray) -> tuple[float, float]:
    """R² and Pearson's correlation of held-out CPUE: of its log, unless the family allows zeros."""
    catch, effort = fit.family.observed(*(records[name].to_numpy(float) for name in ("catch", "effort")))
    weights = part_weights(fit.setup, fit.family.parts[0], records)
    observed, predicted = catch / effort, fit.expected_catch(records) / effort
    if not fit.family.allows_zero:
        observed, predicted = np.log(observed), np.log(predicted)
        # The mean of a log lies below the log of the mean, by a gap that the training records show.
        predicted += np.average((observed - predicted)[~held_out], weights=weights[~held_out])
    observed, predicted, weights = observed[held_out], predicted[held_out], weights[held_out]
    with np.errstate(all="ignore"):
        spread = np.cov(observed, predicted, aweights=weights, ddof=0)
        r2 = 1 - np.average((observed - predicted) ** 2, weights=weights) / spread[0, 0]
        return float(r2), float(spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1]))


def stalled(fit: Fit) -> bool:
    return not all(solution.largest_gradient < STALLED_GRADIENT for solution in fit.solutions)


def _run_fold(setup: Setup, candidates: Mapping[str, Candidate], fold: Fold) -> list[list[Any]]:
    where = [fold.repeat, fold.number, int(fold.held_out.sum()), fold.kept]
    return [[name, *where, *_outcome(setup, own, fold.held_out)] for name, own in candidates.items()]


def _outcome(setup: Setup, candidate: Candidate, held_out: np.ndarray) -> tuple[float, float, float, str]:
    if held_out.sum() < 3:
        return np.nan, np.nan, np.nan, "Fewer than three records could be held out."
    try:
        fit, records = fit_without(setup, candidate, held_out)
        scores = score(fit, records, held_out)
    except UNFITTABLE as error:
        return np.nan, np.nan, np.nan, str(error)
    strata = np.nan if candidate.options.method == "spde" else fit.setup.records["stratum"].nunique()
    if stalled(fit):
        return strata, np.nan, np.nan, "The fit stopped short of an optimum."
    if not np.isfinite(scores).all():
        return strata, np.nan, np.nan, "The held-out CPUE or its prediction is constant or not finite."
    return strata, *scores, ""
