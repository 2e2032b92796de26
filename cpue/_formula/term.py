"""What a formula is made of."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Piece:
    """One side of an interaction: a column, an expression, `factor(...)` or `poly(...)`."""

    label: str
    expression: str  # what is evaluated: the inside of factor() or poly(), or else the whole piece
    variables: tuple[str, ...]
    column: str | None = None  # set when the expression is a bare column
    as_factor: bool = False
    degree: int | None = None
    raw: bool = False


@dataclass(frozen=True)
class Spline:
    """The options of `s()`; None leaves the choice to the data."""

    knots: int | None = None
    cyclic: bool = False
    period: float | None = None


@dataclass(frozen=True)
class Term:
    """One term of a formula. Its label is a formula that parses back to it."""

    label: str
    kind: Literal["fixed", "random", "smooth", "varying"]
    pieces: tuple[Piece, ...]
    spline: Spline | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns that the term reads."""
        return tuple(dict.fromkeys(name for piece in self.pieces for name in piece.variables))
