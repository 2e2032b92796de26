"""The one tokenizer and parser for formulas and filters, in R's or Python's spelling, with R's precedence.

The grammar has no attributes or subscripts, and a call is only a name, so nothing in it is ever run as code.
"""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NoReturn

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.tree import COMPARISONS, NAME, Node, number

_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)L?
    | (?:(?:splines|mgcv|stats|base)::)?(?P<word>{NAME})
    | `(?P<column>[^`]+)`
    | (?P<text>"[^"]*"|'[^']*'|“[^”"]*”|‘[^’']*’)
    | (?P<symbol>%in%|%/%|%%|\*\*|//|&&|\|\||<>|[<>=!]=|\S)""",
    re.VERBOSE,
)
_SPELLINGS = {
    **{
        "&&": "&",
        "and": "&",
        "AND": "&",
        "or": "|",
        "OR": "|",
        "not": "!",
        "NOT": "!",
        "IN": "in",
    },
    **{"**": "^", "%": "%%", "//": "%/%", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=", "−": "-"},
}
_CONSTANTS = {"pi": "pi", "TRUE": "TRUE", "True": "TRUE", "FALSE": "FALSE", "False": "FALSE"}
_NOT, _COMPARISON, _SPECIAL, _SIGN = 4, 5, 8, 10
_POWERS = {
    **{"~": 1, "|": 2, "||": 2, "&": 3, "+": 6, "-": 6, "*": 7, "/": 7, ":": 9, "^": 11},
    **dict.fromkeys((*COMPARISONS, "in", "!"), _COMPARISON),  # Python's `in` and `not in`
    **dict.fromkeys(("%%", "%/%", "%in%"), _SPECIAL),
}
_PREFIXES = {"~": 1, "!": _NOT, "-": _SIGN, "+": _SIGN}
_LEVELS_IN_A_BRACKET = 4  # as in ((a * b + c > d) & e), which the limit on depth counts once
_END = ("end", "")


@lru_cache(maxsize=256)
def parse(text: str) -> Node:
    """The tree of `text`.

    >>> str(parse("z**2 ≥ 2L and flag not in ['JP']"))
    "z^2 >= 2 & !(flag %in% c('JP'))"
    """
    check_limit("expression length", len(text), "It")
    parser = _Parser(text)
    tree = parser.expression(0, 1)
    if parser.tokens[-1] != _END:
        parser.unexpected()
    return tree


class _Parser:
    def __init__(self, text: str) -> None:
        found = [(str(match.lastgroup), match[str(match.lastgroup)]) for match in _TOKEN.finditer(text)]
        self.tokens = [_END, *reversed(found)]  # the next one is last

    def unexpected(self) -> NoReturn:
        found = self.tokens[-1][1]
        if self.tokens[-1] == _END:
            raise InputError("It ends too soon. Add what is missing, and check that every bracket is closed.")
        if found == "=":
            raise InputError("To compare two values, write ==.")
        raise InputError(
            f"'{found}' is not expected there. Check the operators and the brackets, and put a column name "
            "that has spaces or signs between backticks, as in `sea temp`."
        )

    def operator(self) -> str:
        kind, text = self.tokens[-1]
        return _SPELLINGS.get(text, text) if kind in ("symbol", "word") else ""

    def accept(self, operator: str) -> bool:
        if found := self.operator() == operator:
            self.tokens.pop()
        return found

    def expression(self, floor: int, depth: int) -> Node:
        """As much as binds more tightly than `floor`."""
        check_limit("formula depth", depth, "It")
        tree = self.operand(depth)
        while (power := _POWERS.get(self.operator(), 0)) > floor:
            tree = (
                self.membership(tree, depth)
                if self.operator() in ("in", "!")
                else self.run(tree, power, depth)
            )
            check_limit("formula depth", tree.height // _LEVELS_IN_A_BRACKET, "It")
        return tree

    def run(self, first: Node, power: int, depth: int) -> Node:
        operands, operators = [first], []
        while _POWERS.get(sign := self.operator()) == power and sign not in ("in", "!"):
            self.tokens.pop()
            operators.append(sign)
            operands.append(self.expression(power - (sign == "^"), depth + 1))
        return Node("infix", children=tuple(operands), operators=tuple(operators))

    def membership(self, value: Node, depth: int) -> Node:
        """Python's `in` binds loosely, so its sides get the brackets that `%in%` needs."""
        negated = self.accept("!")
        if not self.accept("in"):
            self.unexpected()
        sides = tuple(map(_enclosed, (value, self.expression(_COMPARISON, depth + 1))))
        test = Node("infix", children=sides, operators=("%in%",), bracketed=negated)
        return Node("prefix", "!", (test,), bracketed=self.operator() in COMPARISONS) if negated else test

    def operand(self, depth: int) -> Node:
        sign, (kind, text) = self.operator(), self.tokens[-1]
        if kind in ("symbol", "end") and sign not in (*_PREFIXES, "(", "["):
            self.unexpected()
        self.tokens.pop()
        if sign in _PREFIXES:
            return Node("prefix", sign, (self.expression(_PREFIXES[sign], depth + 1),))
        if sign in ("(", "["):
            items = self.items(")" if sign == "(" else "]", depth)
            alone = sign == "(" and len(items) == 1 and items[0].kind != "named"
            return replace(items[0], bracketed=True) if alone else Node("call", "c", items)
        if kind == "number":
            return number(text)
        if kind == "text":
            mark = '"' if text[0] in '"“' else "'"
            return Node("text", text[1:-1], typed=mark + text[1:-1] + mark)
        if kind == "word" and self.accept("("):
            return Node("call", text, self.items(")", depth))
        return (
            Node("constant", _CONSTANTS[text])
            if kind == "word" and text in _CONSTANTS
            else Node("column", text)
        )

    def items(self, closer: str, depth: int) -> tuple[Node, ...]:
        items: list[Node] = []
        while not self.accept(closer):
            kind, name = self.tokens[-1]
            if named := kind == "word" and self.tokens[-2] == ("symbol", "=") and closer == ")":
                del self.tokens[-2:]
            value = self.expression(0, depth + 1)
            items.append(Node("named", name, (value,)) if named else value)
            if not self.accept(",") and self.operator() != closer:
                self.unexpected()
        return tuple(items)


def _enclosed(side: Node) -> Node:
    power = (
        _PREFIXES[side.name]
        if side.kind == "prefix"
        else _POWERS[side.operators[0]]
        if side.operators
        else _SIGN
    )
    return replace(side, bracketed=True) if power <= _SPECIAL else side
