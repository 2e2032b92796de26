"""The terms of the user's formulas."""

from collections.abc import Collection
from dataclasses import replace

from cpue._common.errors import InputError
from cpue._formula.formula import parse_formula
from cpue._formula.term import Term
from cpue._model.setup import Options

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


def user_terms(options: Options, part: str) -> dict[Term, str]:
    """The terms of the user's formulas for one part, with their roles."""
    covariates, density = options.covariates, options.density
    if part == "encounter":
        covariates = covariates if options.encounter_covariates is None else options.encounter_covariates
        density = density if options.encounter_density is None else options.encounter_density
    roles = dict.fromkeys(parse_formula(density), "density")
    for term in parse_formula(covariates):
        if term in roles:
            raise InputError(
                f"The term {term.label} is in both --covariates and --density, and the records cannot separate "
                "its effect on catchability from its effect on density. Keep it in only one of them."
            )
        roles[term] = "catchability"
    return roles
