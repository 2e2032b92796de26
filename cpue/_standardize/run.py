"""The steps of a standardization, from the options of `standardize` to its result."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cpue._common.arguments import described
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.options import declared, pick
from cpue._logbook.logbook import Logbook, read_logbook
from cpue._model.setup import NOMINAL, Options, Setup
from cpue._model.user_terms import terms_of
from cpue._options.commands import StandardizationWriting, StandardizeOptions
from cpue._options.model import ModelInputs, refuse_unread
from cpue._preparation.family_options import AUTOMATIC
from cpue._preparation.prepare import prepare
from cpue._report.choices import Choices
from cpue._review.analysis import analyse
from cpue._review.selection import select_terms
from cpue._review.sensitivity import knot_sensitivity
from cpue._standardize.result import Standardization
from cpue._treatments import treatment_for

_FIT_TO_PREPARE = ("binary", "cluster")


def run_standardization(given: Mapping[str, Any]) -> Standardization:
    counts = _checked_knot_counts(given)
    logbook, setup = prepared(given)
    if given["method"] != NOMINAL:
        setup = treatment_for(given["method"]).prepare(setup)
    selection = None
    if given["select"]:
        if not terms_of(setup.options):
            raise InputError("--select has no terms to choose from. Give --covariates or --density.")
        chosen, selection = select_terms(setup)
        setup = replace(setup, options=chosen)
    analysis = replace(analyse(logbook, setup), selection=selection)
    if counts and analysis.fit is not None:
        table, notes = knot_sensitivity(analysis.fit, analysis.index, counts)
        setup = replace(setup, warnings=(*setup.warnings, *notes))
        analysis = replace(analysis, setup=setup, knot_sensitivity=table)
    return Standardization(analysis, described(given, ModelInputs, StandardizeOptions))


def prepared(given: Mapping[str, Any]) -> tuple[Logbook, Setup]:
    """The logbook and the setup that the model's options describe, before any treatment of space."""
    options = pick(Options, {**given, "family": given["family"] or AUTOMATIC})
    source = given["logbook"]
    return prepare(
        source if isinstance(source, Logbook) else read_logbook(source), options, pick(ModelInputs, given)
    )


def precheck(given: Mapping[str, Any], unwritten: Collection[str]) -> Index | None:
    """Refuse what `standardize` would, without a fit, and return an index of the right years for later steps."""
    _checked_knot_counts(given)
    Choices(**{name: given[name] for name in declared(StandardizationWriting) if name not in unwritten})
    if set(unwritten) - {"previous"}:
        return None
    setup = prepared(given)[1]
    if given["method"] not in (NOMINAL, *_FIT_TO_PREPARE):
        treatment_for(given["method"]).prepare(setup)
    count = len(setup.years)
    return Index("index", setup.years, np.linspace(1, 2, count), np.full(count, 0.1), np.eye(count) / 100)


def _checked_knot_counts(given: Mapping[str, Any]) -> list[int]:
    refuse_unread([given["method"]], given, StandardizeOptions)
    counts: str | Sequence[int] | None = given["knot_sensitivity"]
    try:
        return [int(count) for count in (counts.split(",") if isinstance(counts, str) else counts or ())]
    except (TypeError, ValueError):
        raise InputError(
            f"--knot-sensitivity takes numbers of knots, such as 50,200, not '{counts}'."
        ) from None
