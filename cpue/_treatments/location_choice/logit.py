"""Choice sets, and the conditional logit on them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

# The prior SD of what one SD of a term adds to the log chance. It keeps the estimates finite.
LARGEST_EFFECT = 3.0
MAX_NEWTON_STEPS = 50


@dataclass(frozen=True, eq=False)
class ChoiceSets:
    """The choices of one time step. A row is one place in one set, and the rows of a set lie together.

    `chosen` counts the choices of the row. `offset` is the log of the open area that the row stands for.
    `period`, `origin`, `success` and `vessel` have a value for each set.
    """

    step: int
    starts: np.ndarray
    place: np.ndarray
    chosen: np.ndarray
    offset: np.ndarray
    terms: np.ndarray
    period: np.ndarray
    origin: np.ndarray
    success: np.ndarray
    vessel: np.ndarray

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.starts)

    @cached_property
    def choices(self) -> np.ndarray:
        return self.sums(self.chosen)

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts[:-1])

    def to_rows(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self.sizes, axis=0)

    def by_set(self, values: np.ndarray) -> sparse.csr_array:
        """The (sets, rows) matrix with these values."""
        return with_values(self._by_set, values)

    @cached_property
    def _by_set(self) -> sparse.csr_array:
        return sparse.csr_array((self.chosen, np.arange(len(self.place), dtype=np.int32), self.starts))

    def expected(self, predictor: np.ndarray | float) -> tuple[float, np.ndarray]:
        """The log-likelihood, and each row's expected number of choices, if its log chance is offset + `predictor`."""
        utility = self.offset + predictor
        utility -= self.to_rows(np.maximum.reduceat(utility, self.starts[:-1]))
        odds = np.exp(utility)
        totals = self.sums(odds)
        return float(self.chosen @ utility - self.choices @ np.log(totals)), odds * self.to_rows(
            self.choices / totals
        )

    def centred(self, values: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """Rows of values less their expectation in each set."""
        if values.ndim == 1:
            return values - self.to_rows(self.sums(expected * values) / self.choices)
        return values - self.to_rows(self.by_set(expected) @ values / self.choices[:, None])

    def with_terms(self, *more: np.ndarray) -> "ChoiceSets":
        return replace(self, terms=np.column_stack([self.terms, *more]))


def with_values(
    matrix: sparse.csr_array | sparse.csc_array, values: np.ndarray
) -> sparse.csr_array | sparse.csc_array:
    """The same pattern with other entries, without the checks of SciPy's constructor."""
    other = copy(matrix)
    other.data = values
    return other


def term_variances(steps: Sequence[ChoiceSets]) -> np.ndarray:
    """Each term's variance among the open places of a set, on average."""
    total = np.zeros(steps[0].terms.shape[1])
    for sets in steps:
        even = sets.expected(0.0)[1]
        total += even @ sets.centred(sets.terms, even) ** 2
    return total / sum(sets.choices.sum() for sets in steps)


def score_and_information(sets: ChoiceSets, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    centred = sets.centred(sets.terms, expected)
    score = sets.chosen @ centred
    centred *= np.sqrt(expected)[:, None]
    return score, centred.T @ centred


def fit_logit(steps: Sequence[ChoiceSets], start: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients of the terms, and their covariance."""
    precision = term_variances(steps) / LARGEST_EFFECT**2 + 1e-8

    def evaluate(at: np.ndarray) -> tuple[float, list[np.ndarray]]:
        values, expected = zip(*(sets.expected(sets.terms @ at) for sets in steps), strict=True)
        return sum(values) - precision @ at**2 / 2, list(expected)

    coefficients = np.zeros(len(precision)) if start is None else start
    value, expected = evaluate(coefficients)
    for _ in range(MAX_NEWTON_STEPS):
        gradient, information = -precision * coefficients, np.diag(precision)
        for sets, own in zip(steps, expected, strict=True):
            found = score_and_information(sets, own)
            gradient, information = gradient + found[0], information + found[1]
        move = np.linalg.solve(information, gradient)
        if gradient @ move < 1e-3:
            break
        while not (trial := evaluate(coefficients + move))[0] >= value and np.abs(move).max() > 1e-12:
            move /= 2
        coefficients, (value, expected) = coefficients + move, trial
    return coefficients, np.linalg.inv(information)
