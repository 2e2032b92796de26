"""Parse a filter or a formula's arithmetic, in R's or Python's spelling, into steps for a stack machine.

The grammar has no attributes, subscripts or open-ended calls, so there is no way to write a program in it.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple, NoReturn

from cpue._common.errors import InputError, suggest
from cpue._common.limits import check_limit


class Step(NamedTuple):
    """Push a "number", "text" or "column", or "apply" `name` to the top `arguments` values."""

    kind: str
    name: str
    arguments: int = 0


ARGUMENT_COUNTS = {
    **dict.fromkeys(["I", "abs", "sqrt", "exp", "log10", "log2", "log1p", "sin", "cos", "tan"], (1, 1)),
    **dict.fromkeys(["floor", "ceiling", "is.na", "as.numeric"], (1, 1)),
    **{"log": (1, 2), "round": (1, 2), "pmin": (2, 2), "pmax": (2, 2), "ifelse": (3, 3)},
}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_CONSTANTS = {"pi": repr(math.pi), "TRUE": "1", "True": "1", "FALSE": "0", "False": "0"}
_SPELLINGS = {
    **{"&": "and", "&&": "and", "AND": "and", "|": "or", "||": "or", "OR": "or", "!": "not", "NOT": "not"},
    **{"**": "^", "%in%": "in", "IN": "in", "%": "%%", "//": "%/%", "<>": "!=", "≤": "<=", "≥": ">="},
    **{"−": "-", "and": "and", "or": "or", "not": "not", "in": "in"},
}
# R's order of precedence
_NOT, _COMPARISON, _SIGN = 3, 4, 8
_POWERS = {"or": 1, "and": 2, "+": 5, "-": 5, "*": 6, "/": 6, "%%": 7, "%/%": 7, "^": 9}
_POWERS |= dict.fromkeys((*COMPARISONS, "in", "not"), _COMPARISON)
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)L?
    | (?P<word>[^\W\d][\w.]*)
    | `(?P<column>[^`]+)`
    | (?P<text>"[^"]*"|'[^']*'|“[^”]*”|‘[^’]*’)
    | (?P<symbol>%in%|%/%|%%|\*\*|//|&&|\|\||<>|[<>=!]=|\S)
    )""",
    re.VERBOSE,
)


@lru_cache(maxsize=256)
def parse(text: str) -> tuple[Step, ...]:
    """The steps of `text`, in postfix order."""
    check_limit("expression length", len(text), "The expression")
    parser = _Parser(text)
    parser.expression(0, 1)
    if parser.tokens:
        parser.unexpected()
    return tuple(parser.steps)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.steps: list[Step] = []
        self.tokens: list[Step] = []  # the next one is last
        for match in _TOKEN.finditer(text.rstrip()):
            kind = str(match.lastgroup)
            value = match[kind]
            if kind in ("word", "symbol") and value in _SPELLINGS:
                kind, value = "symbol", _SPELLINGS[value]
            self.tokens.append(Step(kind, value[1:-1] if kind == "text" else value))
        self.tokens.reverse()

    def fail(self, cause: str) -> NoReturn:
        shown = self.text if len(self.text) <= 120 else self.text[:117] + "..."
        raise InputError(f'Cannot read the expression "{shown}": {cause}')

    def unexpected(self) -> NoReturn:
        if not self.tokens:
            self.fail("it ends too soon. Complete it, and close every bracket.")
        found = self.tokens[-1].name
        if found == "=":
            self.fail("write == to compare two values.")
        self.fail(
            f"'{found}' is not expected there. Use columns, numbers, 'text', arithmetic, comparisons, "
            "and, or, not; put a column name with spaces or signs in `backticks`."
        )

    def symbol(self) -> str:
        return self.tokens[-1].name if self.tokens and self.tokens[-1].kind == "symbol" else ""

    def accept(self, symbol: str) -> bool:
        if found := self.symbol() == symbol:
            self.tokens.pop()
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            self.unexpected()

    def apply(self, name: str, count: int) -> None:
        self.steps.append(Step("apply", name, count))

    def expression(self, floor: int, depth: int) -> None:
        check_limit("formula depth", depth, "The expression")
        self.operand(depth)
        compared: list[Step] = []
        while (power := _POWERS.get(name := self.symbol(), 0)) > floor:
            self.tokens.pop()
            if name in ("in", "not"):
                if name == "not":
                    self.expect("in")
                self.apply("in", 1 + self.members(depth))
                if name == "not":
                    self.apply("not", 1)
                compared = []
                continue
            chained = compared if name in COMPARISONS else []  # a < b < c is a < b and b < c
            self.steps += chained
            check_limit("expression length", len(self.steps), "The expression")
            start = len(self.steps)
            self.expression(power - (name == "^"), depth + 1)
            compared = self.steps[start:] if name in COMPARISONS else []
            self.apply(name, 2)
            if chained:
                self.apply("and", 2)

    def operand(self, depth: int) -> None:
        if not self.tokens or self.symbol() not in ("", "(", "-", "+", "not"):
            self.unexpected()
        kind, name, _ = token = self.tokens.pop()
        if kind == "symbol":
            self.expression({"(": 0, "not": _NOT}.get(name, _SIGN), depth + 1)
            if name == "(":
                self.expect(")")
            elif name != "+":
                self.apply("negative" if name == "-" else name, 1)
        elif kind != "word":
            self.steps.append(token)
        elif self.accept("("):
            self.call(name, depth)
        else:
            self.steps.append(
                Step("number", _CONSTANTS[name]) if name in _CONSTANTS else Step("column", name)
            )

    def call(self, name: str, depth: int) -> None:
        if name not in ARGUMENT_COUNTS:
            self.fail(f"the function '{name}' is not allowed. {suggest(name, ARGUMENT_COUNTS)}")
        keyword = Step("word", {"log": "base", "round": "digits"}.get(name, ""))
        count = 0
        while count == 0 or self.accept(","):
            if count == 1 and self.tokens[-2:] == [Step("symbol", "="), keyword]:
                del self.tokens[-2:]
            self.expression(0, depth + 1)
            count += 1
        self.expect(")")
        if count not in ARGUMENT_COUNTS[name]:
            allowed = " or ".join(map(str, sorted(set(ARGUMENT_COUNTS[name]))))
            self.fail(f"{name}() takes {allowed} argument(s), not {count}.")
        self.apply(name, count)

    def members(self, depth: int) -> int:
        """The right side of `in`: c(1, 2), (1, 2), [1, 2] or 8:11. Returns how many values it pushed."""
        if self.tokens[-2:] == [Step("symbol", "("), Step("word", "c")]:
            self.tokens.pop()
        closer = ")" if self.accept("(") else "]" if self.accept("[") else ""
        count = 0
        while count == 0 or (closer and self.accept(",") and self.symbol() != closer):
            self.expression(_COMPARISON, depth + 1)
            if self.accept(":"):
                self.expression(_COMPARISON, depth + 1)
                self.apply(":", 2)
            count += 1
        if closer:
            self.expect(closer)
        return count
