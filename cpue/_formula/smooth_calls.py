"""Read mgcv's s(), te() and ti()."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.arguments import Arguments, constants
from cpue._formula.term import Margin, Piece, Spline, Term, random_term
from cpue._formula.tree import Node

SURFACES = ("tp", "ts", "ds")  # the bases that take several variables
BASES = ("cr", "cs", "cc", "bs", "ps", *SURFACES)
MOST_VARIABLES = 4
# These are numbers in the records, but factors in the R scripts that write by=year.
_CALENDAR = ("year", "quarter", "qtr", "month")
_USAGE = {
    "s": 's(x), s(x, y), s(x, k=8, bs="ts", by=flag) or s(x, bs="cc", period=24)',
    **{
        name: f'{name}(x, y), or {name}(x, y, z, d=c(2, 1), k=c(20, 5), bs=c("tp", "cr"))'
        for name in ("te", "ti")
    },
}
_T = TypeVar("_T")


def read_smooth(call: Node, read_variable: Callable[[Node], Piece]) -> Term:
    named = ["k", "bs", "m", "by", "fx", "id", "period"] + ([] if call.is_call("s") else ["d"])
    given = Arguments(call, _USAGE[call.name], [], named)
    pieces = tuple(map(read_variable, given.rest)) or (given.piece(),)
    by = (read_variable(given.options["by"]),) if "by" in given else ()
    if by and (by[0].column or "").casefold() in _CALENDAR:
        by = (replace(by[0], as_factor=True),)
    if len({piece.tree for piece in pieces}) < len(pieces) or len(pieces) > MOST_VARIABLES:
        raise InputError(f"{call} must have at most {MOST_VARIABLES} variables, and each of them once.")
    if call.is_call("s") and given.texts("bs") == ("re",):
        return _random(given, pieces, by)
    if factors := [piece.label for piece in pieces if piece.as_factor]:
        raise InputError(f"{call} needs numbers. For a curve in each level, write s(x, by={factors[0]}).")
    shared = str(given.options["id"]) if "id" in given else None
    spline = Spline(call.name, _margins(given, len(pieces)), bool(by), shared, not given.flag("fx"))
    written = [f"{name}={_spelt(name, value)}" for name, value in given.options.items()]
    return Term(
        f"{call.name}({', '.join([*(p.label for p in pieces), *written])})", "smooth", pieces + by, spline
    )


def _spelt(name: str, value: Node) -> str:
    if name != "bs":
        return str(value)
    return (
        f"c({', '.join(_spelt(name, item) for item in value.children)})"
        if value.children
        else f'"{value.name}"'
    )


def _random(given: Arguments, groups: tuple[Piece, ...], by: tuple[Piece, ...]) -> Term:
    if given.options.keys() - {"bs", "by"} or (by and by[0].as_factor):
        raise InputError(
            f'{given.call} is not supported. Write s(group, bs="re") or (1|group) for intercepts, '
            "(1|group:f) for a factor f within it, or (0 + x|group) for slopes."
        )
    return random_term(groups, intercept=not by, slopes=by)


def _margins(given: Arguments, variables: int) -> tuple[Margin, ...]:
    single = given.call.is_call("s")
    dimensions = given.numbers("d") or ((variables,) if single else (1,) * variables)
    if sum(dimensions) != variables or any(d < 1 or d % 1 for d in dimensions):
        raise given.refuse("d", f"whole numbers that sum to {variables}")

    def each(name: str, values: Sequence[_T]) -> list[_T]:
        if len(values) not in (1, len(dimensions)):
            raise given.refuse(name, "one value" + ("" if single else ", or one for each margin"))
        return list(values) * (len(dimensions) // len(values))

    # s(x) alone is a cubic spline. Whatever else names no basis has mgcv's default.
    default = "tp" if single and given.options.keys() & {"by", "m", "fx"} else "cr"
    bases = [
        "tp" if d > 1 and basis in ("cr", "cs", "ps") and ("bs" not in given or not single) else basis
        for basis, d in zip(each("bs", given.texts("bs") or [default]), dimensions, strict=True)
    ]
    periods = given.numbers("period", "a positive number") or ()
    if periods and "cc" not in bases:
        raise InputError('Only a cyclic smooth has a period. Add bs="cc".')
    if not all(0 < period < math.inf for period in periods) or len(periods) not in (0, 1, bases.count("cc")):
        raise given.refuse("period", "a positive number")
    cycles = iter(periods * len(bases))
    margins = []
    for basis, d, size, order in zip(
        bases, dimensions, each("k", given.numbers("k") or [-1]), each("m", _orders(given)), strict=True
    ):
        if basis not in BASES:
            raise InputError(f'The basis "{basis}" is not supported here. Choose from: {", ".join(BASES)}.')
        if d > 1 and basis not in SURFACES:
            raise InputError(f'The basis "{basis}" takes one variable. Write te(x, y, bs="{basis}").')
        least = 4 if basis == "cc" else 3
        if size != -1 and not (least <= size < math.inf and size % 1 == 0):
            raise given.refuse("k", f"a whole number of at least {least}")
        check_limit("smooth knots" if d == 1 else "smooth coefficients", size, str(given.call))
        period = next(cycles, None) if basis == "cc" else None
        order = () if basis in ("cr", "cs", "cc") else order  # mgcv ignores it too
        margins.append(Margin(basis, int(d), None if size == -1 else int(size), order, period))
    return tuple(margins)


def _orders(given: Arguments) -> list[tuple[float, ...]]:
    """`m` for each margin: s() takes one vector, and a product one number each, or a list of vectors."""
    if "m" not in given:
        return [()]
    tree = given.options["m"]
    items = (
        tree.children if tree.is_call("list") or (tree.is_call("c") and given.call.name != "s") else [tree]
    )
    orders = [[] if item == Node("column", "NA") else constants(item) for item in items]
    if any(order is None or len(order) > 2 or not all(abs(m) <= 5 for m in order) for order in orders):
        raise given.refuse("m", "one or two numbers up to 5")
    return [tuple(order or ()) for order in orders]
