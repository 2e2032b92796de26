"""From formulas, family and treatment to each predictor's effects."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._families import FAMILIES
from cpue._families.family import PoissonLinkFamily
from cpue._formula.encoder import Encoder, Matrix
from cpue._formula.encoding import encode, reference_values
from cpue._formula.formula import parse_formula
from cpue._formula.term import Term
from cpue._formula.values import is_numeric
from cpue._model.effects import Effect, FixedEffect, RandomEffect
from cpue._model.fixed_encounter_rates import (
    ABSENT,
    CERTAIN,
    SINGLE,
    FixedRate,
    find_fixed_rates,
    rows_at,
    with_stand_ins,
)
from cpue._model.predictor import PredictorSpec, held_variables, is_zeroed
from cpue._model.setup import Setup
from cpue._model.spatial_terms import SpatialTerms
from cpue._model.time_effects import fixed_times, time_effects
from cpue._model.user_terms import user_terms


def prefix_of(part: str) -> str:
    """What a part's parameter names start with."""
    return f"{part}."


def predictor_specs(setup: Setup, treatment: SpatialTerms) -> list[PredictorSpec]:
    family, records = FAMILIES[setup.options.family], setup.records
    roles = {part: _all_terms(setup, treatment, part) for part in family.parts}
    caught = records["catch"].to_numpy() > 0
    factors = {part: _plain_factors(terms, setup) for part, terms in roles.items()}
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
    catchability, from_grid = _catchability_and_grid_variables(setup, roles.values())
    reference = setup.once_for_all_strata("reference", lambda: reference_values(catchability, records))
    reference = reference | {**setup.reference, **setup.standard.at}
    held = {name for term in catchability for name in held_variables(term, from_grid)}
    reference = {name: value for name, value in reference.items() if name in held}
    for rate in absent[family.parts[0]]:
        levels = setup.standard.average.get(rate.variable) or [reference.get(rate.variable)]
        if rate.is_catchability and all(level in rate.values for level in levels):
            which = "chosen" if rate.variable in setup.standard.variables else "most common"
            raise InputError(
                f"The index is given at the {which} level of {rate.variable}, and every catch is zero for "
                f"{rate.listing}. Choose another level with --at, or leave those records out with --where."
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
                "Years and factor levels fully explain which catches are zero, so no encounter model can be fitted. "
                "Leave out the levels that have the zeros with --where, or use --family tweedie."
            )
        frame = records if rows.all() else records[rows]
        effects = _effects(setup, treatment, part, roles[part], frame, rows, rates)
        spec = PredictorSpec(
            part, effects, rows, level, with_stand_ins(rates, frame), (), reference, from_grid
        )
        if part == "positive" and isinstance(family, PoissonLinkFamily):
            # The groups are then very many and very light. The two offsets cancel in the density.
            spec = replace(spec, certain_offsets=tuple(replace(rate, offset=-CERTAIN) for rate in certain))
        specs.append(spec)
    return [replace(spec, chosen=setup.standard.variables) for spec in specs]


def settable_variables(setup: Setup) -> set[str]:
    """The variables whose standard values change the index, given those that the user has chosen."""
    roles = [_all_terms(setup, SpatialTerms(), part) for part in FAMILIES[setup.options.family].parts]
    catchability, from_grid = _catchability_and_grid_variables(setup, roles)
    counted = [term for term in catchability if not is_zeroed(term, setup.standard.variables, from_grid)]
    return {name for term in counted for name in held_variables(term, from_grid)}


def _catchability_and_grid_variables(
    setup: Setup, roles: Iterable[dict[Term, str]]
) -> tuple[list[Term], frozenset[str]]:
    pairs = [pair for terms in roles for pair in terms.items()]
    from_grid = [name for term, role in pairs if role == "density" for name in term.variables]
    from_grid += [str(setup.season)] * setup.has_step_effects
    return [term for term, role in pairs if role == "catchability"], frozenset(from_grid)


def _all_terms(setup: Setup, treatment: SpatialTerms, part: str) -> dict[Term, str]:
    roles = dict.fromkeys(parse_formula(treatment.formula(setup)), "space") | user_terms(setup.options, part)
    season = setup.season
    named = any(_is_season_effect(term, season) for term in roles)
    if season and not named and not setup.has_step_effects and setup.records[season].nunique() > 1:
        roles |= dict.fromkeys(parse_formula(f"factor({season})"), "density")
    return roles


def _is_season_effect(term: Term, season: str | None) -> bool:
    """An interaction such as `(1|vessel:month)` is no season effect. A factor of months contains the quarters."""
    if term.kind != "fixed":
        return term.variables == (season,)
    by_month = any(piece.as_factor and piece.column == "month" for piece in term.pieces)
    return set(term.variables) - {"year"} == {season} or (by_month and season == "quarter")


def _plain_factors(roles: dict[Term, str], setup: Setup) -> dict[str, str]:
    """The role of each variable that is a fixed factor on its own, as `find_fixed_rates` takes them."""
    records = setup.records
    pieces = {
        term.pieces[0]: role for term, role in roles.items() if term.kind == "fixed" and len(term.pieces) == 1
    }
    factors = {
        piece.column: role
        for piece, role in pieces.items()
        if piece.column and (piece.as_factor or not is_numeric(records[piece.column]))
    }
    time = {} if setup.has_random_time else {"year": str(setup.season) if setup.has_step_effects else "year"}
    return time | {name: role for name, role in factors.items() if name != "year"}


def _effects(
    setup: Setup,
    treatment: SpatialTerms,
    part: str,
    roles: dict[Term, str],
    frame: pd.DataFrame,
    rows: np.ndarray,
    rates: list[FixedRate],
) -> list[Effect]:
    """`frame` holds the records that `rows` marks."""
    prefix, times = prefix_of(part), fixed_times(setup, frame)
    emptied = {rate.variable for rate in rates if frame[rate.variable].nunique() < 2}
    terms = [term for term in roles if term.kind != "fixed" or not emptied.intersection(term.variables)]

    def encoded(own: Sequence[Term]) -> tuple[list[Encoder], list[Effect]]:
        encoders = encode(own, frame, times)
        return encoders, term_effects(encoders, roles, frame, prefix, times)

    # No other term may read the strata, so neither kind changes how the other is coded.
    of_space = encoded([term for term in terms if roles[term] == "space"])[1]
    others = tuple(term for term in terms if roles[term] != "space")
    of_time, (encoders, of_others) = setup.once_for_all_strata(
        (part, others, rows.tobytes()), lambda: (time_effects(setup, frame, prefix), encoded(others))
    )
    varying = [(encoder, roles[encoder.term]) for encoder in encoders if encoder.term.kind == "varying"]
    return [*of_time, *of_space, *of_others, *treatment.fields(setup, prefix, varying, frame)]


def term_effects(
    encoders: Sequence[Encoder],
    roles: dict[Term, str],
    frame: pd.DataFrame,
    prefix: str,
    times: np.ndarray | None = None,
) -> list[Effect]:
    """`times` tells apart the rows of different fixed time effects, if those are not the years."""
    times = frame["year"].to_numpy() if times is None else times
    effects: list[Effect] = []
    sloped = {e.term.pieces[0].label for e in encoders if e.term.kind == "smooth" and e.fixed_names}
    sloped |= {name for e in encoders if e.term.kind == "fixed" for name in e.fixed_names}
    for encoder in encoders:
        # A varying slope has a mean, unless another term or the year effects already carry it.
        carried = encoder.term.kind == "varying" and (
            sloped.issuperset(encoder.fixed_names) or _follows_time(encoder.fixed(frame), times)
        )
        if (encoder.fixed_names or encoder.term.kind == "fixed") and not carried:
            effects.append(FixedEffect.learn(encoder, roles[encoder.term], frame))
        if encoder.random_names:
            effects.append(RandomEffect.learn(encoder, roles[encoder.term], prefix))
    return effects


def _follows_time(columns: Matrix, times: np.ndarray) -> bool:
    """Whether the columns are constant within each time."""
    _, first, which = np.unique(times, return_index=True, return_inverse=True)
    return not abs(columns - columns[first[which]]).sum()
