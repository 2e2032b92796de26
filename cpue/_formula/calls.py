"""Read the calls in a formula: factor(), poly(), s(), svc(), I() and the mathematical functions."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula import expressions
from cpue._formula.term import Piece, Spline, Term
from cpue._formula.tokens import Token, closing, quote, spell, split, tokenize

_USE_SMOOTH = "Write s(x) for a smooth, or poly(x, 3) for a polynomial."
_USE_INTERACTION = "Write s(a) + s(b) + a:b; space is modelled by the spatial fields."
_REFUSED = {
    "offset": "Effort is already the offset: name its column with --effort.",
    "cut": "Write factor(floor(x/10)) for classes of width 10.",
    "interaction": "Write a:b.",
    "relevel": "The first level is the baseline, and the index is taken at the most common one.",
    "ordered": "Write factor(x).",
    **dict.fromkeys(("ns", "bs", "lo"), _USE_SMOOTH),
    **dict.fromkeys(("te", "ti", "t2"), _USE_INTERACTION),
}
_SMOOTH_USAGE = 's(x), s(x, k=8) or s(x, bs="cc", period=24)'


def column_piece(name: str) -> Piece:
    return Piece(quote(name), quote(name), (name,), column=name)


def read_call(function: str, inside: Sequence[Token]) -> Piece | Term:
    """A piece, or a whole term for the calls that cannot enter an interaction."""
    if function in _REFUSED:
        raise InputError(f"{function}() is not supported. {_REFUSED[function]}")
    label = f"{function}({spell(inside)})"
    if function in ("factor", "as.factor"):
        value, _ = _arguments(inside, f"{function}(x)")
        return replace(_expression(value), label=label, as_factor=True)
    if function == "poly":
        return _polynomial(inside, label)
    if function == "s":
        return _smooth(inside)
    if function == "svc":
        value, _ = _arguments(inside, "svc(x)")
        return Term(label, "varying", (_expression(value),))
    return _expression(tokenize(label))


def innermost_scale(tokens: Sequence[Token]) -> tuple[int, int] | None:
    """The first and last positions of a call of scale() that holds no other."""
    for start in reversed(range(len(tokens) - 1)):
        if tokens[start] == Token("name", "scale") and tokens[start + 1].is_symbol("("):
            return start, closing(tokens, start + 1)
    return None


def _expression(tokens: Sequence[Token]) -> Piece:
    if len(tokens) == 1 and tokens[0].is_name:
        return column_piece(tokens[0].text)
    unscaled = list(tokens)
    while span := innermost_scale(unscaled):
        _arguments(unscaled[span[0] + 2 : span[1]], "scale(x)")
        del unscaled[span[0]]
    text = spell(tokens)
    variables = tuple(expressions.variables(spell(unscaled)))
    if not variables:
        raise InputError(f"'{text}' names no column, so it is a constant. Remove it.")
    return Piece(text, text, variables)


def _arguments(
    inside: Sequence[Token], usage: str, named: Sequence[str] = (), positional: Sequence[str] = ()
) -> tuple[list[Token], dict[str, str]]:
    """A call's first argument, and the text of its options by name."""
    first, *others = split(inside, ",")
    if not first:
        raise InputError(f"A call lacks its variable. Write {usage}.")
    options: dict[str, str] = {}
    unfilled = list(positional)
    for argument in others:
        if len(argument) > 2 and argument[1].is_symbol("="):
            name, value = argument[0].text, argument[2:]
        else:
            name, value = unfilled.pop(0) if unfilled else "", argument
        if name not in (*named, *positional) or name in options:
            raise InputError(f"The argument '{spell(argument)}' is not supported here. Write {usage}.")
        options[name] = spell(value).strip("\"'")
    return first, options


def _whole_number(text: str, what: str, least: int) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text) >= least):
        raise InputError(f"{what} must be a whole number of at least {least}, not '{text}'.")
    return int(text)


def _polynomial(inside: Sequence[Token], label: str) -> Piece:
    value, options = _arguments(inside, "poly(x, 2) or poly(x, 2, raw=TRUE)", ["raw"], ["degree"])
    degree = _whole_number(options.get("degree", "1"), "The degree of poly()", 1)
    check_limit("polynomial degree", degree, label)
    raw = options.get("raw", "FALSE")
    if raw not in ("TRUE", "T", "FALSE", "F"):
        raise InputError(f"In {label}, raw must be TRUE or FALSE.")
    return replace(_expression(value), label=label, degree=degree, raw=raw.startswith("T"))


def _smooth(inside: Sequence[Token]) -> Term:
    value, options = _arguments(inside, _SMOOTH_USAGE, ["k", "bs", "period"])
    piece = _expression(value)
    basis = options.get("bs", "cr")
    if basis == "re":
        raise InputError(f"Write a random intercept as (1|{piece.label}).")
    if basis not in ("cr", "tp", "cc"):
        raise InputError(f'The basis "{basis}" is not supported. Write {_SMOOTH_USAGE}.')
    knots = period = None
    if "k" in options:
        knots = _whole_number(options["k"], "The k of s()", 4 if basis == "cc" else 3)
        check_limit("smooth knots", knots, f"s({piece.label})")
    if "period" in options:
        period = _period(options["period"], basis)
    written = [f'bs="{basis}"' if name == "bs" else f"{name}={text}" for name, text in options.items()]
    label = f"s({', '.join([piece.label, *written])})"
    return Term(label, "smooth", (piece,), Spline(knots, basis == "cc", period))


def _period(text: str, basis: str) -> float:
    if basis != "cc":
        raise InputError('Only a cyclic smooth has a period. Add bs="cc".')
    try:
        period = float(text)
    except ValueError:
        period = math.nan
    if not 0 < period < math.inf:
        raise InputError(f"The period of s() must be a positive number, not '{text}'.")
    return period
