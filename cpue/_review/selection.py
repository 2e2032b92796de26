"""Backward selection of the user's terms by AIC."""

import logging
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from cpue._formula.formula import parse_formula
from cpue._formula.term import Term
from cpue._model.fit import fit_model
from cpue._model.setup import Options, Setup

FORMULAS = ("covariates", "density", "encounter_covariates", "encounter_density")


def terms_of(options: Options) -> list[Term]:
    """The terms of all the user's formulas, once each."""
    return list(dict.fromkeys(term for name in FORMULAS for term in parse_formula(getattr(options, name))))


def without(options: Options, terms: Collection[Term]) -> Options:
    """The options with these terms taken out of every formula."""
    formulas = {name: getattr(options, name) for name in FORMULAS if getattr(options, name) is not None}
    kept = {
        name: [term.label for term in parse_formula(text) if term not in terms]
        for name, text in formulas.items()
    }
    return replace(options, **{name: " + ".join(labels) for name, labels in kept.items()})  # type: ignore[arg-type]


def removable(terms: list[Term]) -> list[Term]:
    """A term stays while a higher one rests on it: `sst` under `I(sst^2)`, and `a` under `a:b`."""

    def rests_on(higher: Term, term: Term) -> bool:
        if higher is term or term.kind != "fixed" or higher.kind != "fixed":
            return False
        is_plain = len(term.pieces) == 1 and term.pieces[0].label == term.pieces[0].column
        is_power = is_plain and higher.variables == term.variables and "^" in higher.label
        return is_power or set(term.pieces) < set(higher.pieces)

    return [term for term in terms if not any(rests_on(higher, term) for higher in terms)]


def select_terms(setup: Setup) -> tuple[Options, pd.DataFrame]:
    """Remove, one at a time, the term whose removal lowers the ML AIC most, until none does.

    The table has a row for each model tried: `round, removed, parameters, aic, delta_aic, chosen`.
    """
    options, rows = replace(setup.options, reml=False), []
    best = fit_model(replace(setup, options=options), rough=True)
    rows.append([0, "", best.parameter_count, best.aic, 0.0, True])
    start, best_aic = best.theta, best.aic
    for number in range(1, len(terms_of(options)) + 1):
        logging.getLogger("cpuekit").info("Selecting terms by AIC: round %d", number)
        trials = {}
        for term in removable(terms_of(options)):
            fit = fit_model(replace(setup, options=without(options, [term])), start=start, rough=True)
            trials[term] = fit.aic, fit.parameter_count
        weakest = min(trials, key=trials.__getitem__)
        improves = trials[weakest][0] < best_aic + 1e-3  # a collapsed term changes nothing, and goes too
        for term, (aic, count) in trials.items():
            rows.append([number, term.label, count, aic, aic - best_aic, improves and term is weakest])
        if not improves:
            break
        options, best_aic = without(options, [weakest]), trials[weakest][0]
    table = pd.DataFrame(rows, columns=["round", "removed", "parameters", "aic", "delta_aic", "chosen"])
    return replace(options, reml=setup.options.reml), table
