"""From formulas, family and treatment to each predictor's effects."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._families import FAMILIES
from cpue._families.family import PoissonLinkFamily
from cpue._formula.encoder import Encoder
from cpue._formula.encoding import encode, reference_values
from cpue._formula.formula import parse_formula
from cpue._formula.term import Term
from cpue._formula.values import is_numeric
from cpue._model.effects import Effect, FixedEffect, RandomEffect, YearEffect
from cpue._model.fixed_encounter_rates import (
    ABSENT,
    CERTAIN,
    SINGLE,
    FixedRate,
    find_fixed_rates,
    rows_at,
    with_stand_ins,
)
from cpue._model.predictor import PredictorSpec, held_variables
from cpue._model.setup import Setup
from cpue._model.spatial_terms import SpatialTerms
from cpue._model.user_terms import user_terms


def prefix_of(part: str) -> str:
    """What a part's parameter names start with."""
    return f"{part}."


def predictor_specs(setup: Setup, treatment: SpatialTerms) -> list[PredictorSpec]:
    family, records = FAMILIES[setup.options.family], setup.records
    roles = {part: _all_terms(setup, treatment, part) for part in family.parts}
    caught = records["catch"].to_numpy() > 0
    factors = {part: _plain_factors(terms, records) for part, terms in roles.items()}
    # A level of zeros needs a fixed rate in the part that explains zeros, and has no records in the other.
    absent = {
        part: [] if caught.all() else find_fixed_rates(records, factors[part], ~caught, ABSENT)
        for part in roles
    }
    present = ~rows_at(absent[family.parts[0]], records)
    certain: list[FixedRate] = []
    if "encounter" in roles:
        certain = find_fixed_rates(records[present], factors["encounter"], caught[present], CERTAIN)
    catch, effort = (records[name].to_numpy(float)[present] for name in ("catch", "effort"))
    catchability = [
        term for terms in roles.values() for term, role in terms.items() if role == "catchability"
    ]
    reference = reference_values(catchability, records)
    from_grid = frozenset(
        name
        for terms in roles.values()
        for term in terms
        if terms[term] == "density"
        for name in term.variables
    )
    held = {name for term in catchability for name in held_variables(term, from_grid)}
    reference = {name: value for name, value in reference.items() if name in held}
    for rate in absent[family.parts[0]]:
        if rate.is_catchability and reference[rate.variable] in rate.values:
            raise InputError(
                f"The index is given at the most common level of {rate.variable}, and every catch is zero for "
                f"{rate.listing}. Leave those records out with --where."
            )

    specs = []
    for part, level in zip(family.parts, family.starts(catch, effort), strict=True):
        rates, rows = absent[part], present
        if part == "encounter":
            rates, rows = rates + certain, present & ~rows_at(certain, records)
        elif part == "positive":
            rows = caught
            if rates and not rows_at(absent["encounter"], records)[rows_at(rates, records)].all():
                raise InputError(
                    f"There is no positive catch for {rates[0].listing}, so the positive part cannot have that term "
                    "unless the encounter part has it too. Add it there, or leave those records out with --where."
                )
            if least := family.distribution.smallest_catch:
                ones = records["catch"].to_numpy()[caught] == least
                single = find_fixed_rates(records[caught], factors[part], ones, SINGLE)
                rates, rows = rates + single, caught & ~rows_at(single, records)
        if not rows.any():  # every encounter rate is 0 or 1, so there is nothing to estimate
            specs.append(PredictorSpec(part, [], rows, level, tuple(rates), (), reference, from_grid))
            continue
        if not (caught & rows).any():
            raise InputError(
                "The zeros are fully explained by years and factor levels, so no encounter model can be fitted. "
                "Leave out the levels that hold the zeros with --where, or use --family tweedie."
            )
        frame = records if rows.all() else records[rows]
        effects = _effects(setup, treatment, part, roles[part], frame, rates)
        spec = PredictorSpec(
            part, effects, rows, level, with_stand_ins(rates, frame), (), reference, from_grid
        )
        if part == "positive" and isinstance(family, PoissonLinkFamily):
            # Countless groups of no weight: the two offsets cancel in the density.
            spec = replace(spec, certain_offsets=tuple(replace(rate, offset=-CERTAIN) for rate in certain))
        specs.append(spec)
    return specs


def _all_terms(setup: Setup, treatment: SpatialTerms, part: str) -> dict[Term, str]:
    roles = dict.fromkeys(parse_formula(treatment.formula(setup)), "space") | user_terms(setup.options, part)
    season = setup.season
    named = any(_is_season_effect(term, season) for term in roles)
    if season and not named and setup.records[season].nunique() > 1:
        roles |= dict.fromkeys(parse_formula(f"factor({season})"), "density")
    return roles


def _is_season_effect(term: Term, season: str | None) -> bool:
    """An interaction such as `(1|vessel:month)` is not one. Months as a factor contain the quarters."""
    if term.kind != "fixed":
        return term.variables == (season,)
    by_month = any(piece.as_factor and piece.column == "month" for piece in term.pieces)
    return set(term.variables) - {"year"} == {season} or (by_month and season == "quarter")


def _plain_factors(roles: dict[Term, str], records: pd.DataFrame) -> dict[str, str]:
    """The role of each variable that is a fixed factor on its own."""
    pieces = {
        term.pieces[0]: role for term, role in roles.items() if term.kind == "fixed" and len(term.pieces) == 1
    }
    factors = {
        piece.column: role
        for piece, role in pieces.items()
        if piece.column and (piece.as_factor or not is_numeric(records[piece.column]))
    }
    return {"year": "year"} | {name: role for name, role in factors.items() if name != "year"}


def _effects(
    setup: Setup,
    treatment: SpatialTerms,
    part: str,
    roles: dict[Term, str],
    frame: pd.DataFrame,
    rates: list[FixedRate],
) -> list[Effect]:
    years = np.sort(frame["year"].unique())
    names = tuple(f"factor(year){year}" for year in years)
    effects: list[Effect] = [
        YearEffect(label="year", role="year", kind="fixed", size=len(years), names=names, years=years)
    ]
    emptied = {rate.variable for rate in rates if frame[rate.variable].nunique() < 2}
    terms = [term for term in roles if term.kind != "fixed" or not emptied.intersection(term.variables)]
    encoders = encode(terms, frame)
    effects += term_effects(encoders, roles, frame, prefix_of(part))
    varying = [(encoder, roles[encoder.term]) for encoder in encoders if encoder.term.kind == "varying"]
    return effects + treatment.fields(setup, prefix_of(part), varying, frame)


def term_effects(
    encoders: Sequence[Encoder], roles: dict[Term, str], frame: pd.DataFrame, prefix: str
) -> list[Effect]:
    effects: list[Effect] = []
    sloped = {e.term.pieces[0].label for e in encoders if e.term.kind == "smooth" and e.fixed_names}
    sloped |= {name for e in encoders if e.term.kind == "fixed" for name in e.fixed_names}
    for encoder in encoders:
        # A varying slope has a mean, unless another term or the year effects already carry it.
        carried = encoder.term.kind == "varying" and (
            encoder.fixed_names[0] in sloped or _is_annual(np.ravel(encoder.fixed(frame)), frame)
        )
        if encoder.fixed_names and not carried:
            effects.append(FixedEffect.learn(encoder, roles[encoder.term], frame))
        if encoder.random_names:
            effects.append(RandomEffect.learn(encoder, roles[encoder.term], prefix))
    return effects


def _is_annual(values: np.ndarray, frame: pd.DataFrame) -> bool:
    return bool((pd.Series(values).groupby(frame["year"].to_numpy()).nunique() == 1).all())
