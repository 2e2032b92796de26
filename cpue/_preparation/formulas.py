"""The user's formulas, in the records' own names and without the parts that the model supplies."""

from dataclasses import replace

from cpue._formula.adapt import Context, adapt_formula
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Options
from cpue._model.user_terms import FORMULAS
from cpue._preparation.covariate_sources import AXES, CovariateSources, file_variables


def with_adapted_formulas(
    options: Options, logbook: Logbook, sources: CovariateSources
) -> tuple[Options, list[str]]:
    given = {name: text for name in FORMULAS if (text := getattr(options, name))}
    if not given:
        return options, []
    provided = [*AXES, *AXES.values()] * logbook.has_positions + ["targeting"] * (
        sources.targeting is not None
    )
    context = Context(
        logbook.records,
        logbook.headers,
        provided,
        file_variables(sources),
        options.family,
        None if options.time_step == "year" else options.time_step,
        options.time_effects,
    )
    notes = []
    for name, text in given.items():
        given[name], own = adapt_formula(text, context, held=name.endswith("covariates"))
        notes += own
    return replace(options, **given), list(dict.fromkeys(notes))
