"""The classes of records that make the columns of a CDI plot: levels, bins, or groups of levels or knots."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._derived.influence.contributions import ModelTerm, PartRecords, model_terms
from cpue._formula.factors import level_label, sort_levels
from cpue._formula.term import Piece
from cpue._formula.values import Values, is_numeric
from cpue._logbook.confidentiality import LEAST_VESSELS

GROUPS = 20
MOST_LEVELS = 150  # beyond this a column is too narrow for its bubbles
MOST_IN_OWN_ORDER = 24  # months and strata keep their order; vessels are ranked


@dataclass(frozen=True, eq=False)
class RecordClasses:
    """`codes` gives each record's class. Bins of a measurement have `positions` in place of `names`."""

    codes: np.ndarray
    axis: str
    names: tuple[str, ...] = ()
    positions: np.ndarray | None = None


def varies_by_year(term: ModelTerm) -> bool:
    """Whether a class has a coefficient for each year."""
    yearly = any(effect.kind == "yearly" for effect in term.effects)
    return yearly or (
        term.term is not None and "year" in term.term.variables and len(term.term.variables) > 1
    )


def classify(
    records: PartRecords, term: ModelTerm, contribution: np.ndarray, anonymous: bool
) -> RecordClasses:
    """With `anonymous`, a factor's levels are pooled in threes or more, and are not named."""
    if term.is_field:
        return _grouped_knots(records, term, contribution)
    assert term.term is not None
    frame, pieces = records.frame, term.term.pieces
    if varies_by_year(term):
        pieces = tuple(piece for piece in pieces if piece.variables != ("year",))
    variables = list(dict.fromkeys(name for piece in pieces for name in piece.variables))
    series = [Values.learn(piece, term.label, frame).series(frame) for piece in pieces]
    if term.term.kind == "random" or all(map(_is_factor, pieces, series)):
        axis = ":".join(piece.expression for piece in pieces)
        return _levels(series, axis, contribution, anonymous, ranked=not varies_by_year(term))
    if len(variables) == 1 and is_numeric(frame[variables[0]]) and not anonymous:
        return _bins(frame[variables[0]].to_numpy(float), variables[0])
    edges = np.quantile(contribution, np.arange(1, GROUPS) / GROUPS)
    return _numbered(np.searchsorted(edges, contribution), "Records grouped by their effect, low to high")


def _is_factor(piece: Piece, values: pd.Series) -> bool:
    return piece.as_factor or not is_numeric(values)


def _levels(
    series: list[pd.Series], axis: str, contribution: np.ndarray, anonymous: bool, ranked: bool
) -> RecordClasses:
    codes, names = np.zeros(len(contribution), np.int64), [""]
    for place, values in enumerate(series):
        own, distinct = pd.factorize(values)
        codes, seen = pd.factorize(codes * len(distinct) + own)
        pairs = zip(*np.divmod(seen, len(distinct)), strict=True)
        names = [f"{names[a]}{':' if place else ''}{level_label(distinct[b])}" for a, b in pairs]
    rank = {name: place for place, name in enumerate(sort_levels(names))}
    order = np.argsort([rank[name] for name in names])
    grouped = anonymous or len(names) > MOST_LEVELS
    if grouped or (ranked and len(names) > MOST_IN_OWN_ORDER):
        order = order[np.argsort(_means(codes, contribution)[order], kind="stable")]
        axis += ", low to high"
    codes = np.argsort(order)[codes]
    if not grouped:
        return RecordClasses(codes, axis, tuple(names[place] for place in order))
    groups = int(np.clip(len(names) // LEAST_VESSELS, 1, GROUPS))
    return _numbered(codes * groups // len(names), f"Groups of {axis}")


def _bins(values: np.ndarray, axis: str) -> RecordClasses:
    """Each value if there are few. Otherwise even bins, of which the outer two also hold the most extreme 0.5%."""
    codes, distinct = pd.factorize(values, sort=True)
    if len(distinct) > MOST_IN_OWN_ORDER:
        low, high = np.quantile(values, [0.005, 0.995])
        edges = np.linspace(low, high, GROUPS + 1)[1:-1]
        codes = pd.factorize(np.searchsorted(edges, values), sort=True)[0]
    return RecordClasses(codes, axis, positions=_means(codes, values))


def _grouped_knots(records: PartRecords, term: ModelTerm, contribution: np.ndarray) -> RecordClasses:
    """A record belongs to its nearest knot. Yearly fields take the lasting field's groups, if it has any."""
    vertices, weights = records.all_rows.on_mesh
    knots = vertices[np.arange(len(vertices)), weights.argmax(axis=1)]
    codes, fished = pd.factorize(knots[records.used], sort=True)
    ranked_by = term.label
    if varies_by_year(term):
        for other in model_terms(records.part):
            if other.is_field and other.term is None and not varies_by_year(other):
                lasting = records.contribution(other)
                if lasting.std() > 0.01 * contribution.std():
                    contribution, ranked_by = lasting, other.label
    rank = np.argsort(np.argsort(_means(codes, contribution), kind="stable"))
    groups = rank * min(GROUPS, len(fished)) // len(fished)
    return _numbered(groups[codes], f"Knots grouped by the {ranked_by}, low to high")


def _numbered(groups: np.ndarray, axis: str) -> RecordClasses:
    codes, distinct = pd.factorize(groups, sort=True)
    return RecordClasses(codes, axis, tuple(str(number + 1) for number in range(len(distinct))))


def _means(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(codes, values) / np.bincount(codes)
