"""Redundant fixed columns are dropped as in R's lm, unless the index depends on which one is dropped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack, solve_triangular

from cpue._common.errors import InputError
from cpue._model.effects import Effect, FixedEffect, Rows
from cpue._model.placement import place
from cpue._model.predictor import Predictor, PredictorSpec
from cpue._model.setup import Setup

TOLERANCE = 1e-10  # the share of a column's sum of squares that the earlier columns must leave unexplained
NEGLIGIBLE = 1e-5  # of a relation among columns, in which the dropped ones have weights near 1
_BLOCK = 200


def without_redundant_columns(setup: Setup, spec: PredictorSpec) -> PredictorSpec:
    if nested := tuple(effect.label for effect in spec.effects if not effect.size):
        spec = replace(spec, effects=[effect for effect in spec.effects if effect.size], redundant=nested)
    effects = sorted((effect for effect in spec.effects if effect.kind == "fixed"), key=_order)
    if len(effects) < 2:
        return spec
    (predictor,) = place([replace(spec, effects=effects)], 0, reml=False)
    rows = Rows(setup.records if spec.informative.all() else setup.records[spec.informative], setup)
    products = predictor.design(rows).crossed_half(np.ones(len(rows.frame))).toarray()
    products += products.T
    size = np.sqrt(np.where(products.diagonal() > 0, products.diagonal(), 1))
    products /= np.outer(size, size)
    kept = _independent(products)
    if kept.all():
        return spec
    factor, rng = cho_factor(products[np.ix_(kept, kept)]), np.random.default_rng(0)
    smaller: dict[Effect, Effect] = {}
    for effect in effects:
        own = predictor.places[effect]
        if isinstance(effect, FixedEffect) and not kept[own].all():
            # One random mixture of the dropped columns stands for all of them.
            relation = np.zeros(len(kept))
            relation[own] = np.where(kept[own], 0, rng.uniform(1, 2, len(own)))
            relation[kept] = -cho_solve(factor, products[kept] @ (relation * size)) / size[kept]
            _check_harmless(setup, predictor, effect, kept[own], relation)
            smaller[effect] = effect.keeping(kept[own])
    dropped = [name for old, new in smaller.items() for name in old.names if name not in new.names]
    left = [new for old in spec.effects if (new := smaller.get(old, old)).size]
    return replace(spec, effects=left, redundant=(*nested, *dropped))


def _order(effect: Effect) -> int:
    """Time, then main effects, then interactions, as in R."""
    return len(effect.encoder.term.pieces) if isinstance(effect, FixedEffect) else 0


def _independent(products: np.ndarray) -> np.ndarray:
    """Which columns lie outside the span of those before them: a Cholesky factorization that skips the rest."""
    root, failed = lapack.dpotrf(products, lower=1)
    if not failed and (root.diagonal() ** 2 >= TOLERANCE).all():
        return np.ones(len(products), bool)
    left, kept = products.copy(), np.zeros(len(products), bool)
    for start in range(0, len(left), _BLOCK):
        stop = min(start + _BLOCK, len(left))
        block = left[start:stop, start:stop]
        for column in range(len(block)):
            if block[column, column] >= TOLERANCE:
                kept[start + column], rest = True, slice(column + 1, None)
                block[column:, column] /= np.sqrt(block[column, column])
                block[rest, rest] -= np.outer(block[rest, column], block[rest, column])
        own = start + np.flatnonzero(kept[start:stop])
        if len(own) and stop < len(left):
            white = solve_triangular(left[np.ix_(own, own)], left[own, stop:], lower=True)
            left[stop:, stop:] -= white.T @ white
    return kept


def _check_harmless(
    setup: Setup, predictor: Predictor, effect: FixedEffect, kept: np.ndarray, relation: np.ndarray
) -> None:
    """`relation` changes no record's fit. If it changes density unevenly, the records do not determine the index."""
    time = predictor.effects[0]
    involves_time = np.ptp(relation[predictor.places[time]]) > NEGLIGIBLE
    changes = dict(_density_changes(setup, predictor, relation))
    first = next(iter(changes.values()))[0]
    uneven = [year for (year, _), own in changes.items() if np.abs(own - first).max() > NEGLIGIBLE]
    repeats_time = effect.role != "catchability" and setup.has_step_effects
    repeats_time = repeats_time and set(effect.encoder.term.variables) <= {"year", setup.season}
    if not uneven and (kept.any() or not involves_time or repeats_time):
        return
    others = [time.label] * bool(involves_time) + [
        other.label
        for other in predictor.effects[1:]
        if other.label != effect.label and np.abs(relation[predictor.places[other]]).max() > NEGLIGIBLE
    ]
    part = "" if predictor.spec.name == "catch" else f" of the {predictor.spec.name} part"
    cause = (
        f"The term {effect.label} is confounded with {' and '.join(dict.fromkeys(others)) or time.label}: in the "
        f"records{part}, its column {effect.names[int(kept.argmin())]} is a linear combination of their columns"
    )
    if not involves_time:
        raise InputError(f"{cause}, and the index depends on which term has the effect. Remove one of them.")
    since = f", first in {uneven[0]}" if uneven else ""
    raise InputError(
        f"{cause}, so its effect cannot be separated from a change in abundance{since}. Remove the term only "
        "if it has no effect on the catch rate. Otherwise use --where to make a separate index for each period "
        "whose years share levels. For an annual climate index, use its interaction with easting or northing."
    )


def _density_changes(
    setup: Setup, predictor: Predictor, relation: np.ndarray
) -> Iterator[tuple[tuple[int, int], np.ndarray]]:
    """By year and time. Each cell and each combination of averaged levels comes at least once in a step."""
    for time, step in zip(setup.times, setup.steps.to_dict("records"), strict=True):
        cells = setup.cells(**step)
        numbers = np.arange(max(len(cells), setup.standard.count))
        cells = setup.standard.at_combinations(
            cells.iloc[numbers % len(cells)], numbers % setup.standard.count
        )
        design = predictor.design(Rows(cells, setup), standard=True)
        if (present := design.offset >= 0).any():  # the others are fixed at zero
            yield (step["year"], time), design.times(relation)[present]
