"""The levels of factors and of their combinations, in an order that the order of the rows cannot change."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from cpue._common.errors import InputError, suggest
from cpue._common.limits import check_limit
from cpue._common.wording import listed, quoted
from cpue._formula.values import Values


def level_label(value: object) -> str:
    """A level as R prints it, so that month 5, 5.0 and "5" are one level."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return str(int(value)) if float(value).is_integer() else f"{value:.15g}"
    return str(value)


def level_labels(values: ArrayLike) -> list[str]:
    """The labels of many levels. Trips can number in the millions, so text and whole numbers go quickly."""
    array = np.asarray(values)
    if array.dtype.kind == "f" and (np.abs(array) < 2**53).all() and (array % 1 == 0).all():
        array = array.astype(np.int64)
    if array.dtype.kind in "iu" or pd.api.types.infer_dtype(array) == "string":
        return list(map(str, array.tolist()))
    return [level_label(value) for value in pd.Index(array)]


def sort_levels(labels: Sequence[str]) -> list[str]:
    """By value if all are numbers or intervals; otherwise alphabetically, small letters first, as R does in English."""
    try:
        if all(label[:1] in ("(", "[") for label in labels):
            return sorted(labels, key=lambda label: (float(label[1:].partition(",")[0]), label))
        if all(math.isfinite(float(label)) for label in labels):
            return sorted(labels, key=lambda label: (float(label), label))
    except ValueError:
        pass
    return sorted(labels, key=lambda label: (label.casefold(), label.swapcase(), label))


def distinct_values(values: pd.Series) -> Any:
    """The values that occur, without the missing one. A categorical's are found by counting, which is faster."""
    if not isinstance(array := values.array, pd.Categorical):
        return values.dropna().unique() if values.hasnans else values.unique()
    counts = np.bincount(array.codes + np.intp(1))[1:]
    return pd.Categorical.from_codes(np.flatnonzero(counts), dtype=array.dtype)


def most_common(values: pd.Series) -> object:
    """The most common value; of several, the one whose level sorts first."""
    counts = values.value_counts()
    tied = {level_label(value): value for value in counts.index[counts == counts.max()]}
    return tied[sort_levels(list(tied))[0]]


@dataclass(frozen=True)
class Factor:
    """One piece used as a factor."""

    values: Values
    levels: tuple[str, ...]

    @classmethod
    def learn(cls, values: Values, frame: pd.DataFrame, limit: str = "factor levels") -> Self:
        values.require_present(frame)
        distinct = distinct_values(values.series(frame))
        check_limit(limit, len(distinct), f"The term {values.term}")
        if isinstance(distinct, pd.Categorical) and distinct.ordered:  # a factor of an R file
            return cls(values, tuple(level_labels(distinct.sort_values())))
        return cls(values, tuple(sort_levels(list(set(level_labels(distinct))))))

    def codes(self, frame: pd.DataFrame, *, strict: bool) -> np.ndarray:
        """Each row's level by number. An unseen or missing one is refused if `strict`, and otherwise -1."""
        if strict:
            self.values.require_present(frame)
        values = self.values.series(frame)
        if isinstance(array := values.array, pd.Categorical) and len(array.categories) <= len(array):
            numbers = self._index.get_indexer(pd.Index(level_labels(array.categories), object))
            codes = np.append(numbers, -1).take(array.codes)
            if not strict or codes.min(initial=0) >= 0:
                return codes
        found, distinct = pd.factorize(values)
        labels = level_labels(distinct)
        codes = self._index.get_indexer(pd.Index(labels, object))
        unseen = sort_levels([labels[place] for place in np.flatnonzero(codes < 0)]) if strict else []
        if unseen:
            raise InputError(
                f"The term {self.values.term} has no estimate for {self.values.piece.expression} = "
                f"{listed(map(quoted, unseen), 5)}, which the fitted records lack. {suggest(unseen[0], self.levels)}"
            )
        return np.append(codes, -1)[found]

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.levels, object)


@dataclass(frozen=True, eq=False)
class LevelCombinations:
    """The combinations of levels that occur in the fitted records, sorted by the first factor first."""

    factors: tuple[Factor, ...]
    table: np.ndarray  # (cells, factors) level numbers
    _keys: tuple[pd.Index, ...]  # for each factor after the first, the combinations seen up to it

    @classmethod
    def learn(cls, factors: Sequence[Factor], frame: pd.DataFrame, limit: str = "factor levels") -> Self:
        first, *others = factors
        table, keys = np.arange(len(first.levels))[:, None], []
        cell = first.codes(frame, strict=True) if others else np.empty(0, int)
        for factor in others:
            size = len(factor.levels)
            cell, seen = pd.factorize(cell * size + factor.codes(frame, strict=True), sort=True)
            check_limit(limit, len(seen), f"The term {factor.values.term}")
            table = np.column_stack([table[seen // size], seen % size])
            keys.append(pd.Index(seen))
        return cls(tuple(factors), table, tuple(keys))

    @property
    def labels(self) -> list[str]:
        columns = (
            np.array(f.levels, object)[codes] for f, codes in zip(self.factors, self.table.T, strict=True)
        )
        return list(map(":".join, zip(*columns, strict=True)))

    def codes(self, frame: pd.DataFrame, *, strict: bool) -> np.ndarray:
        """Each row's combination by number. An unseen one is refused if `strict`, and otherwise -1."""
        cell = self.factors[0].codes(frame, strict=strict)
        for factor, seen in zip(self.factors[1:], self._keys, strict=True):
            level = factor.codes(frame, strict=strict)
            cell = seen.get_indexer(np.where((cell < 0) | (level < 0), -1, cell * len(factor.levels) + level))
        if strict and (cell < 0).any():
            unseen = sorted(set(self.row_labels(frame[cell < 0])))
            raise InputError(
                f"The term {self.factors[0].values.term} has no estimate for {listed(map(quoted, unseen), 5)}, "
                "a combination that the fitted records lack. Merge levels, or make it a random intercept."
            )
        return cell

    def row_labels(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's levels as text, whether or not they were fitted."""
        joined = np.empty(0, object)
        for position, factor in enumerate(self.factors):
            found, distinct = pd.factorize(factor.values.series(frame))
            labels = np.array([*level_labels(distinct), "NA"], dtype=object)[found]
            joined = joined + ":" + labels if position else labels
        return joined


def indicators(columns: np.ndarray, width: int) -> sparse.csr_array:
    """A matrix with a one in each row's column, and nothing in a row whose column is -1."""
    present = columns >= 0
    index_type = np.int32 if len(columns) < 2**31 else np.int64
    starts = np.arange(len(columns) + 1, dtype=index_type)
    if not present.all():
        np.cumsum(present, out=starts[1:])
    entries = (np.ones(starts[-1]), columns.compress(present).astype(index_type), starts)
    return sparse.csr_array(entries, shape=(len(columns), width))


def in_blocks(blocks: np.ndarray, count: int, values: np.ndarray) -> sparse.csr_array:
    """Each row's values in its own block of columns, and nothing in a row whose block is -1."""
    present, width = blocks >= 0, values.shape[1]
    columns = blocks[present, None] * width + np.arange(width)
    entries = (values[present].ravel(), columns.ravel(), np.r_[0, np.cumsum(present) * width])
    return sparse.csr_array(entries, shape=(len(blocks), count * width))
