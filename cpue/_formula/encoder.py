"""The interface through which a model reads a term, and the random intercept."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._common.errors import InputError
from cpue._formula.factors import Cells, Factor, indicators
from cpue._formula.formula import check_variables
from cpue._formula.term import Term
from cpue._formula.values import Values

Matrix: TypeAlias = np.ndarray | sparse.csr_array


class Encoder:
    """A term's design columns for any frame, with the levels, knots and centring of the fitted records.

    The coefficients of the `random` columns are independent N(0, σ²), with one σ for the term.
    """

    def __init__(self, term: Term) -> None:
        self.term = term
        self.fixed_names: list[str] = []
        self.random_names: list[str] = []

    def fixed(self, frame: pd.DataFrame) -> Matrix:
        """The unpenalized columns: sparse if they are indicators, and otherwise dense."""
        if not self.fixed_names:
            return np.empty((len(frame), 0))
        check_variables([self.term], frame.columns)
        return self._fixed(frame)

    def random(self, frame: pd.DataFrame) -> Matrix:
        """The penalized columns: sparse if they are indicators, and otherwise dense."""
        if not self.random_names:
            return np.empty((len(frame), 0))
        check_variables([self.term], frame.columns)
        return self._random(frame)

    def factor_levels(self, frame: pd.DataFrame) -> np.ndarray | None:
        """Each row's level as text, if the term is one factor or a random intercept."""
        return None

    def _fixed(self, frame: pd.DataFrame) -> Matrix:
        raise NotImplementedError

    def _random(self, frame: pd.DataFrame) -> Matrix:
        raise NotImplementedError


class RandomIntercept(Encoder):
    """One indicator for each group in the fitted records. Any other group has an effect of zero."""

    def __init__(self, term: Term, frame: pd.DataFrame) -> None:
        super().__init__(term)
        factors = [Factor.learn(Values.learn(piece, term.label, frame), frame) for piece in term.pieces]
        self._cells = Cells.learn(factors, frame)
        self.random_names = self._cells.labels
        if len(self.random_names) < 2:
            raise InputError(
                f"The term {term.label} has the single level '{self.random_names[0]}', "
                "so its variance cannot be estimated. Remove the term."
            )

    def factor_levels(self, frame: pd.DataFrame) -> np.ndarray:
        return self._cells.row_labels(frame)

    def _random(self, frame: pd.DataFrame) -> Matrix:
        return indicators(self._cells.codes(frame, strict=False), len(self.random_names))


class VaryingCoefficient(Encoder):
    """The one column that a spatially varying coefficient multiplies."""

    def __init__(self, term: Term, frame: pd.DataFrame) -> None:
        super().__init__(term)
        self._values = Values.learn(term.pieces[0], term.label, frame)
        self._values.numbers(frame)
        self.fixed_names = [term.pieces[0].label]

    def _fixed(self, frame: pd.DataFrame) -> Matrix:
        return self._values.numbers(frame)[:, None].copy()
