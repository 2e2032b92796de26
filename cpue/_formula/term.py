"""What a formula is made of. Labels are for people: equality is decided by the parsed trees."""

from dataclasses import dataclass, field
from typing import Literal

from cpue._formula.tree import COMPARISONS, Node


@dataclass(frozen=True)
class Polynomial:
    degree: int
    raw: bool


@dataclass(frozen=True)
class RegressionSpline:
    """The options of `ns()` and `bs()`. Without `knots`, `knot_count` of them go at quantiles."""

    natural: bool
    degree: int
    knot_count: int
    knots: tuple[float, ...] | None
    boundary: tuple[float, ...] | None


@dataclass(frozen=True)
class Cut:
    """The options of `cut()`: `breaks` is the edges, or the number of classes."""

    breaks: tuple[float, ...] | int
    right: bool
    include_lowest: bool
    labels: tuple[str, ...] | None
    digits: int


@dataclass(frozen=True)
class Piece:
    """One side of an interaction: a column, an expression, or a call such as `factor()` or `ns()`."""

    label: str = field(compare=False)
    tree: Node  # what is evaluated: the first argument of such a call, or else the whole piece
    as_factor: bool = False
    expansion: Polynomial | RegressionSpline | None = None
    cut: Cut | None = None

    @property
    def expression(self) -> str:
        return str(self.tree)

    @property
    def variables(self) -> tuple[str, ...]:
        return self.tree.variables

    @property
    def column(self) -> str | None:
        """The column's name, if the piece's values are those of a column."""
        return self.tree.name if self.tree.kind == "column" and self.cut is None else None

    @property
    def is_plain(self) -> bool:
        """Whether it is a column as it stands."""
        return self == Piece("", self.tree) and self.column is not None


@dataclass(frozen=True)
class Margin:
    """One basis of a smooth, over the term's next `dimension` pieces. None leaves a choice to the data."""

    basis: str
    dimension: int = 1
    size: int | None = None
    order: tuple[float, ...] = ()
    period: float | None = None


@dataclass(frozen=True)
class Spline:
    """The options of `s()`, `te()` or `ti()`. With `has_by`, the term's last piece is the `by=` variable."""

    function: str
    margins: tuple[Margin, ...]
    has_by: bool = False
    shared_as: str | None = None  # mgcv's `id`: the levels of `by` have the same SDs
    penalized: bool = True

    @property
    def is_simple(self) -> bool:
        """Whether it is a cubic `s(x)`, open or cyclic, and no more."""
        return (
            self.function == "s"
            and self.margins[0].basis in ("cr", "cc")
            and self.penalized
            and not self.has_by
        )


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a formula. Its label is a formula that parses back to it. `a:b` equals `b:a`.

    The pieces of a random term are its groups. Each group has its `slopes`, and an intercept if `intercept`.
    """

    label: str
    kind: Literal["fixed", "random", "smooth", "varying"]
    pieces: tuple[Piece, ...]
    spline: Spline | None = None
    slopes: tuple[Piece, ...] = ()
    intercept: bool = True

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[object, ...]:
        pieces = self.pieces if self.spline else frozenset(self.pieces)
        return self.kind, pieces, self.spline, self.slopes, self.intercept

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns that the term reads."""
        return tuple(dict.fromkeys(name for piece in self.pieces + self.slopes for name in piece.variables))

    def rests_on(self, lower: "Term") -> bool:
        """Whether `lower` is marginal to this term, as `sst` is to `I(sst^2)`, and `a` to `a:b`."""
        if self == lower or lower.kind not in ("fixed", "smooth"):
            return False
        if self.spline and self.spline.function == "ti" and lower.spline:
            return set(lower.pieces) < set(self.pieces)
        if lower.kind == "smooth":
            return False
        if self.kind != "fixed":  # Random slopes vary about a mean, and smooths by a factor about its levels.
            needed = self.pieces[-1:] if self.spline and self.spline.has_by else self.slopes
            return len(lower.pieces) == 1 and any(p.tree == lower.pieces[0].tree for p in needed)
        if len(lower.pieces) == 1 and lower.pieces[0].is_plain and self.variables == lower.variables:
            nodes = [node for piece in self.pieces for node in piece.tree.walk()]
            if any(_is_power(node) for node in nodes):
                return True
        return set(lower.pieces) < set(self.pieces)

    def jumps_with(self, name: str) -> bool:
        """Whether a jump in a column, as in longitude at 180°, reaches the term as a jump in a number.

        A remainder of the column, or a condition on it, can remove the jump.
        """
        return any(
            name in piece.variables
            and not piece.as_factor
            and not any(n.has_operator("%%", *COMPARISONS) and name in n.variables for n in piece.tree.walk())
            for piece in (self.slopes if self.kind == "random" else self.pieces)
        )


def _is_power(node: Node) -> bool:
    """As in `x^2` or `x * x`."""
    repeated = set(node.operators) == {"*"} and sum(bool(child.variables) for child in node.children) > 1
    return repeated or node.has_operator("^")


def random_term(groups: tuple[Piece, ...], intercept: bool = True, slopes: tuple[Piece, ...] = ()) -> Term:
    effects = " + ".join([str(int(intercept)), *(slope.label for slope in slopes)])
    label = f"({effects}|{':'.join(group.label for group in groups)})"
    return Term(label, "random", groups, slopes=slopes, intercept=intercept)
