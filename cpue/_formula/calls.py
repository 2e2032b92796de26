"""Read the calls in a formula: factor(), poly(), s(), svc(), I() and the mathematical functions."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.expressions import checked
from cpue._formula.term import Piece, Spline, Term
from cpue._formula.tree import Node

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


def read_call(call: Node) -> Piece | Term:
    """A piece, or a whole term for the calls that cannot enter an interaction."""
    if call.name in _REFUSED:
        raise InputError(f"{call.name}() is not supported. {_REFUSED[call.name]}")
    if call.is_call("factor", "as.factor"):
        return replace(_arguments(call, f"{call.name}(x)")[0], label=str(call), as_factor=True)
    if call.is_call("poly"):
        return _polynomial(call)
    if call.is_call("s"):
        return _smooth(call)
    if call.is_call("svc"):
        return Term(str(call), "varying", (_arguments(call, "svc(x)")[0],))
    return read_piece(call)


def read_piece(tree: Node) -> Piece:
    if tree.kind == "constant":  # Alone, `pi` can only be a column.
        tree = Node("column", tree.name)
    if any(node.is_call("scale") and len(node.children) != 1 for node in tree.walk()):
        raise InputError(f"In {tree}, scale() takes one argument. Write scale(x).")
    if not checked(tree, ("scale",)).variables:
        raise InputError(f"'{tree}' names no column, so it is a constant. Remove it.")
    return Piece(str(tree), tree)


def _arguments(
    call: Node, usage: str, named: Sequence[str] = (), positional: Sequence[str] = ()
) -> tuple[Piece, dict[str, str]]:
    """A call's first argument, and the text of its options by name."""
    if not call.children:
        raise InputError(f"A call lacks its variable. Write {usage}.")
    options: dict[str, str] = {}
    unfilled = list(positional)
    for argument in call.children[1:]:
        if argument.kind == "named":
            name, value = argument.name, argument.children[0]
        else:
            name, value = unfilled.pop(0) if unfilled else "", argument
        if name not in (*named, *positional) or name in options:
            raise InputError(f"The argument '{argument}' is not supported here. Write {usage}.")
        options[name] = str(value).strip("\"'")
    return read_piece(call.children[0]), options


def _whole_number(text: str, what: str, least: int) -> int:
    if not (text.isdecimal() and len(text) < 10 and int(text) >= least):
        raise InputError(f"{what} must be a whole number of at least {least}, not '{text}'.")
    return int(text)


def _polynomial(call: Node) -> Piece:
    label = str(call)
    piece, options = _arguments(call, "poly(x, 2) or poly(x, 2, raw=TRUE)", ["raw"], ["degree"])
    degree = _whole_number(options.get("degree", "1"), "The degree of poly()", 1)
    check_limit("polynomial degree", degree, label)
    raw = options.get("raw", "FALSE")
    if raw not in ("TRUE", "T", "FALSE", "F"):
        raise InputError(f"In {label}, raw must be TRUE or FALSE.")
    return replace(piece, label=label, degree=degree, raw=raw.startswith("T"))


def _smooth(call: Node) -> Term:
    piece, options = _arguments(call, _SMOOTH_USAGE, ["k", "bs", "period"])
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
