"""Each command's own checks of its options and tables, made for every step before the first is fitted."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from cpue._common.arguments import chosen_names, whole_number
from cpue._common.errors import check_choice
from cpue._common.index import Index
from cpue._common.limits import check_limit
from cpue._common.tables.options import ReadOptions
from cpuekit._study.inputs import Job
from cpuekit._study.keys import keys_of

_FITS_TO_PREPARE = ("binary", "cluster")


def check_job(job: Job, coming: Mapping[str, Index | None]) -> Index | None:
    """Refuse what the step would refuse. For a standardization, return a stand-in for its index.

    `coming` has the steps that are yet to run, with their stand-ins. Any other file of theirs is not there to
    be checked, so the checks that need it wait for the step itself.
    """
    stand_ins, unread = {}, set()
    for own in job.inputs:
        if own.step and own.step in coming:
            if own.key == "index" and own.label == f"@{own.step}/index.csv" and coming[own.step]:
                stand_ins[str(own.path)] = coming[own.step]
            else:
                unread.add(own.key)
    given = {name: key.default for name, key in keys_of(job.step.command).items()} | job.options
    given |= {"index": _replaced(given.get("index"), stand_ins)}
    if job.step.command in ("standardize", "compare"):
        return _check_logbook_step(job, given, unread)
    _CHECKS[job.step.command](given, unread)
    return None


def _replaced(value: Any, stand_ins: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [_replaced(own, stand_ins) for own in value]
    if isinstance(value, dict):
        return {name: _replaced(own, stand_ins) for name, own in value.items()}
    return stand_ins.get(value, value)


def _check_logbook_step(job: Job, given: dict[str, Any], unread: set[str]) -> Index | None:
    from cpue._compare import api as comparing
    from cpue._model.setup import Options
    from cpue._preparation.covariate_sources import CovariateSources
    from cpue._preparation.prepare import AUTOMATIC, Inputs, prepare
    from cpue._report.choices import Choices
    from cpue._review.analysis import NOMINAL
    from cpue._review.comparison.folds import Plan
    from cpue._standardize import api as standardizing
    from cpue._treatments import treatment_for
    from cpuekit._study.commands import logbook_of

    if job.step.command == "standardize":
        standardizing.refuse_unread(given)
        standardizing.knot_counts(given["knot_sensitivity"])
        Choices(**{name: value for name, value in job.stage("write").items() if name not in unread})
    else:
        Plan(given["folds"], given["repeats"], given["block_size"])
        methods = comparing.method_names(given["methods"])
        comparing.refuse_unread(methods, given | {"workers": None, "scheduler": None})
    if unread - {"previous"}:
        return None
    model: dict[str, Any] = job.stage("fit") | {"family": given["family"] or AUTOMATIC}
    options = Options(**{own.name: model[own.name] for own in fields(Options) if own.name in model})
    sources = CovariateSources(given["ocean"], given["annual"], given["targeting"])
    inputs = Inputs(given["mesh"], given["grid"], given["strata"], given.get("regions"), sources)
    setup = prepare(logbook_of(job), options, inputs)[1]
    if job.step.command == "compare":
        return None
    if options.method not in (NOMINAL, *_FITS_TO_PREPARE):
        treatment_for(options.method).prepare(setup)
    count = len(setup.years)
    return Index(
        job.step.name, setup.years, np.linspace(1, 2, count), np.full(count, 0.1), np.eye(count) / 100
    )


def _check_assess(given: dict[str, Any], unread: set[str]) -> None:
    from assess._inputs import gather_indices, prepare_models
    from assess._production.api import FEWEST_DRAWS

    whole_number("draws", given["draws"], FEWEST_DRAWS)
    check_limit("posterior draws", given["draws"], "--draws")
    reading, cases = _reading(given), given["case"] or {}
    if not unread:
        indices = gather_indices(given["index"], given["se"], reading, [])
        prepare_models(cases if isinstance(cases, list) else [cases], given["catch"], indices, reading, [])


def _check_two_age(given: dict[str, Any], unread: set[str]) -> None:
    from assess._age.model_files import TWO_AGE_MODEL, read_model
    from assess._age.tables import read_catch_at_age
    from assess._age.two_age.assessment import scenario_models
    from assess._age.two_age.spec import TwoAgeModel

    model = read_model(TwoAgeModel, TWO_AGE_MODEL if given["model"] is None else given["model"])
    if given["scenario"] is not None:
        check_choice("--scenario", given["scenario"], scenario_models(model))
    if _check_age_inputs(model.steepness, given, unread):
        read_catch_at_age(given["catch"], _reading(given), [])


def _check_seasonal(given: dict[str, Any], unread: set[str]) -> None:
    from assess._age.model_files import SEASONAL_MODEL, read_model
    from assess._age.seasonal.spec import SeasonalModel
    from assess._age.tables import read_lengths, read_seasonal_catch

    check_limit("bootstrap refits", given["bootstraps"], "--bootstraps")
    model = read_model(SeasonalModel, SEASONAL_MODEL if given["model"] is None else given["model"])
    if _check_age_inputs(model.steepness, given, unread):
        years = read_seasonal_catch(given["catch"], model, _reading(given), [])[0]
        read_lengths(given["lengths"], model, years, _reading(given), [])


def _check_age_inputs(steepness: Any, given: dict[str, Any], unread: set[str]) -> bool:
    """Check what both age models take, and say whether there are tables to read."""
    from assess._age.api import has_no_data
    from assess._age.model_files import choose_steepness
    from assess._inputs import gather_indices

    both = given["steepness"] is not None and given["steepness_prior"] is not None
    if both or unread.isdisjoint({"steepness", "steepness_prior"}):
        choose_steepness(steepness, given["steepness"], given["steepness_prior"], given["steepness_scenario"])
    if has_no_data(given["catch"], given["index"], given["se"], given.get("lengths")):
        return False
    if unread.isdisjoint({"index", "se"}):
        gather_indices(given["index"], given["se"], _reading(given), [])
    return unread.isdisjoint({"catch", "lengths"})


def _check_simulate(given: dict[str, Any], unread: set[str]) -> None:
    from simulate._study import arguments as parse

    parse.closures(given["closure"])
    fits = len(parse.method_names(given["methods"])) * len(parse.preferences(given["preference"]))
    check_limit("simulation fits", whole_number("replicates", given["replicates"], 1) * fits, "The study")
    # Opening a saved fit solves its model again, which is more than a check.
    if given["truth"] is not None and not unread and not given["truth"].endswith(".cpuekit"):
        parse.read_truth(given["truth"])


def _check_steepness(given: dict[str, Any], unread: set[str]) -> None:
    from assess._steepness.api import with_natural_mortality
    from assess._steepness.mortality import with_early_curve
    from assess._steepness.reading import read_life_history

    check_limit("simulated populations", given["populations"], "--populations")
    if not unread:
        life = with_early_curve(read_life_history(given["life_history"]), given["early_mortality"])
        if given["natural_mortality"] is not None:
            with_natural_mortality(life, given["natural_mortality"])


def _check_closed_loop(given: dict[str, Any], unread: set[str]) -> None:
    from assess._advice.control_rule import HockeyStick
    from simulate._closed_loop import loop, truths
    from simulate._closed_loop.api import find_truth

    chosen_names("--rules", given["rules"], loop.RULES)
    chosen_names("--regimes", given["regimes"], loop.REGIMES)
    HockeyStick(given["limit"], given["target"], given["fraction"])
    check_limit("closed-loop years", given["years"] * given["replicates"], "--years × --replicates")
    if not unread and given["truth"] not in truths.KINDS:
        find_truth(given["truth"])


def _reading(given: dict[str, Any]) -> ReadOptions:
    return ReadOptions(encoding=given["encoding"], decimal=given["decimal"])


_CHECKS = {
    "assess": _check_assess,
    "two-age": _check_two_age,
    "seasonal": _check_seasonal,
    "simulate": _check_simulate,
    "steepness": _check_steepness,
    "closed-loop": _check_closed_loop,
}
