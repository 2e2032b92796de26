"""Fitting one model to each category, on the same grid."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from cpue._common.errors import InputError
from cpue._families import FAMILIES
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Options, Setup
from cpue._model.user_terms import terms_of
from cpue._options.model import ModelInputs
from cpue._preparation.categories import Categories, periods_of_absence
from cpue._preparation.family_options import AUTOMATIC, with_family
from cpue._preparation.prepare import prepare
from cpue._review.analysis import Analysis
from cpue._review.categories import CategoryAnalyses
from cpue._review.refits import refit_map
from cpue._standardize.refitting import Refits, analyse_with_refits

Prepared = tuple[Logbook, Setup]


def analyse_categories(
    categories: Categories, options: Options, inputs: ModelInputs, refits: Refits
) -> CategoryAnalyses:
    prepared = prepare_categories(categories, options, inputs)
    whole = replace(next(iter(prepared.values()))[1], records=categories.logbook.records)
    fit = partial(_analyse, categories.column, replace(refits, workers=1))
    analyses = {}
    for name, analysis in zip(prepared, refit_map(whole, refits.workers)(fit, prepared.items()), strict=True):
        logging.getLogger("cpuekit").info("Fitted %s %s", categories.column, name)
        analyses[name] = analysis
    return CategoryAnalyses(categories.column, categories.names, analyses, categories.findings)


def prepare_categories(categories: Categories, options: Options, inputs: ModelInputs) -> dict[str, Prepared]:
    """Each is prepared as it would be alone, unless that gives them different grids."""
    column, logbooks = categories.column, categories.logbooks()
    if not logbooks:
        raise InputError("Every catch is zero, so there is no index. Check --catch and --where.")
    if options.family != AUTOMATIC and FAMILIES[options.family].effort_part is None:
        raise InputError(
            f"The {options.family} gives no amounts to add up, so it cannot be used with --category. Choose another "
            "--family."
        )
    for term in terms_of(options):
        if column in term.variables:
            raise InputError(
                f"The term {term.label} uses {column}, but each {column} has its own model already. Remove the term."
            )
    prepared = _for_each(column, logbooks, lambda own: prepare(own, _allowing_absence(options, own), inputs))
    first = next(iter(prepared.values()))[1]
    if all(
        setup.grid.equals(first.grid) and setup.projection == first.projection
        for _, setup in prepared.values()
    ):
        return prepared
    labelled = replace(
        categories.logbook, records=categories.logbook.records.assign(**{column: categories.labels})
    )
    with_zeros = max(prepared.values(), key=lambda own: len(FAMILIES[own[1].options.family].parts))
    logbook, whole = prepare(labelled, replace(options, family=with_zeros[1].options.family), inputs)

    def within_whole(own: Logbook) -> Prepared:
        family = _allowing_absence(options, own).family
        settled, notes = with_family(replace(whole.options, family=family), own.records)
        return own, replace(whole, records=own.records, options=settled, warnings=(*whole.warnings, *notes))

    usable = replace(categories, logbook=logbook, labels=logbook.records[column].array)
    return _for_each(column, usable.logbooks(), within_whole)


def _allowing_absence(options: Options, logbook: Logbook) -> Options:
    """A family without zeros takes its delta form if all the zeros are in periods when the category was absent."""
    records, delta = logbook.records, f"delta-{options.family}"
    if delta not in FAMILIES or FAMILIES[options.family].allows_zero:
        return options
    zeros = records["catch"] == 0
    periods = [[records[name] for name in own] for own in periods_of_absence(options)]
    absent = np.any([zeros.groupby(period).transform("all") for period in periods], axis=0)
    return replace(options, family=delta) if zeros.any() and np.array_equal(zeros, absent) else options


def _for_each(
    column: str, logbooks: Mapping[str, Logbook], work: Callable[[Logbook], Prepared]
) -> dict[str, Prepared]:
    found = {}
    for name, logbook in logbooks.items():
        with _about(column, name):
            found[name] = work(logbook)
    return found


def _analyse(column: str, refits: Refits, task: tuple[str, Prepared]) -> Analysis:
    name, (logbook, setup) = task
    with _about(column, name, " If it is too rare for this model, merge it with another, or leave it out."):
        analysis = analyse_with_refits(logbook, setup, refits)
    _ = analysis.findings  # the findings are cached, so this makes the review run in the worker process
    return analysis


@contextmanager
def _about(column: str, name: str, remedy: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"For {column} {name}: {error}{remedy}") from None
