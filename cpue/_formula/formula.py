"""Expand the tree of a formula in R's notation into its terms."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from cpue._common.errors import InputError, suggest
from cpue._common.limits import check_limit
from cpue._formula.arguments import read_piece
from cpue._formula.calls import read_call
from cpue._formula.parser import parse
from cpue._formula.term import Piece, Term, random_term
from cpue._formula.tree import Node, number

# A term while it is being expanded: the set of pieces that interact, or one term that stands alone.
_Product = frozenset[Piece | Term]


def parse_formula(text: str | None) -> tuple[Term, ...]:
    """The terms of a formula, in R's order: single terms first, then interactions by their size.

    >>> [term.label for term in parse_formula("sst*factor(month) + (1 | vessel)")]
    ['sst', 'factor(month)', '(1|vessel)', 'sst:factor(month)']
    """
    if text is None:
        return ()
    if not isinstance(text, str):
        raise InputError(f"A formula is one piece of text, such as 'sst + (1|vessel)', not {text!r}.")
    with about(text):
        return terms_in(parse(text)) if text.strip() else ()


def terms_in(tree: Node) -> tuple[Term, ...]:
    return tuple(_Expansion().terms(tree))


@contextmanager
def about(text: str) -> Iterator[None]:
    """Name the formula in any refusal."""
    try:
        yield
    except InputError as error:
        shown = text if len(text) <= 80 else text[:77] + "..."
        raise InputError(f"In the formula '{shown}': {error}") from None


def current_parameter_name(name: str) -> str:
    """A saved fit's name for a term's SD, in today's spelling: older fits kept `**` or `and` as typed."""
    part, found, label = name.partition("sd_")
    try:
        terms = parse_formula(label)
    except InputError:
        return name
    return part + found + terms[0].label if len(terms) == 1 else name


def check_variables(terms: Iterable[Term], columns: Iterable[str], source: str = "the data") -> None:
    """Refuse a term that names a column which `source` lacks, offering the nearest name."""
    known = list(columns)
    for term in terms:
        for name in term.variables:
            if name not in known:
                raise InputError(
                    f"The term {term.label} needs a column '{name}', which is not in {source}. "
                    + suggest(name, known)
                )


class _Expansion:
    """Pieces are written in the order in which the formula first names them, as in R."""

    def __init__(self) -> None:
        self._first_seen: dict[Piece | Term, None] = {}

    def terms(self, tree: Node) -> list[Term]:
        return [self._term(product) for product in sorted(self._expand(tree), key=len)]

    def _term(self, product: _Product) -> Term:
        members = [member for member in self._first_seen if member in product]
        if isinstance(members[0], Term):
            return members[0]
        pieces = tuple(member for member in members if isinstance(member, Piece))
        return Term(":".join(piece.label for piece in pieces), "fixed", pieces)

    def _expand(self, tree: Node) -> list[_Product]:
        if tree.kind == "prefix" and tree.name in "+-":
            return self._combine([], tree.name, self._expand(tree.children[0]))
        if tree.has_operator("|", "||") and tree.bracketed:
            return self._random(tree)
        if tree.has_operator("^"):
            return self._power(*tree.children)
        if tree.has_operator("+", "-", "*", "/", ":"):
            products = self._expand(tree.children[0])
            for sign, operand in zip(tree.operators, tree.children[1:], strict=True):
                if (sign, operand.kind, operand.name) == ("+", "prefix", "-"):
                    sign, operand = "-", operand.children[0]
                products = self._combine(products, sign, self._expand(operand))
            return products
        if tree in (number("0"), number("1")):
            return []  # The year effects span the intercept, so keeping or removing it changes nothing.
        if tree.kind not in ("call", "column", "constant"):
            raise _out_of_place(tree)
        tree = replace(tree, bracketed=False)
        return [self._single(read_call(tree) if tree.kind == "call" else read_piece(tree))]

    def _combine(self, left: list[_Product], sign: str, right: list[_Product]) -> list[_Product]:
        if sign == "+":
            return _distinct(left + right)
        if sign == ":":
            return _interact(left, right)
        if sign == "*":
            return _distinct(left + right + _interact(left, right))
        if sign == "/":
            return _distinct(left + _interact([frozenset().union(*left)] if left else [], right))
        if right and not set(right) & set(left):
            raise InputError(
                f"'- {self._term(right[0]).label}' removes a term that is not there. "
                "Write I(a - b) for a difference, or `a-b` for a name with a hyphen."
            )
        return [product for product in left if product not in right]

    def _power(self, tree: Node, exponent: Node) -> list[_Product]:
        products = base = self._expand(tree)
        if len(base) == 1:
            label = self._term(base[0]).label
            raise InputError(
                f"In R, {label}^{exponent} means only {label}. Write I({label}^{exponent}) for the power."
            )
        if not (exponent.kind == "number" and exponent.typed.isdecimal() and float(exponent.name) >= 1):
            raise InputError("The power in (a + b)^2 must be a whole number of at least 1.")
        for _ in range(int(min(float(exponent.name), len(base))) - 1):
            products = _interact(base, products)
        return products

    def _single(self, member: Piece | Term) -> _Product:
        self._first_seen.setdefault(member)
        return frozenset([member])

    def _random(self, tree: Node) -> list[_Product]:
        """`(x || g)` is `(1|g) + (0 + x|g)`, as in lme4."""
        groupings = terms_in(tree.children[1]) if len(tree.children) == 2 else ()
        if not groupings or any(
            grouping.kind != "fixed" or any(piece.expansion for piece in grouping.pieces)
            for grouping in groupings
        ):
            raise InputError(f"{tree} has no usable group. Write (1|a), (1|a:b) or (1|a/b).")
        effects, intercept = terms_in(tree.children[0]), _keeps_intercept(tree.children[0])
        slopes = tuple(effect.pieces[0] for effect in effects)
        if not (intercept or slopes) or any(
            effect.kind != "fixed" or len(effect.pieces) > 1 or slope.as_factor or slope.expansion
            for effect, slope in zip(effects, slopes, strict=True)
        ):
            raise InputError(
                f"{tree} needs a number for each slope. Write (1 + x|group), or (1|group:f) for a factor f."
            )
        blocks = [(intercept, slopes)]
        if tree.has_operator("||"):
            blocks = [(True, ())] * intercept + [(False, (slope,)) for slope in slopes]
        return [self._single(random_term(each.pieces, *block)) for each in groupings for block in blocks]


def _keeps_intercept(tree: Node) -> bool:
    return not any(term in (number("0"), Node("prefix", "-", (number("1"),))) for term in summands(tree))


def summands(tree: Node) -> list[Node]:
    """The parts of a sum, with a minus sign on those that are taken away."""
    if not tree.has_operator("+", "-"):
        return [tree]
    return [
        part if sign == "+" else Node("prefix", "-", (part,))
        for sign, part in zip(("+", *tree.operators), tree.children, strict=True)
    ]


def _distinct(products: Iterable[_Product]) -> list[_Product]:
    distinct = list(dict.fromkeys(products))
    check_limit("formula terms", len(distinct), "It")
    return distinct


def _interact(left: list[_Product], right: list[_Product]) -> list[_Product]:
    if not (left and right):
        raise InputError("A number cannot enter an interaction. Write arithmetic inside I(), as in I(2*x).")
    for product in left + right:
        for member in product:
            if isinstance(member, Term):
                raise InputError(f"{member.label} cannot enter an interaction. Add it with '+'.")
    return _distinct(first | second for first in left for second in right)


def _out_of_place(tree: Node) -> InputError:
    if tree.has_operator("~") or tree.name == "~":
        return InputError("'~' is in the wrong place. Give one formula, or only the terms after '~'.")
    if tree.has_operator("|", "||"):
        return InputError("A random intercept needs its parentheses, as in (1|vessel).")
    if tree.has_operator("%in%"):
        return InputError("'%in%' is not supported between terms. Write a/b for b nested in a.")
    return InputError(f"'{tree}' is not a term. Write arithmetic and conditions inside I(), as in I(2*x).")
