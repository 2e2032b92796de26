"""One method on one simulated logbook, scored against the truth."""

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.finding import Finding
from cpue._derived.abundance import estimate_abundance
from cpue._derived.estimates import natural_value
from cpue._derived.nominal import nominal_totals
from cpue._derived.totals import Totals
from cpue._logbook.logbook import Logbook, read_logbook
from cpue._model.fit import fit_model
from cpue._model.goodness import conditional_aic, conditional_r2
from cpue._model.setup import Setup
from cpue._options.model import ModelInputs
from cpue._preparation.prepare import prepare
from cpue._review.checks import failures
from cpue._review.location_choice.account import choice_account
from cpue._review.location_choice.findings import choice_findings
from cpue._treatments import treatment_for
from simulate._study.design import Study
from simulate._study.scores import score_index

METHODS: dict[str, dict[str, Any]] = {
    "nominal": {"method": "nominal"},
    "glm": {"method": "glm"},
    "adhoc": {"method": "adhoc"},
    "binary": {"method": "binary"},
    "cluster-1": {"method": "cluster", "cluster_weight": 1.0},
    "cluster-0.1": {"method": "cluster", "cluster_weight": 0.1},
    "spde": {"method": "spde"},
    "preferential": {"method": "preferential"},
    "location-choice": {"method": "location-choice"},
}
JOINT_METHODS = ("preferential", "location-choice")
THESIS_METHODS = ("adhoc", "binary", "cluster-1", "cluster-0.1", "spde")
TRUE_INDEX = "true index"  # is run like a method, to show the production model's own error

# Errors that difficult data can cause. Others, such as a full memory, say nothing about a method and stop the study.
_FIT_ERRORS = (InputError, ValueError, ArithmeticError, np.linalg.LinAlgError)
_LAST_MADE: dict[str, tuple[Hashable, Any]] = {}
_T = TypeVar("_T")


class Task(NamedTuple):
    preference: float
    replicate: int
    method: str


@dataclass(frozen=True)
class ScoredFit:
    """Plain values, to be stored as they are. `yearly` has a list for each column of the index's table."""

    scores: dict[str, Any]
    yearly: dict[str, list[float]] = field(default_factory=dict)
    cpu_seconds: float = 0.0


def run_task(study: Study, task: Task) -> ScoredFit:
    """A fit that fails is an outcome too, with its reason in `message`."""
    started = time.process_time()
    population = _last_made(
        "population", (study.identity, task.replicate), lambda: study.population(task.replicate)
    )
    truth, totals = population.index, None
    scores: dict[str, Any] = {"converged": True, "message": ""}
    if task.method == TRUE_INDEX:
        totals = Totals(population.years, truth.to_numpy(), np.zeros((len(truth), len(truth))))
    else:
        named = study.identity, task.preference, task.replicate
        records = _last_made("records", named, lambda: study.logbook(population, *named[1:]))
        try:
            logbook = _last_made("logbook", named, lambda: as_logbook(records))
            totals, scores = _standardize(prepared_setup(study, task, logbook), study.skippers is not None)
        except _FIT_ERRORS as error:
            scores = {"converged": False, "message": str(error) or type(error).__name__}

    yearly = pd.DataFrame({"true": truth})
    if totals is not None:
        table = totals.table()
        score = score_index(truth, table)
        scores |= {"rmse": score.rmse, "bias_slope": score.bias_slope, "coverage": score.coverage}
        yearly = yearly.join([table.set_index("year")[["index", "lower", "upper"]], score.relative_error])
    if study.assess:
        scores |= _status_scores(study, task, truth, totals)
    columns = {str(name): values.tolist() for name, values in yearly.reset_index().items()}
    return ScoredFit(scores, columns, time.process_time() - started)


def _last_made(kind: str, name: Hashable, make: Callable[[], _T]) -> _T:
    """The methods follow each other on one logbook, so each process keeps the last of each kind that it made."""
    last = _LAST_MADE.get(kind)
    if last is None or last[0] != name:
        last = _LAST_MADE[kind] = name, make()
    return last[1]


def as_logbook(records: pd.DataFrame) -> Logbook:
    return read_logbook(records) if "lon" in records else read_logbook(records, x="x", y="y")


def prepared_setup(study: Study, task: Task, logbook: Logbook) -> Setup:
    """The setup that `standardize` would prepare from the logbook, with the study's domain as its grid."""
    options = replace(study.model, seed=study.estimator_seed(task.replicate), **METHODS[task.method])
    closures = (
        study.closed_areas(logbook.records["year"].unique()) if task.method == "location-choice" else None
    )
    return prepare(logbook, options, ModelInputs(grid=study.grid, closures=closures))[1]


def _standardize(setup: Setup, by_day: bool) -> tuple[Totals, dict[str, Any]]:
    if setup.options.method == "nominal":
        return nominal_totals(setup.records), {"converged": True, "message": ""}
    treatment = treatment_for(setup.options.method)
    fit = fit_model(treatment.prepare(setup), treatment)
    abundance = estimate_abundance(fit)
    failed = failures(fit, abundance)
    scores = {
        "converged": not failed,
        "conditional_r2": conditional_r2(fit)[fit.parts[-1].name],
        "conditional_aic": conditional_aic(fit),
        "message": " ".join(failed),
    }
    if setup.options.method == "preferential":
        scores["estimated_preference"] = natural_value(fit.other_parts[0], "preference")
        scores["doubts"] = " ".join(treatment.cautions(fit))
    elif (account := choice_account(fit, abundance)) or by_day:
        scores["estimated_preference"] = float(account.by_year["preference"].mean()) if account else None
        found = choice_findings(fit, abundance)
        scores["doubts"] = " ".join(own.text for own in found if isinstance(own, Finding))
    return abundance.area_weighted, scores


def _status_scores(study: Study, task: Task, truth: pd.Series, totals: Totals | None) -> dict[str, Any]:
    from simulate._study.status import score_status

    if totals is None:
        return {"status_converged": False, "status_message": "There was no index to assess."}
    try:
        return score_status(truth, totals, np.random.default_rng(study.estimator_seed(task.replicate)))
    except _FIT_ERRORS as error:
        return {"status_converged": False, "status_message": str(error) or type(error).__name__}
