"""The interface through which a model reads a term."""

from itertools import compress
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._formula.formula import check_variables
from cpue._formula.term import Term

Matrix: TypeAlias = np.ndarray | sparse.csr_array


class Encoder:
    """A term's design columns for any frame, with the levels, knots and centring of the fitted records.

    The coefficients of the `random` columns are normal with mean zero. `sd_scales` names their SDs, each with
    what it is divided by to be in the user's units. With one SD, they are independent. With several, either
    each has the precision Σ w/σ² for its row of `penalty_weights`, or else they come in runs that have
    those SDs and the correlations `correlation_names`. `notes` says what the user should know.
    """

    def __init__(self, term: Term) -> None:
        self.term = term
        self.fixed_names: list[str] = []
        self.random_names: list[str] = []
        self.sd_scales: dict[str, float] = {}
        self.sd_stretch = 1.0  # multiplies the SDs' starting value and upper bound
        self.penalty_weights: np.ndarray | None = None
        self.correlation_names: list[str] = []
        self.notes: list[str] = []
        self._kept: np.ndarray | None = None

    def keep_fixed(self, kept: np.ndarray) -> None:
        """Leave out the unpenalized columns that the mask does not mark."""
        self._kept = None if kept.all() else np.flatnonzero(kept)
        self.fixed_names = list(compress(self.fixed_names, kept))

    def fixed(self, frame: pd.DataFrame) -> Matrix:
        """The unpenalized columns: sparse if each row has few of them, and otherwise dense."""
        if not self.fixed_names:
            return np.empty((len(frame), 0))
        check_variables([self.term], frame.columns)
        return self._fixed(frame) if self._kept is None else self._fixed(frame)[:, self._kept]

    def random(self, frame: pd.DataFrame) -> Matrix:
        """The penalized columns: sparse if each row has few of them, and otherwise dense."""
        if not self.random_names:
            return np.empty((len(frame), 0))
        check_variables([self.term], frame.columns)
        return self._random(frame)

    def factor_levels(self, frame: pd.DataFrame) -> np.ndarray | None:
        """Each row's level as text, if the term is one factor or a random term."""
        return None

    def _fixed(self, frame: pd.DataFrame) -> Matrix:
        raise NotImplementedError

    def _random(self, frame: pd.DataFrame) -> Matrix:
        raise NotImplementedError
