"""Split a formula into tokens, and write tokens back with R's spacing."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cpue._common.errors import InputError
from cpue._common.limits import check_limit

_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
      | (?P<name>{_NAME})
      | `(?P<quoted>[^`]+)`
      | (?P<string>"[^"]*"|'[^']*')
      | (?P<symbol>%in%|%%|%/%|\*\*|\|\||&&|[<>=!]=|[-+*/^:|&!<>=,()\[\]~%])
      | (?P<space>\s+)""",
    re.VERBOSE,
)
_OPERATOR_WORDS = frozenset({"and", "or", "not", "in"})
_RESERVED = _OPERATOR_WORDS | {"TRUE", "FALSE", "True", "False", "NA", "pi"}


class Token(NamedTuple):
    kind: str  # number, name, quoted (a backticked name), string or symbol
    text: str

    def is_symbol(self, *symbols: str) -> bool:
        return self.kind == "symbol" and self.text in symbols

    @property
    def is_name(self) -> bool:
        return self.kind in ("name", "quoted")


def tokenize(text: str) -> list[Token]:
    """The tokens of `text`, whose brackets are then known to balance and to nest within the limit."""
    tokens, position, depth = [], 0, 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise InputError(
                f"Cannot read '{text[position : position + 20]}'. "
                "Put a column name that has unusual characters between backticks, as in `sea temp`."
            )
        position = match.end()
        kind = str(match.lastgroup)
        if kind == "space":
            continue
        token = Token(kind, match[kind])
        tokens.append(token)
        depth += token.is_symbol("(", "[") - token.is_symbol(")", "]")
        check_limit("formula depth", depth, "It")
        if depth < 0:
            break
    if depth:
        raise InputError("The parentheses do not balance. Check that each '(' has its ')'.")
    return tokens


def closing(tokens: Sequence[Token], opening: int) -> int:
    """The position of the bracket that closes the one at `opening`."""
    depth = 0
    for position in range(opening, len(tokens)):
        depth += tokens[position].is_symbol("(", "[") - tokens[position].is_symbol(")", "]")
        if depth == 0:
            return position
    raise InputError("The parentheses do not balance. Check that each '(' has its ')'.")


def split(tokens: Sequence[Token], *symbols: str) -> list[list[Token]]:
    """Cut at each of `symbols` that stands outside all brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += token.is_symbol("(", "[") - token.is_symbol(")", "]")
        if depth == 0 and token.is_symbol(*symbols):
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def quote(name: str) -> str:
    """A column name as a formula spells it."""
    return name if re.fullmatch(_NAME, name) and name not in _RESERVED else f"`{name}`"


def spell(tokens: Sequence[Token]) -> str:
    """The tokens with R's spacing, so that `I( x ^2 )` and `I(x^2)` are one term."""
    text, after_operand, after_word = "", False, False
    for token in tokens:
        is_operator = token.kind == "symbol" or (token.kind == "name" and token.text in _OPERATOR_WORDS)
        if not is_operator:
            text += " " * after_word + (quote(token.text) if token.kind == "quoted" else token.text)
        elif token.text == ",":
            text += ", "
        elif token.kind == "name":
            text += " " * after_operand + token.text + " "
        elif after_operand and token.text not in ("(", ")", "[", "]", "^", "/", ":", "%%", "%/%"):
            text += f" {token.text} "
        else:
            # Two symbols that would read as a third must stay apart.
            text += " " * (text[-1:] + token.text[0] in ("**", "||", "&&", "%%", "==", "!=")) + token.text
        after_word = not is_operator
        after_operand = after_word or token.is_symbol(")", "]")
    return text
