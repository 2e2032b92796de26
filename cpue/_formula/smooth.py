"""Penalized smooths and their tensor products, written as a mixed model (Wood 2017, sections 5.6 and 5.8).

What the penalties leave free, such as a straight line, is the fixed part. Each penalty of a product acts on
one margin, so the products of the margins' eigenvectors make all the penalties diagonal at once. The random
coefficients are then independent, and each has a precision that is a weighted sum of the penalties' 1/σ².
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.bases import Basis
from cpue._formula.encoder import Encoder, Matrix
from cpue._formula.factors import Factor, in_blocks
from cpue._formula.fixed import learn_part
from cpue._formula.margins import learn_basis
from cpue._formula.term import Term
from cpue._formula.values import Values

_FEW_CODES = 12  # a by= number with no more whole values than this may be meant as a factor


class Smooth(Encoder):
    """Its columns have mean zero over the fitted records, unless a number multiplies them.

    With a factor for `by`, each level has its own copy of the columns, which are centred over all levels.
    """

    def __init__(self, term: Term, frame: pd.DataFrame) -> None:
        super().__init__(term)
        assert term.spline is not None
        self._spline = spline = term.spline
        values = [Values.learn(piece, term.label, frame) for piece in term.pieces]
        self._factor: Factor | None = None
        self._multiplier: Values | None = None
        centred = self._learn_by(values.pop(), frame) if spline.has_by else True
        edges = np.cumsum([0, *(margin.dimension for margin in spline.margins)])
        self._values = [values[start:end] for start, end in pairwise(edges)]
        self._bases = self._learn_bases(frame, centred)
        levels = len(self._factor.levels) if self._factor else 1
        size = math.prod(len(basis.penalty) for basis in self._bases)
        check_limit("smooth coefficients", size * levels, f"The term {term.label}")

        products = self._products(frame)
        means, gram = products.mean(axis=0), products.T @ products / len(frame)
        free, penalized, weights = _diagonal_form(self._bases)
        if centred and spline.function != "ti":
            free, penalized = _centred(free, penalized, means, gram)
        if spline.is_simple:  # The straight line is then the curve's trend over the records.
            penalized = penalized - free @ np.linalg.solve(free.T @ gram @ free, free.T @ gram @ penalized)
        if not spline.penalized:
            free, penalized = np.c_[free, penalized], penalized[:, :0]
        # An SD of 1 is a departure from the fixed part of about 1.
        self._fixed_map = free / np.sqrt(np.sum(free * (gram @ free), axis=0))
        self._random_map = penalized / np.sqrt(np.sum(penalized * (gram @ penalized)) or 1)
        if spline.penalized and not spline.is_simple:
            # In a shrinkage basis the straight line has nearly all the variance. A search that starts with
            # a small SD can then end at a local maximum with no curvature, so the median column sets the start.
            powers = np.sum(self._random_map * (gram @ self._random_map), axis=0)
            self.sd_stretch = float(np.clip(np.median(powers) * len(powers), 1e-8, 1) ** -0.5)
        self._name_columns(weights)

    def _learn_by(self, values: Values, frame: pd.DataFrame) -> bool:
        """Returns whether the smooth is centred: a number's own slope is part of its smooth, as in mgcv."""
        part = learn_part(values, frame)
        if isinstance(part, Factor):
            self._factor = part
            return True
        numbers = values.numbers(frame)
        if not numbers.any():
            raise InputError(f"The term {self.term.label} is zero in every record. Remove the term.")
        self._multiplier, self._multiplier_scale = values, np.sqrt(np.mean(numbers**2))
        codes = pd.unique(numbers)
        if values.piece.is_plain and len(codes) <= _FEW_CODES and (codes % 1 == 0).all() and codes.max() > 1:
            self.notes.append(
                f"In {self.term.label}, {values.piece.label} is a number that multiplies the smooth. For a smooth "
                f"in each of its {len(codes)} values, write by=factor({values.piece.label})."
            )
        return len(codes) == 1

    def _learn_bases(self, frame: pd.DataFrame, centred: bool) -> list[Basis]:
        bases, differences, function = [], [], self._spline.function
        for margin, values in zip(self._spline.margins, self._values, strict=True):
            points = _points(values, frame)
            basis, notes = learn_basis(self.term, margin, [each.piece for each in values], points)
            differences += notes
            shrinks, alone = not basis.free.size, len(self._values) == 1
            if function == "ti" or (shrinks and centred and alone):
                basis = basis.centred(points)
            elif shrinks and centred:
                differences.append("its constant is penalized with the rest, where mgcv removes it")
            # One margin's penalty is summed over the others' coefficients, so those must be comparable.
            if function != "s" and margin.dimension == 1 and margin.basis not in ("cr", "cs", "cc"):
                basis = basis.by_heights(points)
            bases.append(basis)
        if differences:
            self.notes.append(approximation(self.term, "; ".join(dict.fromkeys(differences))))
        return bases

    def _name_columns(self, weights: np.ndarray) -> None:
        margins = [", ".join(each.piece.label for each in values) for values in self._values]
        by = f":{self.term.pieces[-1].label}" if self._spline.has_by else ""
        levels = self._factor.levels if self._factor else ("",)
        stems = [f"{self._spline.function}({', '.join(margins)}){by}{level}" for level in levels]
        count = self._fixed_map.shape[1]
        suffixes = (
            ["linear"] if count == 1 and not self._multiplier else [f"fixed{n + 1}" for n in range(count)]
        )
        self.fixed_names = [f"{stem}.{suffix}" for stem in stems for suffix in suffixes]
        self.random_names = [f"{stem}.{n + 1}" for stem in stems for n in range(self._random_map.shape[1])]

        apart = self._factor is not None and self._spline.shared_as is None
        self.sd_scales = {
            self.term.label + f"[{margin}]" * (len(margins) > 1) + f":{level}" * apart: 1.0
            for level in (levels if apart else ("",))
            for margin in margins
        }
        self.penalty_weights = np.kron(np.eye(len(levels)) if apart else np.ones((len(levels), 1)), weights)

    def _products(self, frame: pd.DataFrame) -> np.ndarray:
        def multiplied(left: np.ndarray, right: np.ndarray) -> np.ndarray:
            return (left[:, :, None] * right[:, None, :]).reshape(len(left), left.shape[1] * right.shape[1])

        return reduce(
            multiplied, (b(_points(v, frame)) for b, v in zip(self._bases, self._values, strict=True))
        )

    def _columns(self, frame: pd.DataFrame, mapping: np.ndarray, *, strict: bool) -> Matrix:
        columns = self._products(frame) @ mapping
        if self._multiplier:
            columns *= self._multiplier.numbers(frame)[:, None] / self._multiplier_scale
        if self._factor is None:
            return columns
        levels = len(self._factor.levels)
        blocks = in_blocks(self._factor.codes(frame, strict=strict), levels, columns)
        # The engine's work on a sparse row grows with the square of its entries, so few levels are best dense.
        return blocks if levels >= max(5, columns.shape[1] / 4) else blocks.toarray()

    def _fixed(self, frame: pd.DataFrame) -> Matrix:
        return self._columns(frame, self._fixed_map, strict=True)

    def _random(self, frame: pd.DataFrame) -> Matrix:
        return self._columns(frame, self._random_map, strict=False)


def approximation(term: Term, difference: str) -> str:
    return f"The term {term.label} only approximates mgcv's: {difference}."


def _points(values: Sequence[Values], frame: pd.DataFrame) -> np.ndarray:
    return np.column_stack([each.numbers(frame) for each in values])


def _diagonal_form(bases: Sequence[Basis]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients of the free and the penalized functions, and each penalty's share in the latter."""
    spectra = [basis.spectrum() for basis in bases]
    vectors = reduce(np.kron, (own for _, own in spectra))
    grids = np.meshgrid(*(values / values[values > 0][0] for values, _ in spectra), indexing="ij")
    penalties = np.column_stack([grid.ravel() for grid in grids])
    total = penalties.sum(axis=1)
    held = total > 0
    return vectors[:, ~held], vectors[:, held] / np.sqrt(total[held]), penalties[held] / total[held, None]


def _centred(
    free: np.ndarray, penalized: np.ndarray, means: np.ndarray, gram: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Take each function's mean from it, and drop the constant, which the year effects hold."""
    constant = free[:, 0] / (means @ free[:, 0]) if free.size else np.linalg.lstsq(gram, means)[0]
    free, penalized = (part - np.outer(constant, means @ part) for part in (free[:, 1:], penalized))
    # Maximum likelihood, unlike REML, depends on which functions count as random. These are mgcv's.
    return free, penalized - free @ np.linalg.lstsq(free, penalized)[0]
