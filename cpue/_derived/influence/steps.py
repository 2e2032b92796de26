"""The index as terms are added one at a time: year, the user's terms, space, then year × space."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._derived.abundance import plain_index
from cpue._derived.influence.contributions import joining_key
from cpue._engine.optimize import STALLED_GRADIENT
from cpue._formula.formula import parse_formula
from cpue._formula.term import Term
from cpue._model.fit import Fit
from cpue._model.setup import Options
from cpue._model.user_terms import terms_of, without
from cpue._treatments import fit_setup, treatment_for


def step_indices(fit: Fit, index: np.ndarray) -> pd.DataFrame:
    """`step, year, index, converged`. The last step is `fit`, whose `index` is given.

    The others keep its mesh or strata, start from its parameters, and have no standard errors or bias
    correction. One that cannot be fitted has a missing index.
    """
    *earlier, (last, _) = planned_steps(fit)
    steps = []
    for label, options in earlier:
        logging.getLogger("cpuekit").info("Refitting for the step plot: %s", label)
        try:
            refit = fit_setup(replace(fit.setup, options=options), start=fit.theta, rough=True)
        except InputError:
            steps.append((label, np.full(len(index), np.nan), False))
            continue
        converged = all(solution.largest_gradient < STALLED_GRADIENT for solution in refit.solutions)
        steps.append((label, plain_index(refit), converged))
    tables = [
        pd.DataFrame({"step": label, "year": fit.setup.years, "index": values, "converged": converged})
        for label, values, converged in [*steps, (last, index, True)]
    ]
    return pd.concat(tables, ignore_index=True)


def planned_steps(fit: Fit) -> list[tuple[str, Options]]:
    """Each step's label and model. Those with fields come last, as they cost most."""
    options, groups = fit.setup.options, dict[object, list[Term]]()
    for term in terms_of(options):
        if term.kind != "varying":
            groups.setdefault(joining_key(term), []).append(term)
    waiting = terms_of(options)
    steps = [("year", replace(without(options, waiting), method="glm"))]
    for group in groups.values():
        waiting = [term for term in waiting if term not in group]
        label = " + ".join(term.label for term in group)
        steps.append((f"+ {label}", replace(without(options, waiting), method="glm")))
    return steps + list(_spatial_steps(fit, steps[-1][1], waiting))


def _spatial_steps(fit: Fit, plain: Options, varying: list[Term]) -> Iterator[tuple[str, Options]]:
    options = fit.setup.options
    for term in parse_formula(treatment_for(options.method).formula(fit.setup)):
        encounter = plain.encounter_density
        plain = replace(
            plain,
            density=_extended(plain.density, term),
            encounter_density=None if encounter is None else _extended(encounter, term),
        )
        yield f"+ {term.label}", plain
    if fit.setup.mesh is None:
        return
    labels = {effect.label for part in fit.parts for effect in part.predictor.effects}
    lasting = replace(options, method="spde", spatiotemporal="off", encounter_spatiotemporal=None)
    if "spatial field" in labels:
        yield "+ spatial field", without(lasting, varying)
    for place, term in enumerate(varying):
        yield f"+ {term.label}", without(lasting, varying[place + 1 :])
    if "yearly fields" in labels:
        yield "+ yearly fields", replace(options, method="spde")
    if options.method in ("preferential", "location-choice"):
        yield "+ where the fleet fished", options


def _extended(formula: str | None, term: Term) -> str:
    return " + ".join(own.label for own in (*parse_formula(formula), term))
