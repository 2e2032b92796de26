"""What each term adds to the linear predictor, averaged over classes of records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._formula.term import Term
from cpue._model.effects import Effect, FieldEffect, Rows, term_of
from cpue._model.fit import Fit, Part
from cpue._model.weights import part_weights

CHUNK = 500_000  # records whose design is held at once


@dataclass(frozen=True)
class ModelTerm:
    """The effects under one label. `term` is the first one's place in a formula, which a field may lack."""

    label: str
    effects: tuple[Effect, ...]
    term: Term | None

    @property
    def is_field(self) -> bool:
        return any(isinstance(effect, FieldEffect) for effect in self.effects)


def joining_key(term: Term) -> object:
    """Fixed terms in the same variables, such as `sst` and `I(sst^2)`, mean little apart."""
    return frozenset(term.variables) if term.kind == "fixed" else term.label


def model_terms(part: Part, joined: bool = False) -> list[ModelTerm]:
    """All but the year effect, in the model's order."""
    groups: dict[object, list[Effect]] = {}
    for effect in part.predictor.effects:
        if effect.role != "year":
            term = term_of(effect)
            groups.setdefault(joining_key(term) if joined and term else effect.label, []).append(effect)
    return [
        ModelTerm(" + ".join(dict.fromkeys(e.label for e in effects)), tuple(effects), term_of(effects[0]))
        for effects in groups.values()
    ]


class PartRecords:
    """The records that one part learned from, with their weights in the likelihood."""

    def __init__(self, fit: Fit, part: Part) -> None:
        self.fit, self.part = fit, part
        self.frame, self.weights = fit.setup.records, part_weights(fit.setup, part.name)
        used = part.predictor.spec.informative
        if used is not None and not used.all():
            self.frame, self.weights = self.frame[used], self.weights[used]
        self.year_codes, years = pd.factorize(self.frame["year"].to_numpy(), sort=True)
        self.years = np.asarray(years)

    def chunks(self) -> Iterator[tuple[slice, Rows]]:
        for start in range(0, len(self.frame), CHUNK):
            span = slice(start, start + CHUNK)
            yield span, self.fit.rows(self.frame.iloc[span] if len(self.frame) > CHUNK else self.frame)

    def contribution(self, term: ModelTerm) -> np.ndarray:
        """Record by record, less its mean."""
        keep = term.effects.__contains__
        values = np.concatenate([self.part.contribution(rows, keep) for _, rows in self.chunks()])
        return values - np.average(values, weights=self.weights)

    def contrasts(self, terms: Sequence[ModelTerm], classes: np.ndarray) -> Iterator[np.ndarray]:
        """For each term, the (latent, classes) matrix C: C'x is each class's mean less the overall mean.

        `classes` numbers the records from 0, and leaves no number out.
        """
        totals = np.bincount(classes, self.weights)
        size = len(self.part.solution.x)
        sums = [sparse.csr_array((len(totals), size)) for _ in terms]
        for span, rows in self.chunks():
            count = len(rows.frame)
            entries = (self.weights[span], classes[span], np.arange(count + 1))
            adding = sparse.csc_array(entries, shape=(len(totals), count)).tocsr()
            for place, term in enumerate(terms):
                design = self.part.predictor.design(rows, keep=term.effects.__contains__)
                width = len(design.dense_columns)
                placing = (np.ones(width), design.dense_columns, np.arange(width + 1))
                dense = sparse.csr_array(adding @ design.dense) @ sparse.csr_array(placing, (width, size))
                sums[place] += adding @ design.slots + dense
        for own in sums:
            matrix = own.toarray().T
            yield matrix / totals - matrix.sum(axis=1, keepdims=True) / totals.sum()
