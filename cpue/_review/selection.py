"""Backward selection of the user's terms by AIC."""

import logging
from dataclasses import replace

import pandas as pd

from cpue._formula.term import Term
from cpue._model.setup import Options, Setup
from cpue._model.user_terms import terms_of, without
from cpue._treatments import fit_setup


def removable(terms: list[Term]) -> list[Term]:
    """A term stays while a higher one rests on it: `sst` under `I(sst^2)`, and `a` under `a:b`."""
    return [term for term in terms if not any(higher.rests_on(term) for higher in terms)]


def select_terms(setup: Setup) -> tuple[Options, pd.DataFrame]:
    """Remove, one at a time, the term whose removal lowers the ML AIC most, until none does.

    The table has a row for each model tried: `round, removed, parameters, aic, delta_aic, chosen`.
    """
    options, rows = replace(setup.options, reml=False), []
    best = fit_setup(replace(setup, options=options), rough=True)
    rows.append([0, "", best.parameter_count, best.aic, 0.0, True])
    start, best_aic = best.theta, best.aic
    for number in range(1, len(terms_of(options)) + 1):
        logging.getLogger("cpuekit").info("Selecting terms by AIC: round %d", number)
        trials = {}
        for term in removable(terms_of(options)):
            fit = fit_setup(replace(setup, options=without(options, [term])), start=start, rough=True)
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
