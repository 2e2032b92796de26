"""Cross-validation: how well each model predicts records that it has not seen."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cpue._families import FAMILIES
from cpue._model.fit import Fit
from cpue._model.setup import Setup
from cpue._model.weights import part_weights
from cpue._review.comparison.folds import Fold
from cpue._review.comparison.held_out import HeldOut
from cpue._review.refits import Map, stalled
from cpue._treatments import fit_setup, treatment_for
from cpue._treatments.strata.trial import UNFITTABLE
from cpue._treatments.stratified import Stratified

FEWEST_HELD_OUT = 3
SCORES = ("r2", "correlation", "log_density")
COLUMNS = [
    "model",
    "repeat",
    "fold",
    "held_out",
    "kept",
    "strata",
    "r2",
    "correlation",
    "failure",
    "log_density",
]


@dataclass(frozen=True)
class Candidate:
    """A model's prepared setup, and the parameters of its fit to all records as a start."""

    setup: Setup
    start: Mapping[str, float]


@dataclass(frozen=True)
class Scoring:
    """One measure for all models: CPUE or its log, and the records' weights. The log density is optional."""

    of_logs: bool
    weights: np.ndarray
    with_density: bool = False

    @classmethod
    def common_to(cls, setups: Sequence[Setup], with_density: bool = False) -> "Scoring":
        """The log is taken unless a family allows zeros, and weights count only if all models have the same."""
        families = [FAMILIES[own.options.family] for own in setups]
        first, *others = (
            part_weights(own, family.parts[0]) for own, family in zip(setups, families, strict=True)
        )
        weights = first if all(np.array_equal(first, own) for own in others) else np.ones(len(first))
        return cls(not any(family.allows_zero for family in families), weights, with_density)


@dataclass(frozen=True)
class _Scores:
    strata: float = np.nan
    r2: float = np.nan
    correlation: float = np.nan
    failure: str = ""
    log_density: float = np.nan


def cross_validate(
    candidates: Mapping[str, Candidate], folds: Sequence[Fold], scoring: Scoring, each: Map
) -> pd.DataFrame:
    """A row of `COLUMNS` for each fold and model."""
    pairs, rows = [(fold, name) for fold in folds for name in candidates], []
    outcomes = each(partial(_run, scoring), [(candidates[name], fold) for fold, name in pairs])
    for done, ((fold, name), scores) in enumerate(zip(pairs, outcomes, strict=True), start=1):
        rows.append(
            [name, fold.repeat, fold.number, int(fold.held_out.sum()), fold.kept, *vars(scores).values()]
        )
        if done % (len(candidates) * folds[-1].number) == 0:
            logging.getLogger("cpuekit").info("Cross-validation: %d of %d fits done", done, len(pairs))
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(SCORES, float))


def common_folds(scores: pd.DataFrame) -> pd.DataFrame:
    """The folds in which every model was scored. A model that failed in most folds is left out first."""
    usable = scores[(scores["failure"] != "").groupby(scores["model"]).transform("mean") <= 0.5]
    incomplete = (usable["failure"] != "").groupby([usable["repeat"], usable["fold"]]).transform("any")
    return usable[~incomplete.astype(bool)]


def summarize(scores: pd.DataFrame, models: Sequence[str]) -> pd.DataFrame:
    """By model, the mean and SD of each score over the common folds."""
    groups = common_folds(scores).groupby("model")
    table = pd.DataFrame(
        {
            "cv_r2": groups["r2"].mean(),
            "cv_r2_sd": groups["r2"].std(),
            "cv_correlation": groups["correlation"].mean(),
            "cv_correlation_sd": groups["correlation"].std(),
            "scored_folds": groups.size(),
            "failed_folds": (scores["failure"] != "").groupby(scores["model"]).sum(),
        }
    ).reindex(models)
    counts = ["scored_folds", "failed_folds"]
    return table.assign(**{name: table[name].astype(float).fillna(0).astype(int) for name in counts})


def fit_without(candidate: Candidate, fold: Fold) -> tuple[Fit, pd.DataFrame]:
    """The fit to the fold's training records, and all records with that fit's strata."""
    records, treatment = candidate.setup.records, treatment_for(candidate.setup.options.method)
    training = replace(candidate.setup, records=records[fold.training(records)].reset_index(drop=True))
    if fold.year is not None:  # the forecast starts from the last year with records
        training = replace(training, options=replace(training.options, years_ahead=0))
    if isinstance(treatment, Stratified) and treatment.follows_catches:
        training = treatment.divide(training)
        records = records.assign(stratum=treatment.locate(training, records))
    return fit_setup(training, start=candidate.start, rough=True), records


def _run(scoring: Scoring, task: tuple[Candidate, Fold]) -> _Scores:
    candidate, fold = task
    if fold.held_out.sum() < FEWEST_HELD_OUT:
        return _Scores(failure="Fewer than three records could be held out.")
    try:
        fit, records = fit_without(candidate, fold)
        prediction = HeldOut(fit, records[fold.held_out], ahead=fold.year is not None)
        r2, correlation = _agreement(prediction, scoring, fold.training(records), fold.held_out)
    except UNFITTABLE as error:
        return _Scores(failure=str(error))
    is_stratified = isinstance(treatment_for(fit.setup.options.method), Stratified)
    found = _Scores(fit.setup.records["stratum"].nunique() if is_stratified else np.nan)
    if stalled(fit):
        return replace(found, failure="The fit did not reach an optimum.")
    if not np.isfinite(r2):
        return replace(found, failure="The held-out CPUE is constant, or its prediction is not finite.")
    if scoring.with_density:
        densities = prediction.log_density(fit.setup.options.seed)
        found = replace(found, log_density=np.average(densities, weights=scoring.weights[fold.held_out]))
    return replace(found, r2=r2, correlation=correlation)


def _agreement(
    prediction: HeldOut, scoring: Scoring, training: np.ndarray, held_out: np.ndarray
) -> tuple[float, float]:
    """R² and Pearson's correlation of the held-out CPUE. A constant prediction has no correlation."""
    fit, weights = prediction.fit, scoring.weights[held_out]
    catch, effort = fit.family.observed(
        *(prediction.records[name].to_numpy(float) for name in ("catch", "effort"))
    )
    observed, predicted = catch / effort, prediction.expected_catch / effort
    with np.errstate(all="ignore"):
        if scoring.of_logs:
            # The mean of a log lies below the log of the mean, by a gap that the training records show.
            gaps = np.log(fit.setup.records["catch"].to_numpy(float) / fit.fitted_catch)
            observed = np.log(observed)
            predicted = np.log(predicted) + np.average(gaps, weights=scoring.weights[training])
        spread = np.cov(observed, predicted, aweights=weights, ddof=0)
        r2 = 1 - np.average((observed - predicted) ** 2, weights=weights) / spread[0, 0]
        is_constant = np.ptp(predicted) <= 1e-9 * np.abs(predicted).max()
        return float(r2), np.nan if is_constant else float(
            spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])
        )
