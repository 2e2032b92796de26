"""Where each effect's coefficients lie in the latent vector."""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np

from cpue._engine.arrow import Layout
from cpue._engine.ordering import dissection
from cpue._model.effects import Effect, FieldEffect
from cpue._model.memory import check_memory
from cpue._model.predictor import Predictor, PredictorSpec, is_random_intercept

DISSECTED_FROM = 400  # vertices; benchmarks/orderings.py measures where dissection becomes faster
MANY_LEVELS = 200  # a smaller factor costs little among the columns that all time steps share


def place(specs: Sequence[PredictorSpec], steps: int, reml: bool) -> list[Predictor]:
    """Lay predictors out in one latent vector: yearly effects by step, then other random effects, then fixed."""
    effects = [effect for spec in specs for effect in spec.effects]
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
    return [Predictor(spec, layout, {effect: places[effect] for effect in spec.effects}) for spec in specs]


def _has_many_levels(effect: Effect) -> bool:
    """Only effects whose priors cannot tie one level to another are counted."""
    return effect.size >= MANY_LEVELS and (effect.kind == "fixed" or is_random_intercept(effect))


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
