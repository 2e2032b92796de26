"""Parse the right-hand side of a formula in R's notation. Nothing in it is ever run as code."""

from collections.abc import Iterable, Sequence

from cpue._common.errors import InputError, suggest
from cpue._common.limits import check_limit
from cpue._formula.calls import column_piece, read_call
from cpue._formula.term import Piece, Term
from cpue._formula.tokens import Token, closing, spell, split, tokenize

__all__ = ["Term", "check_variables", "parse_formula"]

# A term while it is being expanded: the set of pieces that interact, or one term that stands alone.
_Product = frozenset[Piece | Term]
_END = Token("symbol", "")


def parse_formula(text: str | None) -> tuple[Term, ...]:
    """The terms of a formula, in R's order: single terms first, then interactions by their size.

    >>> [term.label for term in parse_formula("sst*factor(month) + (1 | vessel)")]
    ['sst', 'factor(month)', '(1|vessel)', 'sst:factor(month)']
    """
    if text is None:
        return ()
    if not isinstance(text, str):
        raise InputError(f"A formula is one piece of text, such as 'sst + (1|vessel)', not {text!r}.")
    try:
        tokens = tokenize(text)
        if any(token.is_symbol("~") for token in tokens):
            raise InputError("Give only the terms after '~': the response is always the catch.")
        parser = _Parser()
        products = parser.parse(tokens) if tokens else []
    except InputError as error:
        shown = text if len(text) <= 80 else text[:77] + "..."
        raise InputError(f"In the formula '{shown}': {error}") from None
    return tuple(parser.term(product) for product in sorted(products, key=len))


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


class _Parser:
    """Recursive descent with R's precedence: `^`, then `:`, then `*` and `/`, then `+` and `-`."""

    def __init__(self) -> None:
        self._first_seen: dict[Piece | Term, int] = {}
        self._pending: list[Token] = []  # reversed, so that the next token is last

    def parse(self, tokens: Sequence[Token]) -> list[_Product]:
        outer, self._pending = self._pending, [_END, *reversed(tokens)]
        products = self._sum()
        if self._pending[-1] != _END:
            raise _unexpected(self._pending[-1])
        self._pending = outer
        return products

    def term(self, product: _Product) -> Term:
        members = sorted(product, key=self._first_seen.__getitem__)
        if isinstance(members[0], Term):
            return members[0]
        pieces = tuple(member for member in members if isinstance(member, Piece))
        return Term(":".join(piece.label for piece in pieces), "fixed", pieces)

    def _take(self, *symbols: str) -> str | None:
        return self._pending.pop().text if self._pending[-1].is_symbol(*symbols) else None

    def _sum(self) -> list[_Product]:
        products: list[_Product] = []
        sign: str | None = self._take("+", "-") or "+"
        while sign:
            operand = self._crossing()
            if sign == "+":
                products = _distinct(products + operand)
            elif operand and not set(operand) & set(products):
                raise InputError(
                    f"'- {self.term(operand[0]).label}' removes a term that is not there. "
                    "Write I(a - b) for a difference, or `a-b` for a name with a hyphen."
                )
            else:
                products = [product for product in products if product not in operand]
            sign = self._take("+", "-")
        return products

    def _crossing(self) -> list[_Product]:
        products = self._interaction()
        while operator := self._take("*", "/"):
            operand = self._interaction()
            if operator == "*":
                products = _distinct(products + operand + _interact(products, operand))
            else:
                enclosing = [frozenset().union(*products)] if products else []
                products = _distinct(products + _interact(enclosing, operand))
        return products

    def _interaction(self) -> list[_Product]:
        products = self._power()
        while self._take(":"):
            products = _interact(products, self._power())
        return products

    def _power(self) -> list[_Product]:
        base = self._operand()
        if not self._take("^", "**"):
            return base
        exponent = self._pending.pop().text
        if len(base) == 1:
            label = self.term(base[0]).label
            raise InputError(
                f"In R, {label}^{exponent} means just {label}. Write I({label}^{exponent}) for the power."
            )
        if not (exponent.isdecimal() and float(exponent) >= 1):
            raise InputError("The power in (a + b)^2 must be a whole number of at least 1.")
        products = base
        for _ in range(int(min(float(exponent), len(base))) - 1):
            products = _interact(base, products)
        return products

    def _operand(self) -> list[_Product]:
        if self._pending[-1].is_symbol("("):
            inside = self._bracketed()
            return self._random(inside) if len(split(inside, "|", "||")) > 1 else self.parse(inside)
        token = self._pending.pop()
        if token in (Token("number", "0"), Token("number", "1")):
            return []  # The year effects span the intercept, so keeping or removing it changes nothing.
        if not token.is_name:
            raise _unexpected(token)
        if token.kind == "name" and self._pending[-1].is_symbol("("):
            return [self._single(read_call(token.text, self._bracketed()))]
        return [self._single(column_piece(token.text))]

    def _bracketed(self) -> list[Token]:
        rest = self._pending[::-1]
        end = closing(rest, 0)
        del self._pending[-end - 1 :]
        return rest[1:end]

    def _single(self, member: Piece | Term) -> _Product:
        self._first_seen.setdefault(member, len(self._first_seen))
        return frozenset([member])

    def _random(self, inside: Sequence[Token]) -> list[_Product]:
        effect, *groups = split(inside, "|", "||")
        if effect != [Token("number", "1")] or len(groups) > 1:
            raise InputError(
                f"({spell(inside)}) is not a random intercept, and random slopes are not supported. "
                "Write (1|group), or x:factor(group) for a fixed slope in each group."
            )
        parser = _Parser()
        groupings = [parser.term(product) for product in parser.parse(groups[0])]
        if not groupings or any(
            grouping.kind != "fixed" or any(piece.degree for piece in grouping.pieces)
            for grouping in groupings
        ):
            raise InputError(f"({spell(inside)}) has no usable group. Write (1|a), (1|a:b) or (1|a/b).")
        return [self._single(Term(f"(1|{each.label})", "random", each.pieces)) for each in groupings]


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


def _unexpected(token: Token) -> InputError:
    if token == _END:
        return InputError("A term is missing after an operator or between parentheses. Add it.")
    if token.is_symbol("|", "||"):
        return InputError("A random intercept needs its parentheses, as in (1|vessel).")
    if token.is_symbol("%in%"):
        return InputError("'%in%' is not supported between terms. Write a/b for b nested in a.")
    return InputError(
        f"'{token.text}' is out of place. Join terms with '+', write arithmetic inside I(), "
        "and put a name that has spaces between backticks."
    )
