"""A linear predictor: the one path from records or grid cells to a design, in fitting and predicting alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from cpue._engine.arrow import Layout
from cpue._engine.design import Design
from cpue._formula.term import Term
from cpue._model.effects import Effect, FixedEffect, RandomEffect, Rows, term_of
from cpue._model.fixed_encounter_rates import FixedRate, offsets, substitute
from cpue._model.standard import HELD
from cpue._model.time_effects import YearEffect

NARROW = 16  # columns
ROWS_AT_ONCE = 2**12


@dataclass(frozen=True)
class PredictorSpec:
    """A predictor's effects before they have places in the latent vector.

    `informative` marks the records that its effects were learned from, and `level` starts the year effects.
    `reference` has the standard values of catchability's variables, and `from_grid` names density's.
    `chosen` names the variables of --average and --at, and `redundant` the columns that were dropped.
    """

    name: str
    effects: Sequence[Effect]
    informative: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))
    level: float = 0.0
    fixed_rates: tuple[FixedRate, ...] = ()
    certain_offsets: tuple[FixedRate, ...] = ()
    reference: Mapping[str, Any] = field(default_factory=dict)
    from_grid: frozenset[str] = frozenset()
    chosen: frozenset[str] = frozenset()
    redundant: tuple[str, ...] = ()

    def leaves_out(self, effect: Effect) -> bool:
        """Whether the index takes an effect at zero, as it does catchability's random terms."""
        term = term_of(effect)
        return (
            term is not None
            and effect.role == "catchability"
            and is_zeroed(term, self.chosen, self.from_grid)
        )

    def held(self, effect: Effect) -> tuple[str, ...]:
        """The variables of an effect that the index holds at their reference values."""
        term = term_of(effect)
        return held_variables(term, self.from_grid) if term and effect.role == "catchability" else ()

    def varying(self, effect: Effect) -> set[str]:
        """The variables of an effect that the index takes from each cell."""
        term = term_of(effect)
        if term is None or self.leaves_out(effect):
            return set()
        return set(term.variables).difference(self.held(effect))


def is_zeroed(term: Term, chosen: frozenset[str], from_grid: frozenset[str]) -> bool:
    """A random term is in the index only if the user has chosen its levels, as month in `(1|year:month)`."""
    groups = {name for piece in term.pieces for name in piece.variables}
    return term.kind == "random" and not (groups & chosen and groups <= {*chosen, *from_grid, "year"})


def held_variables(term: Term, from_grid: frozenset[str]) -> tuple[str, ...]:
    """With `sst:gear` and a density term `sst`, only the gear is held. Density has the standard gear's slope.

    If sst were held too, density would have the slope of the gear whose name sorts first.
    """
    names = tuple(name for name in term.variables if name != "year")
    return tuple(name for name in names if name not in from_grid) or names


@dataclass(frozen=True)
class Predictor:
    spec: PredictorSpec
    layout: Layout
    places: Mapping[Effect, np.ndarray]
    _kept: list[tuple[pd.DataFrame, Design]] = field(
        default_factory=list, init=False, repr=False, compare=False
    )

    @property
    def effects(self) -> Sequence[Effect]:
        return self.spec.effects

    def design(
        self, rows: Rows, *, standard: bool = False, keep: Callable[[Effect], bool] | None = None
    ) -> Design:
        """The design of the effects that `keep` accepts, or of all. Effort is not in it.

        `standard` gives density: catchability variables at their reference values, their random intercepts at zero.
        That of all effects on the setup's own records is kept, because the fit and most of its checks use it.
        """
        if standard or keep is not None or not rows.are_the_records:
            return self._design(rows, standard, keep)
        if not self._kept or self._kept[0][0] is not rows.frame:
            self._kept[:] = [(rows.frame, self._design(rows, standard, keep))]
        return self._kept[0][1]

    def has_column(self, keep: Callable[[Effect], bool]) -> np.ndarray:
        """Which columns of the latent vector belong to the effects that `keep` accepts."""
        found = np.zeros(self.layout.size, bool)
        for effect in filter(keep, self.effects):
            found[self.places[effect]] = True
        return found

    def _design(self, rows: Rows, standard: bool, keep: Callable[[Effect], bool] | None) -> Design:
        count, spec = len(rows.frame), self.spec

        @cache
        def holding(names: tuple[str, ...]) -> Rows:
            return rows.holding({name: rows.frame.get(HELD + name, spec.reference[name]) for name in names})

        slots, dense = [], []
        for effect in filter(keep, self.effects):
            if standard and spec.leaves_out(effect):
                continue
            source = holding(spec.held(effect)) if standard else rows
            if spec.fixed_rates and isinstance(effect, FixedEffect | YearEffect):
                source = replace(source, frame=substitute(spec.fixed_rates, source.frame))
            if source.are_the_records and effect.role != "space":
                columns = rows.setup.once_for_all_strata(effect, partial(effect.columns, source))
            else:
                columns = effect.columns(source)
            if isinstance(columns, np.ndarray):
                dense.append((self.places[effect], columns))
            else:
                slots.append((self.places[effect][columns[0]], columns[1]))
        rates = spec.fixed_rates + spec.certain_offsets if keep is None else ()
        held = holding(tuple(rate.variable for rate in rates if standard and rate.is_catchability))
        return Design(
            self.layout,
            _side_by_side([columns for columns, _ in slots], count, np.int32),
            _side_by_side([values for _, values in slots], count, float),
            np.hstack([np.empty(0, np.int32), *(columns for columns, _ in dense)]),
            _side_by_side([values for _, values in dense], count, float),
            offsets(rates, held.frame),
        )


def _side_by_side(blocks: Sequence[np.ndarray], count: int, dtype: type) -> np.ndarray:
    """As `np.hstack`, which is slow for narrow blocks. The rows are taken in parts that stay in the cache."""
    columns = [column for block in blocks for column in block.T]
    if len(columns) > NARROW:
        return np.hstack(blocks, dtype=dtype)
    out: np.ndarray = np.empty((count, len(columns)), dtype)
    for start in range(0, count, ROWS_AT_ONCE):
        for place, column in enumerate(columns):
            out[start : start + ROWS_AT_ONCE, place] = column[start : start + ROWS_AT_ONCE]
    return out


def is_random_intercept(effect: Effect) -> bool:
    return isinstance(effect, RandomEffect) and effect.encoder.term.kind == "random"
