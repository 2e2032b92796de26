"""A linear predictor: the one path from records or grid cells to a design, in fitting and predicting alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from cpue._engine.arrow import Layout
from cpue._engine.design import Design
from cpue._engine.ordering import dissection
from cpue._formula.term import Term
from cpue._model.effects import Effect, FieldEffect, FixedEffect, RandomEffect, Rows, YearEffect, term_of
from cpue._model.fixed_encounter_rates import Pin, offsets, substitute
from cpue._model.memory import check_memory

DISSECTED_FROM = 400  # vertices; benchmarks/orderings.py measures where dissection starts to win
MANY_LEVELS = 200  # a smaller factor costs little among the columns that all time steps share


@dataclass(frozen=True)
class Draft:
    """A predictor's effects before they have places in the latent vector.

    `informative` marks the records that its effects were learned from, and `level` starts the year effects.
    `reference` has the standard values of catchability's variables, and `from_grid` names density's.
    """

    name: str
    effects: Sequence[Effect]
    informative: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    level: float = 0.0
    pins: tuple[Pin, ...] = ()
    certain_offsets: tuple[Pin, ...] = ()
    reference: Mapping[str, Any] = field(default_factory=dict)
    from_grid: frozenset[str] = frozenset()

    def held(self, effect: Effect) -> tuple[str, ...]:
        """The variables of an effect that the index holds at their reference values."""
        term = term_of(effect)
        return held_variables(term, self.from_grid) if term and effect.role == "catchability" else ()

    def varying(self, effect: Effect) -> set[str]:
        """The variables of an effect that the index takes from each cell."""
        term = term_of(effect)
        if term is None or (effect.role == "catchability" and _is_random_intercept(effect)):
            return set()
        return set(term.variables).difference(self.held(effect))


def held_variables(term: Term, from_grid: frozenset[str]) -> tuple[str, ...]:
    """In `sst:gear` beside a density term `sst`, only the gear: density then has the standard gear's slope.

    Were sst held too, it would have the slope of whichever gear's name sorts first.
    """
    names = tuple(name for name in term.variables if name != "year")
    return tuple(name for name in names if name not in from_grid) or names


@dataclass(frozen=True)
class Predictor:
    draft: Draft
    layout: Layout
    places: Mapping[Effect, np.ndarray]

    @property
    def effects(self) -> Sequence[Effect]:
        return self.draft.effects

    def design(
        self, rows: Rows, *, standard: bool = False, keep: Callable[[Effect], bool] | None = None
    ) -> Design:
        """The design of the effects that `keep` accepts, or of all. Effort is not in it.

        `standard` gives density: catchability variables at their reference values, their random intercepts at zero.
        """
        count, draft = len(rows.frame), self.draft
        holding = cache(lambda names: rows.holding({name: draft.reference[name] for name in names}))
        slots, dense = [], []
        for effect in filter(keep, self.effects):
            if standard and effect.role == "catchability" and _is_random_intercept(effect):
                continue
            source = holding(draft.held(effect)) if standard else rows
            if draft.pins and isinstance(effect, FixedEffect | YearEffect):
                source = replace(source, frame=substitute(draft.pins, source.frame))
            columns = effect.columns(source)
            if isinstance(columns, np.ndarray):
                dense.append((self.places[effect], columns))
            else:
                slots.append((self.places[effect][columns[0]], columns[1]))
        pins = draft.pins + draft.certain_offsets if keep is None else ()
        held = holding(tuple(pin.variable for pin in pins if standard and pin.is_catchability))
        return Design(
            self.layout,
            np.hstack([np.empty((count, 0), np.int32), *(columns for columns, _ in slots)]),
            np.hstack([np.empty((count, 0)), *(values for _, values in slots)]),
            np.hstack([np.empty(0, np.int32), *(columns for columns, _ in dense)]),
            np.hstack([np.empty((count, 0)), *(values for _, values in dense)]),
            offsets(pins, held.frame),
        )


def _is_random_intercept(effect: Effect) -> bool:
    return isinstance(effect, RandomEffect) and effect.encoder.term.kind == "random"


def place(drafts: Sequence[Draft], steps: int, reml: bool) -> list[Predictor]:
    """Lay predictors out in one latent vector: yearly effects by step, then other random effects, then fixed."""
    effects = [effect for draft in drafts for effect in draft.effects]
    yearly, random, fixed = ([e for e in effects if e.kind == kind] for kind in ("yearly", "random", "fixed"))
    fields = [effect for effect in yearly if isinstance(effect, FieldEffect)]
    coupled = any(effect.structure != "iid" for effect in fields)
    steps, width = steps if fields else 0, sum(effect.spde.size for effect in fields)
    places: dict[Effect, np.ndarray] = {}
    cuts: list[int] = []
    if fields:
        spde, order = fields[0].spde, np.arange(fields[0].spde.size)
        if not coupled and spde.size >= DISSECTED_FROM:
            parts = dissection(spde.pattern, spde.vertices)
            order, cuts = np.concatenate(parts), np.cumsum([0, *map(len, parts)]).tolist()
        # The fields' values at one vertex lie side by side, so that they fall in one part.
        within = np.argsort(order) * len(fields)
        for number, own in enumerate(fields):
            places[own] = (width * np.arange(steps)[:, None] + within + number).ravel().astype(np.int32)
    used = steps * width
    for effect in random + fixed:
        places[effect] = np.arange(used, used + effect.size, dtype=np.int32)
        used += effect.size
    maximized = 0 if reml else sum(effect.size for effect in fixed)
    factors = tuple(places[effect] for effect in random + fixed if _has_many_levels(effect))
    in_step = tuple(len(fields) * cut for cut in cuts)
    layout = Layout(steps, width, used - steps * width, maximized, coupled, in_step, factors)
    check_memory(layout)
    _expect_fields(layout, [effect for effect in effects if isinstance(effect, FieldEffect)], places)
    return [
        Predictor(draft, layout, {effect: places[effect] for effect in draft.effects}) for draft in drafts
    ]


def _has_many_levels(effect: Effect) -> bool:
    """Only effects whose priors cannot tie one level to another are counted."""
    return effect.size >= MANY_LEVELS and (effect.kind == "fixed" or _is_random_intercept(effect))


def _expect_fields(
    layout: Layout, fields: Sequence[FieldEffect], places: Mapping[Effect, np.ndarray]
) -> None:
    """The entries that the yearly fields' priors fill, and those that predictions need where no record lies."""
    for first, second in combinations_with_replacement(fields, 2):
        if "yearly" in (first.kind, second.kind):
            spde = first.spde
            wanted = spde.rows <= spde.columns if first is second else slice(None)
            left, right = (places[effect].reshape(-1, spde.size) for effect in (first, second))
            layout.expect(*np.broadcast_arrays(left[:, spde.rows[wanted]], right[:, spde.columns[wanted]]))
            if first is second and first.structure != "iid":
                layout.expect(left[:-1, spde.rows], left[1:, spde.columns])
