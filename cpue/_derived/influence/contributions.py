"""What each term adds to the linear predictor, averaged over classes of records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cpue._formula.term import Term
from cpue._model.effects import Effect, FieldEffect, term_of
from cpue._model.fit import Fit, Part
from cpue._model.weights import part_weights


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
        self.used: slice | np.ndarray = slice(None)
        if not (informative := part.predictor.spec.informative).all():
            self.frame, self.weights, self.used = (
                self.frame[informative],
                self.weights[informative],
                informative,
            )
        codes = fit.setup.year_codes[self.used]
        has_records = np.bincount(codes, minlength=len(fit.setup.years)) > 0
        self.year_codes, self.years = (has_records.cumsum() - 1)[codes], fit.setup.years[has_records]
        self.all_rows = fit.rows(fit.setup.records)

    def contribution(self, term: ModelTerm) -> np.ndarray:
        """Record by record, less its mean."""
        values = self.part.contribution(self.all_rows, term.effects.__contains__)[self.used]
        return values - np.average(values, weights=self.weights)

    def contrasts(self, terms: Sequence[ModelTerm], classes: np.ndarray) -> Iterator[np.ndarray]:
        """For each term, the (latent, classes) matrix C: C'x is each class's mean less the overall mean.

        `classes` numbers the records from 0, and leaves no number out.
        """
        predictor, totals = self.part.predictor, np.bincount(classes, self.weights)
        sums = predictor.design(self.all_rows).take(self.used).sums_by(classes, self.weights).T
        contrast = sums / totals - sums.sum(axis=1, keepdims=True) / totals.sum()
        for term in terms:
            yield contrast * predictor.has_column(term.effects.__contains__)[:, None]
