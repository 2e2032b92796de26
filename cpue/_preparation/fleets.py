"""Fleets differ in units and fishing power, so several logbooks get a fleet effect or a warning."""

from dataclasses import replace

import pandas as pd

from cpue._common.errors import InputError
from cpue._formula.formula import parse_formula
from cpue._formula.term import Term
from cpue._formula.values import is_numeric
from cpue._model.setup import NOMINAL, Options

_POOLED = (
    "sums their catches and their efforts without adjustment, so it changes when the mix of fleets changes."
)


def with_fleet_effect(options: Options, records: pd.DataFrame) -> tuple[Options, list[str]]:
    """Add `fleet` to each part's catchability terms, unless a term already gives every fleet its own level."""
    if "file" not in records or "fleet" not in records or records["fleet"].nunique() < 2:
        return options, []
    if options.method == NOMINAL:
        return options, [f"The logbooks come from several fleets, and the nominal index {_POOLED}"]

    def extended(covariates: str | None, density: str | None) -> str | None:
        terms = parse_formula(covariates)
        if any(_tells_fleets_apart(term, records) for term in (*terms, *parse_formula(density))):
            return covariates
        return " + ".join([*(term.label for term in terms), "fleet"])

    changed = replace(options, covariates=extended(options.covariates, options.density))
    if options.encounter_covariates is not None:
        density = options.density if options.encounter_density is None else options.encounter_density
        changed = replace(changed, encounter_covariates=extended(options.encounter_covariates, density))
    if changed == options:
        return options, []
    if _determines_fleet("year", records):
        raise InputError(
            "No two of the logbooks share a year, so a difference between their fleets cannot be separated from a "
            "change in abundance. If the files are parts of one logbook, give one --fleet name for all. "
            "Otherwise make an index for each."
        )
    return changed, [
        "The logbooks come from several fleets, so `fleet` was added to the catchability terms. "
        f"Nominal CPUE has no such term: it {_POOLED}"
    ]


def _tells_fleets_apart(term: Term, records: pd.DataFrame) -> bool:
    """A term of the fleet alone does, and so does a fixed factor nested in it, such as the vessel."""
    if term.variables == ("fleet",):
        return True
    piece = term.pieces[0]
    if term.kind != "fixed" or len(term.pieces) > 1 or piece.column is None:
        return False
    is_factor = piece.as_factor or not is_numeric(records[piece.column])
    return is_factor and _determines_fleet(piece.column, records)


def _determines_fleet(name: str, records: pd.DataFrame) -> bool:
    return bool((records.groupby(name, observed=True)["fleet"].nunique() == 1).all())
