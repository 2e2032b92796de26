"""Backward selection of terms and fields, by AIC or BIC."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.finding import Finding, Rank
from cpue._common.wording import listed
from cpue._families import FAMILIES
from cpue._formula.term import Term
from cpue._model.fit import Fit
from cpue._model.setup import Options, Setup
from cpue._model.user_terms import terms_of, user_terms, without
from cpue._review.refits import Map, rough_refit
from cpue._treatments import fit_setup
from cpue._treatments.spde import part_fields

NO_CHANGE = 1e-3  # a collapsed term changes nothing, and is removed too
SPATIAL, YEARLY = "spatial field", "yearly fields"
COLUMNS = ["round", "removed", "parameters", "aic", "delta_aic", "chosen", "part", "bic", "delta_bic", "by"]


@dataclass(frozen=True)
class SelectionPlan:
    """`criterion` is "aic" or "bic". `by_part` gives each part its own terms, and `fields` also tests the fields."""

    criterion: str = "aic"
    by_part: bool = False
    fields: bool = False

    def check(self, options: Options) -> None:
        if not (terms_of(options) or self.fields):
            raise InputError("--select has no terms to choose from. Give --covariates or --density.")
        if self.by_part and len(FAMILIES[options.family].parts) == 1:
            raise InputError(
                f"--select-parts needs a model with two parts, and the {options.family} has one. Remove it, or "
                "use a delta or poisson-link family on records with zero catches."
            )


@dataclass(frozen=True)
class Selection:
    """The chosen model with its parameters as a start, and a row of `COLUMNS` for each model that was tried."""

    options: Options
    start: Mapping[str, float]
    table: pd.DataFrame
    findings: list[Finding]


@dataclass(frozen=True)
class _Removal:
    """A blank `part` stands for every part."""

    label: str
    part: str
    options: Options


@dataclass(frozen=True)
class _Trial:
    theta: Mapping[str, float]
    parameters: float = np.nan
    aic: float = np.nan
    bic: float = np.nan


def bic(fit: Fit) -> float:
    """Schwarz's criterion, with the number of records as the sample size."""
    return float(np.log(len(fit.setup.records)) * fit.parameter_count - 2 * fit.log_likelihood)


def removable(terms: list[Term]) -> list[Term]:
    """A term stays while a term of higher order contains it, as `I(sst^2)` contains `sst`."""
    return [term for term in terms if not any(higher.rests_on(term) for higher in terms)]


def select_terms(setup: Setup, plan: SelectionPlan, each: Map) -> Selection:
    """Remove, one at a time, whatever lowers the ML criterion most, until nothing does."""
    plan.check(setup.options)
    options, failed = replace(setup.options, reml=False), []
    best = _trial(fit_setup(replace(setup, options=options), rough=True))
    rows, number = [_row(0, _Removal("", "", options), best, best, True)], 0
    while removals := list(_removals(options, plan)):
        number += 1
        logging.getLogger("cpuekit").info("Selecting terms by %s: round %d", plan.criterion.upper(), number)
        trials = list(each(partial(_refit, setup, best.theta), [own.options for own in removals]))
        values = np.array([getattr(trial, plan.criterion) for trial in trials])
        improves = bool((values < getattr(best, plan.criterion) + NO_CHANGE).any())
        weakest = int(np.nanargmin(values)) if improves else None
        rows += [_row(number, own, trials[at], best, at == weakest) for at, own in enumerate(removals)]
        if weakest is None:
            failed = [own.label for own, value in zip(removals, values, strict=True) if np.isnan(value)]
            break
        options, best = removals[weakest].options, trials[weakest]
    table = pd.DataFrame([[*row, plan.criterion] for row in rows], columns=COLUMNS)
    note = (
        f"--select kept {listed(dict.fromkeys(failed))} without a test, because the model could not be fitted "
        "without it."
    )
    findings = [Finding("selection", Rank.CAUTION, note)] if failed else []
    return Selection(replace(options, reml=setup.options.reml), best.theta, table, findings)


def _row(number: int, removal: _Removal, trial: _Trial, best: _Trial, chosen: bool) -> list[object]:
    by_aic, by_bic = (trial.aic, trial.aic - best.aic), (trial.bic, trial.bic - best.bic)
    return [number, removal.label, trial.parameters, *by_aic, chosen, removal.part, *by_bic]


def _trial(fit: Fit) -> _Trial:
    return _Trial(fit.theta, fit.parameter_count, fit.aic, bic(fit))


def _refit(setup: Setup, start: Mapping[str, float], options: Options) -> _Trial:
    fit = rough_refit(replace(setup, options=options), start)
    return _Trial(start) if fit is None else _trial(fit)


def _removals(options: Options, plan: SelectionPlan) -> Iterator[_Removal]:
    parts = FAMILIES[options.family].parts
    for part in parts if plan.by_part else ("",):
        for term in removable(list(user_terms(options, part)) if part else terms_of(options)):
            yield _Removal(term.label, part, _without_in(options, term, part))
        if not plan.fields:
            continue
        kinds = [part_fields(options, own) for own in ([part] if part else parts)]
        if any(spatial for spatial, _ in kinds):
            yield _Removal(SPATIAL, part, _without_field(options, SPATIAL, part))
        if any(structure != "off" for _, structure in kinds):
            yield _Removal(YEARLY, part, _without_field(options, YEARLY, part))


def _without_in(options: Options, term: Term, part: str) -> Options:
    if not part:
        return without(options, [term])
    covariates, density = options.encounter_covariates, options.encounter_density
    apart = replace(
        options,
        encounter_covariates=options.covariates if covariates is None else covariates,
        encounter_density=options.density if density is None else density,
    )
    reduced = without(apart, [term])
    positive, encounter = (apart, reduced) if part == "encounter" else (reduced, apart)
    return replace(
        positive,
        encounter_covariates=encounter.encounter_covariates,
        encounter_density=encounter.encounter_density,
    )


def _without_field(options: Options, field: str, part: str) -> Options:
    spatial, structure = part_fields(options, "encounter")
    changes = {
        (SPATIAL, ""): partial(replace, spatial=False, encounter_spatial=None),
        (SPATIAL, "encounter"): partial(replace, encounter_spatial=False),
        (SPATIAL, "positive"): partial(replace, spatial=False, encounter_spatial=spatial),
        (YEARLY, ""): partial(replace, spatiotemporal="off", encounter_spatiotemporal=None),
        (YEARLY, "encounter"): partial(replace, encounter_spatiotemporal="off"),
        (YEARLY, "positive"): partial(replace, spatiotemporal="off", encounter_spatiotemporal=structure),
    }
    options = changes[field, part](options)
    kinds = [part_fields(options, own) for own in FAMILIES[options.family].parts]
    has_both = any(spatial and structure != "off" for spatial, structure in kinds)
    return replace(options, separate_ranges=options.separate_ranges and has_both)
