"""The steps of a standardization, from the options of `standardize` to its result."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from cpue._common.arguments import described
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.options import declared, pick
from cpue._logbook.logbook import Logbook, read_logbook
from cpue._model.setup import NOMINAL, Options, Setup
from cpue._options.commands import StandardizationWriting, StandardizeOptions
from cpue._options.model import ModelInputs, refuse_unread
from cpue._preparation.categories import Categories, split_categories
from cpue._preparation.family_options import AUTOMATIC
from cpue._preparation.prepare import prepare
from cpue._report.choices import Choices
from cpue._review.selection import SelectionPlan
from cpue._standardize.categories.fitting import analyse_categories, prepare_categories
from cpue._standardize.categories.result import CategoryStandardization
from cpue._standardize.refitting import Refits, analyse_with_refits
from cpue._standardize.result import Standardization
from cpue._treatments import treatment_for

_CHOOSE_STRATA_BY_FITTING = ("binary", "cluster")


def run_standardization(given: Mapping[str, Any]) -> Standardization:
    refits = _checked_refits(given)
    if given["category"] is not None:
        found = analyse_categories(_categories(given), *_model(given), refits)
        return CategoryStandardization(found, _recorded(given))
    analysis = analyse_with_refits(*prepared(given), refits)
    return Standardization(analysis, _recorded(given))


def _recorded(given: Mapping[str, Any]) -> dict[str, Any]:
    """The number of workers changes no result, so it is left out."""
    inputs = described(given, ModelInputs, StandardizeOptions)
    return {name: value for name, value in inputs.items() if name != "workers"}


def prepared(given: Mapping[str, Any]) -> tuple[Logbook, Setup]:
    """The logbook and the setup that the model's options describe, before any treatment of space."""
    return prepare(logbook_of(given), *_model(given))


def logbook_of(given: Mapping[str, Any]) -> Logbook:
    source = given["logbook"]
    return source if isinstance(source, Logbook) else read_logbook(source)


def _categories(given: Mapping[str, Any]) -> Categories:
    return split_categories(logbook_of(given), given["category"], _model(given)[0])


def _model(given: Mapping[str, Any]) -> tuple[Options, ModelInputs]:
    return pick(Options, {**given, "family": given["family"] or AUTOMATIC}), pick(ModelInputs, given)


def precheck(given: Mapping[str, Any], unwritten: Collection[str]) -> Index | None:
    """Check the input without a fit. Returns a placeholder index with the right years, to check later steps."""
    refits = _checked_refits(given)
    Choices(**{name: given[name] for name in declared(StandardizationWriting) if name not in unwritten})
    if set(unwritten) - {"previous"}:
        return None
    if given["category"] is None:
        setup = prepared(given)[1]
    else:
        setup = next(iter(prepare_categories(_categories(given), *_model(given)).values()))[1]
    refits.check(setup)
    if given["method"] not in (NOMINAL, *_CHOOSE_STRATA_BY_FITTING):
        treatment_for(given["method"]).prepare(setup)
    count = len(setup.years)
    return Index("index", setup.years, np.linspace(1, 2, count), np.full(count, 0.1), np.eye(count) / 100)


def _checked_refits(given: Mapping[str, Any]) -> Refits:
    refuse_unread([given["method"]], given, StandardizeOptions)
    own, selection = pick(StandardizeOptions, given), None
    if own.select or own.select_by or own.select_parts or own.select_fields:
        selection = SelectionPlan(own.select_by or "aic", own.select_parts, own.select_fields)
    return Refits(selection, _knot_counts(own.knot_sensitivity), own.peels, own.workers)


def _knot_counts(counts: str | Sequence[int] | None) -> list[int]:
    try:
        return [int(count) for count in (counts.split(",") if isinstance(counts, str) else counts or ())]
    except (TypeError, ValueError):
        raise InputError(
            f"--knot-sensitivity takes numbers of knots, such as 50,200, not '{counts}'."
        ) from None
