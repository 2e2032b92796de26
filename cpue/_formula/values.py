"""Evaluate the pieces of a term on a frame, the same way when fitting and when predicting."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._formula import expressions
from cpue._formula.cut_classes import Classes
from cpue._formula.term import Piece
from cpue._formula.tree import Node, number

_LARGEST = 1e100  # beyond this, sums of squares can overflow


def is_numeric(values: pd.Series) -> bool:
    """Whether the values are numbers. Text and truth values are factors, as in R."""
    return values.dtype.kind in "fiu"


@dataclass(frozen=True)
class Values:
    """A piece's values, with the constants of scale() and the edges of cut() taken from the fitted records."""

    piece: Piece
    term: str  # for messages
    tree: Node
    classes: Classes | None = None

    @classmethod
    def learn(cls, piece: Piece, term: str, frame: pd.DataFrame) -> Self:
        def fix_scale(node: Node) -> Node:
            if not node.is_call("scale"):
                return node
            values = _finite(cls(piece, term, node.children[0])._evaluate(frame), term, frame, piece)
            if np.ptp(values) == 0:
                raise InputError(f"The term {term} scales a value that never varies. Remove the term.")
            mean, deviation = (number(repr(float(x))) for x in (values.mean(), values.std(ddof=1)))
            centred = Node("infix", "", (node.children[0], mean), ("-",), bracketed=True)
            return Node("infix", "", (centred, deviation), ("/",), bracketed=True)

        values = cls(piece, term, piece.tree.rewritten(fix_scale))
        return (
            replace(values, classes=Classes.learn(piece.cut, values.numbers(frame))) if piece.cut else values
        )

    def series(self, frame: pd.DataFrame) -> pd.Series:
        """The values in their own type; a missing one stays missing only in a bare column."""
        if self.classes is None:
            return self._evaluate(frame) if self.piece.column is None else frame[self.piece.column]
        numbers = _finite(self._evaluate(frame), self.term, frame, self.piece)
        levels = self.classes.of(numbers)
        if (outside := pd.isna(levels)).any():
            raise InputError(
                f"The term {self.term} has no class for {_rows(outside, frame)}, where {self.piece.expression} "
                f"= {numbers[outside][0]:g}. Widen the breaks (-Inf and Inf are allowed), add "
                "include.lowest=TRUE for a value on the outer edge, or leave those rows out with --where."
            )
        return pd.Series(levels)

    def numbers(self, frame: pd.DataFrame) -> np.ndarray:
        """The values as finite floats."""
        self.require_present(frame)
        return _finite(self.series(frame), self.term, frame, self.piece)

    def require_present(self, frame: pd.DataFrame) -> None:
        for name in self.piece.variables:
            missing = frame[name].isna().to_numpy()
            if missing.any():
                raise InputError(
                    f"The term {self.term} needs '{name}', which is missing in {_rows(missing, frame)}. "
                    "Fill it in or remove those rows."
                )

    def _evaluate(self, frame: pd.DataFrame) -> pd.Series:
        self.require_present(frame)  # A comparison would turn a missing value into FALSE.
        try:
            with np.errstate(all="ignore"):
                values = pd.Series(expressions.evaluate(self.tree, frame), copy=False)
        except InputError as error:
            raise InputError(f"In the term {self.term}: {error}") from None
        if is_numeric(values):
            _finite(values, self.term, frame, self.piece)
        return values


def _finite(values: pd.Series, term: str, frame: pd.DataFrame, piece: Piece) -> np.ndarray:
    if values.dtype.kind not in "fiub":
        raise InputError(
            f"The term {term} needs numbers, but {piece.expression} holds values such as "
            f"{values.iloc[0]!r}. Use a numeric column."
        )
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    if numbers.min(initial=0) >= -_LARGEST and numbers.max(initial=0) <= _LARGEST:
        return numbers
    if (unusable := ~np.isfinite(numbers)).any():
        first = int(unusable.argmax())
        inputs = ", ".join(f"{name} = {frame[name].iloc[first]}" for name in piece.variables)
        raise InputError(
            f"The term {term} is not finite in {_rows(unusable, frame)}, where {inputs}. "
            "Change the term, or leave those rows out with --where."
        )
    raise InputError(f"The term {term} is too large to compute. Use smaller units.")


def _rows(mask: np.ndarray, frame: pd.DataFrame) -> str:
    count, first = int(mask.sum()), int(mask.argmax())
    place = f"line {frame['line'].iloc[first]}" if "line" in frame else f"row {first + 1}"
    return place if count == 1 else f"{count:,} rows, the first being {place}"
