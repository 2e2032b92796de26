"""Read the calls in a formula: factor(), cut(), poly(), ns(), bs(), svc(), the smooths and arithmetic."""

from dataclasses import replace

import numpy as np

from cpue._common.errors import InputError
from cpue._common.limits import check_limit
from cpue._formula.arguments import Arguments, read_piece
from cpue._formula.smooth_calls import read_smooth
from cpue._formula.term import Cut, Piece, Polynomial, RegressionSpline, Term
from cpue._formula.tree import Node

_REFUSED = {
    "offset": "Effort is already the offset: name its column with --effort.",
    "interaction": "Write a:b.",
    "relevel": "The first level is the baseline, and the index is taken at the most common one.",
    "ordered": "Write factor(x).",
    "lo": "Write s(x) for a smooth.",
    "t2": "Write te(a, b).",
}


def read_call(call: Node) -> Piece | Term:
    """A piece, or a whole term for the calls that cannot enter an interaction."""
    if call.is_call("s", "te", "ti"):
        return read_smooth(call, read_variable)
    if call.is_call("svc"):
        given = Arguments(call, "svc(x) or svc(factor(quarter))", ["x"])
        return Term(str(call), "varying", (_first_variable(given),))
    if call.is_call("poly", "ns", "bs"):
        piece, expansion = _polynomial(call) if call.is_call("poly") else _regression_spline(call)
        return replace(piece, label=str(call), expansion=expansion)
    return read_variable(call)


def read_variable(tree: Node) -> Piece:
    """One value for each record: a number or a level."""
    if tree.is_call(*_REFUSED):
        raise InputError(f"{tree.name}() is not supported. {_REFUSED[tree.name]}")
    if tree.is_call("factor", "as.factor"):
        given = Arguments(tree, f"{tree.name}(x)", ["x"])
        inner = _first_variable(given)
        return replace(inner, label=f"{tree.name}({inner.label})", as_factor=True)
    return _cut(tree) if tree.is_call("cut") else read_piece(tree)


def _first_variable(given: Arguments) -> Piece:
    return read_variable(given.options["x"]) if "x" in given else given.piece()


def _polynomial(call: Node) -> tuple[Piece, Polynomial]:
    given = Arguments(call, "poly(x, 2) or poly(x, 2, raw=TRUE)", ["x", "degree"], ["raw"])
    degree = given.whole("degree", 1, default=1)
    check_limit("polynomial degree", degree, str(call))
    return given.piece(), Polynomial(degree, given.flag("raw"))


def _regression_spline(call: Node) -> tuple[Piece, RegressionSpline]:
    natural, usage = call.is_call("ns"), f"{call.name}(x, df=4) or {call.name}(x, knots=c(10, 20))"
    positional = ["x", "df", "knots"] if natural else ["x", "df", "knots", "degree"]
    given = Arguments(call, usage, positional, ["Boundary.knots", "intercept"])
    if given.flag("intercept"):
        raise given.refuse("intercept", "FALSE, because the year effects include the intercept")
    degree = given.whole("degree", 1, default=3)
    check_limit("polynomial degree", degree, str(call))
    least = 1 if natural else degree
    knots, boundary = given.numbers("knots"), given.numbers("Boundary.knots")
    count = len(knots) if knots else given.whole("df", least, default=least) - least
    check_limit("smooth knots", count, str(call))
    if boundary and (len(set(boundary)) != 2 or len(boundary) != 2 or not np.isfinite(boundary).all()):
        raise given.refuse("Boundary.knots", "two different numbers")
    knots, boundary = (values and tuple(sorted(values)) for values in (knots, boundary))
    return given.piece(), RegressionSpline(natural, degree, count, knots, boundary)


def _cut(call: Node) -> Piece:
    usage = "cut(x, 4) or cut(x, c(0, 100, 200, Inf))"
    given = Arguments(call, usage, ["x", "breaks", "labels"], ["right", "include.lowest", "dig.lab"])
    edges = tuple(sorted(given.numbers("breaks") or ()))
    if not edges or len(set(edges)) < len(edges):
        raise given.refuse("breaks", "a number of classes, or edges that all differ")
    breaks = edges if len(edges) > 1 else given.whole("breaks", 2, default=2)
    count = breaks if isinstance(breaks, int) else len(breaks) - 1
    check_limit("factor levels", count, str(call))
    labels = given.texts("labels")
    if labels and (len(labels) != count or len(set(labels)) != count):
        raise given.refuse("labels", f"{count} different names")
    digits = min(given.whole("dig.lab", 1, default=3), 15)
    cut = Cut(breaks, given.flag("right", True), given.flag("include.lowest"), labels, digits)
    return replace(given.piece(), label=str(call), as_factor=True, cut=cut)
