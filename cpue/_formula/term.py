"""What a formula is made of. Labels are for people: equality is decided by the parsed trees."""

from dataclasses import dataclass, field
from typing import Literal

from cpue._formula.tree import COMPARISONS, Node


@dataclass(frozen=True)
class Piece:
    """One side of an interaction: a column, an expression, `factor(...)` or `poly(...)`."""

    label: str = field(compare=False)
    tree: Node  # what is evaluated: the inside of factor() or poly(), or else the whole piece
    as_factor: bool = False
    degree: int | None = None
    raw: bool = False

    @property
    def expression(self) -> str:
        return str(self.tree)

    @property
    def variables(self) -> tuple[str, ...]:
        return self.tree.variables

    @property
    def column(self) -> str | None:
        """The column's name, if the expression is a bare column."""
        return self.tree.name if self.tree.kind == "column" else None

    @property
    def is_plain(self) -> bool:
        """Whether it is a column as it stands."""
        return self == Piece("", self.tree) and self.column is not None


@dataclass(frozen=True)
class Spline:
    """The options of `s()`; None leaves the choice to the data."""

    knots: int | None = None
    cyclic: bool = False
    period: float | None = None


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a formula. Its label is a formula that parses back to it. `a:b` equals `b:a`."""

    label: str
    kind: Literal["fixed", "random", "smooth", "varying"]
    pieces: tuple[Piece, ...]
    spline: Spline | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.kind, self.pieces if self.spline else frozenset(self.pieces), self.spline

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns that the term reads."""
        return tuple(dict.fromkeys(name for piece in self.pieces for name in piece.variables))

    def rests_on(self, lower: "Term") -> bool:
        """Whether `lower` is marginal to this term, as `sst` is to `I(sst^2)`, and `a` to `a:b`."""
        if self == lower or self.kind != "fixed" or lower.kind != "fixed":
            return False
        if len(lower.pieces) == 1 and lower.pieces[0].is_plain and self.variables == lower.variables:
            nodes = [node for piece in self.pieces for node in piece.tree.walk()]
            if any(_is_power(node) for node in nodes):
                return True
        return set(lower.pieces) < set(self.pieces)

    def jumps_with(self, name: str) -> bool:
        """Whether a jump in a column, as in longitude at 180°, reaches the term as a jump in a number.

        A remainder of the column, or a condition on it, can mend the jump.
        """
        return self.kind != "random" and any(
            name in piece.variables
            and not piece.as_factor
            and not any(n.has_operator("%%", *COMPARISONS) and name in n.variables for n in piece.tree.walk())
            for piece in self.pieces
        )


def _is_power(node: Node) -> bool:
    """As in `x^2` or `x * x`."""
    repeated = set(node.operators) == {"*"} and sum(bool(child.variables) for child in node.children) > 1
    return repeated or node.has_operator("^")
