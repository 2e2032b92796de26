"""Fixed terms: R's treatment contrasts and marginality, less the columns that R would report as NA."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.encoder import Encoder, Matrix
from cpue._formula.factors import Factor, LevelCombinations, distinct_values, indicators
from cpue._formula.numeric import Numeric
from cpue._formula.term import Piece, Term
from cpue._formula.tree import Node
from cpue._formula.values import Values, is_numeric

# A term's pieces as (is a factor, identity), under which `flag`, `factor(flag)` and `as.factor(flag)` are one.
Signature = frozenset[tuple[bool, Piece]]

# Every model has these before the formula's own terms: an intercept and the year effects.
IMPLIED: tuple[Signature, ...] = (
    frozenset(),
    frozenset({(True, Piece("year", Node("column", "year"), as_factor=True))}),
)


class FixedTerm(Encoder):
    """The products of a term's numeric columns with the indicators of its factors."""

    def __init__(self, term: Term, frame: pd.DataFrame, earlier: Sequence[Signature]) -> None:
        super().__init__(term)
        parts = [learn_part(Values.learn(piece, term.label, frame), frame) for piece in term.pieces]
        keys: list[tuple[bool, Piece]] = [
            (True, replace(piece, as_factor=True)) if isinstance(part, Factor) else (False, piece)
            for piece, part in zip(term.pieces, parts, strict=True)
        ]
        self.signature: Signature = frozenset(keys)
        self._numerics = [part for part in parts if isinstance(part, Numeric)]
        self.notes = [note for numeric in self._numerics for note in numeric.notes]
        factors = [part for part in parts if isinstance(part, Factor)]
        factor_keys = [key for key in keys if key[0]]
        self._cells = LevelCombinations.learn(factors, frame) if factors else None
        table = self._cells.table if self._cells else np.empty((1, 0), int)

        # A factor loses its first level when the rest of the term lies within an earlier term.
        contrasted = [any(self.signature - {key} <= other for other in earlier) for key in factor_keys]
        coded = np.flatnonzero((table[:, np.array(contrasted, bool)] > 0).all(axis=1))
        # R lets the first piece vary fastest.
        cells = sorted(coded.tolist(), key=lambda cell: tuple(table[cell, ::-1]))
        if len(factors) > 1:
            margins = [
                [position for position, key in enumerate(factor_keys) if key in other]
                for other in earlier
                if other < self.signature and all(is_factor for is_factor, _ in self.signature - other)
            ]
            cells = _estimable(cells, table, margins)
        if not cells and "year" in term.variables:
            raise InputError(
                f"The term {term.label} adds nothing to the terms before it: in these records one of its "
                "factors is nested in another. Remove the term."
            )
        self._lay_out(parts, table, cells)

    def factor_levels(self, frame: pd.DataFrame) -> np.ndarray | None:
        return self._cells.row_labels(frame) if self._cells and len(self.term.pieces) == 1 else None

    def _lay_out(self, parts: Sequence[Factor | Numeric], table: np.ndarray, cells: Sequence[int]) -> None:
        """Name the columns, and note where each cell's product with each numeric column goes."""
        width = math.prod(len(numeric.names) for numeric in self._numerics)
        check_limit("factor levels", len(cells) * width, f"The term {self.term.label}")
        choices = list(itertools.product(*(range(len(numeric.names)) for numeric in self._numerics)))
        columns = []
        for cell, (slot, choice) in itertools.product(cells, enumerate(choices)):
            levels, powers = iter(table[cell]), iter(choice)
            codes = [next(levels if isinstance(part, Factor) else powers) for part in parts]
            columns.append((codes[::-1], cell, slot))
        self._column_of = np.full((len(table), width), -1)
        for column, (codes, cell, slot) in enumerate(sorted(columns)):
            self._column_of[cell, slot] = column
            self.fixed_names.append(":".join(map(_column_name, parts, codes[::-1])))

    def _fixed(self, frame: pd.DataFrame) -> Matrix:
        if self._cells is None:
            products = self._products(frame)
            return products if len(self._numerics) == 1 else products[:, np.argsort(self._column_of[0])]
        targets = self._column_of[self._cells.codes(frame, strict=True)]
        if not self._numerics:
            return indicators(targets[:, 0], len(self.fixed_names))
        rows = np.flatnonzero(targets[:, 0] >= 0)
        matrix = np.zeros((len(frame), len(self.fixed_names)))
        matrix[rows[:, None], targets[rows]] = self._products(frame)[rows]
        return matrix

    def _products(self, frame: pd.DataFrame) -> np.ndarray:
        products = self._numerics[0].columns(frame)
        for numeric in self._numerics[1:]:
            outer = products[:, :, None] * numeric.columns(frame)[:, None, :]
            products = outer.reshape(len(frame), outer.shape[1] * outer.shape[2])
        return products


def learn_part(values: Values, frame: pd.DataFrame) -> Factor | Numeric:
    piece = values.piece
    if piece.expansion or (not piece.as_factor and is_numeric(values.series(frame))):
        return Numeric(values, frame)
    if not piece.as_factor:
        _refuse_accidental_factor(values, frame)
    factor = Factor.learn(values, frame)
    if len(factor.levels) < 2:
        raise InputError(
            f"In the term {values.term}, {piece.expression} is '{factor.levels[0]}' in every record, "
            "and a factor needs two levels. Remove the term."
        )
    return factor


def _refuse_accidental_factor(values: Values, frame: pd.DataFrame) -> None:
    """Dates, or measurements with a word among them, would get a coefficient for every value."""
    column, name = values.series(frame), values.piece.expression
    if column.dtype.kind == "M":
        raise InputError(
            f"The term {values.term} uses dates. Use month, or factor({name}) for an effect of each day."
        )
    texts = [str(value) for value in np.asarray(distinct_values(column), object)]
    if all(map(str.isdecimal, texts)):
        return
    labels = pd.Series(texts)
    numbers = pd.to_numeric(labels, errors="coerce")
    if (numbers % 1 > 0).mean() > 0.5:
        example = f", such as '{min(labels[numbers.isna()])}'" if numbers.isna().any() else ""
        raise InputError(
            f"In the term {values.term}, {name} looks like a measurement but holds text{example}. "
            f"Correct the column, or write as.numeric({name}) or factor({name})."
        )


def _column_name(part: Factor | Numeric, code: int) -> str:
    return part.values.piece.label + part.levels[code] if isinstance(part, Factor) else part.names[code]


def _estimable(cells: Sequence[int], table: np.ndarray, margins: Sequence[Sequence[int]]) -> list[int]:
    """The cells whose indicators are not spanned by the term's margins and the cells before them.

    Empty cells, or an interaction without its margins, leave such columns. An indicator is redundant
    just when its row of the margins' design is independent of the rows of all later and uncoded cells,
    so the work is done in the margins' few dimensions rather than in the cells' many.
    """
    if not margins:
        return list(cells)
    groups = [np.unique(table[:, margin], axis=0, return_inverse=True)[1].ravel() for margin in margins]
    design = sparse.hstack([indicators(group, int(group.max()) + 1) for group in groups], format="csr")
    uncoded = design[np.setdiff1d(np.arange(len(table)), cells)]
    eigenvalues, eigenvectors = linalg.eigh((uncoded.T @ uncoded).toarray())
    unspanned = eigenvectors[:, eigenvalues < 1e-9]
    kept = []
    for cell in reversed(cells):
        residual = unspanned[design.indices[design.indptr[cell] : design.indptr[cell + 1]]].sum(axis=0)
        length = residual @ residual
        if length < 1e-12:
            kept.append(cell)
        else:
            unspanned -= np.outer(unspanned @ residual, residual / length)
    return kept[::-1]
