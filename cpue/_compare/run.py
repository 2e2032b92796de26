"""The steps of a comparison, from the options of `compare` to its result."""

import logging
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from cpue._common.arguments import chosen_names, described
from cpue._common.errors import InputError
from cpue._common.options import pick
from cpue._common.parallel import parallel_map
from cpue._compare.model_file import read_models
from cpue._compare.result import Comparison, ModelComparison, TreatmentComparison
from cpue._compare.same_records import about_model, prepare_models
from cpue._options.model import ModelInputs, refuse_unread
from cpue._review.comparison.candidates import CANDIDATES, prepare_candidates
from cpue._review.comparison.folds import FoldPlan
from cpue._review.comparison.study import compare_models, compare_treatments
from cpue._review.refits import Map
from cpue._standardize.run import logbook_of, prepared
from cpue._treatments import treatment_for


def run_comparison(given: Mapping[str, Any]) -> Comparison:
    plan = _checked_plan(given)
    each: Map = partial(parallel_map, workers=given["workers"], scheduler=given["scheduler"])
    list(each(str, []))  # a bad --scheduler is refused before the work
    return (_of_treatments if given["models"] is None else _of_models)(given, plan, each)


def precheck(given: Mapping[str, Any], unwritten: Collection[str]) -> None:
    plan = _checked_plan(given)
    if given["models"] is None:
        _treatment_names(given)
    if unwritten:
        return
    if given["models"] is None:
        plan.settled(*prepared(given))
    else:
        models = prepare_models(logbook_of(given), read_models(given["models"], given))[0]
        plan.settled(*next(iter(models.values())))


def _of_treatments(given: Mapping[str, Any], plan: FoldPlan, each: Map) -> Comparison:
    names = _treatment_names(given)
    logbook, base = prepared(given)
    if not base.has_positions and names != ["adhoc"]:
        raise InputError(
            f"The treatments of space need positions, and {logbook.no_positions} To compare models without "
            "positions, use --models."
        )
    plan = plan.settled(logbook, base)
    logging.getLogger("cpuekit").info("Choosing the strata and the mesh")
    setups = prepare_candidates(base, names)
    study = compare_treatments({name: (logbook, setup) for name, setup in setups.items()}, plan, each)
    return TreatmentComparison(study, dict.fromkeys(names, described(given, ModelInputs)))


def _of_models(given: Mapping[str, Any], plan: FoldPlan, each: Map) -> Comparison:
    options = read_models(given["models"], given)
    models, notes = prepare_models(logbook_of(given), options)
    plan = plan.settled(*next(iter(models.values())))
    for name, (logbook, setup) in models.items():
        with about_model(name):
            models[name] = logbook, treatment_for(setup.options.method).prepare(setup)
    inputs = {name: described(own, ModelInputs) for name, own in options.items()}
    return ModelComparison(compare_models(models, notes, plan, each), inputs)


def _checked_plan(given: Mapping[str, Any]) -> FoldPlan:
    if given["models"] is not None and given["methods"] is not None:
        raise InputError("--methods does not apply with --models. Give each model its own `method` there.")
    return pick(FoldPlan, given)


def _treatment_names(given: Mapping[str, Any]) -> list[str]:
    asked = (
        CANDIDATES
        if given["methods"] is None
        else chosen_names("method to compare", given["methods"], CANDIDATES)
    )
    names = [name for name in CANDIDATES if name in asked]
    refuse_unread([CANDIDATES[name]["method"] for name in names], given)
    if given["cluster_weight"] != 1:
        raise InputError("cluster-1 and cluster-0.1 have their own weights. Remove --cluster-weight.")
    return names
