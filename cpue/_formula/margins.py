"""From a margin's options and its fitted values to its basis, with mgcv's defaults."""

from collections.abc import Sequence

import numpy as np

from cpue._common.errors import InputError
from cpue._formula import bases, thin_plate
from cpue._formula.bases import Basis
from cpue._formula.knot_sample import MOST_KNOTS, choose_knots
from cpue._formula.term import Margin, Piece, Term

DEFAULT_KNOTS, DEFAULT_KNOTS_IN_PRODUCT = 10, 5
PERIODS = {"month": 12.0, "quarter": 4.0, "hour": 24.0, "doy": 365.25, "yday": 365.25}
_RADIAL_SIZES = {"tp": (8, 27, 100), "ts": (8, 27, 100), "ds": (10, 30, 100)}  # in 1, 2 or more variables


def learn_basis(
    term: Term, margin: Margin, pieces: Sequence[Piece], points: np.ndarray
) -> tuple[Basis, list[str]]:
    """The basis, and how it differs from mgcv's."""
    assert term.spline is not None
    in_product = None if term.spline.function == "s" else DEFAULT_KNOTS_IN_PRODUCT**margin.dimension
    if np.abs(points).max() > 1e15 and margin.basis in _RADIAL_SIZES:
        raise InputError(f"The term {term.label} is too large to compute. Use smaller units.")
    if margin.basis in _RADIAL_SIZES:
        return _radial(term, margin, points, in_product)
    distinct, default = np.unique(points), in_product or DEFAULT_KNOTS
    if margin.basis in ("bs", "ps"):
        _size(term, None, default, len(distinct))
        return _b_splines(term, margin, distinct, margin.size or default), []
    if margin.basis == "cc":
        size = _size(term, margin.size, default, len(distinct), spare=1)
        period = _period(term, margin, pieces[0], distinct)
        note = f"its cycle in {pieces[0].label} is {period:g} long, where mgcv's is the range of the records"
        return bases.cyclic(distinct[0], period, size), [] if term.spline.is_simple else [note]
    basis = bases.cubic(distinct, _size(term, margin.size, default, len(distinct)))
    # mgcv's penalty uses two eigenvectors of eigenvalue zero, whose directions depend on rounding errors.
    if margin.basis == "cs":
        return basis.shrunk(graded=True), ["the weak penalty on its straight line differs"]
    return basis, []


def _size(term: Term, asked: int | None, default: int, distinct: int, spare: int = 0, least: int = 3) -> int:
    if distinct < least:
        raise InputError(
            f"The term {term.label} needs at least {least} distinct values, but the records have {distinct}. "
            "Use the column as it is, or in factor()."
        )
    if asked and asked > distinct + spare:
        raise InputError(
            f"The term {term.label} has more knots than its {distinct} distinct values allow. "
            f"Set k to {distinct + spare} or less."
        )
    return max(asked or min(default, distinct + spare), least)


def _b_splines(term: Term, margin: Margin, distinct: np.ndarray, size: int) -> Basis:
    """mgcv's `m` is the degree and the derivative for "bs", but one less than the degree for "ps"."""
    differences = margin.basis == "ps"
    first = margin.order[0] if margin.order else 3 - differences
    degree, order = first + differences, margin.order[1] if margin.order[1:] else first - (not differences)
    if degree % 1 or order % 1 or not 1 <= order <= degree < size:
        raise InputError(
            f"The term {term.label} asks for splines of degree {degree:g} with a penalty of order {order:g}. "
            "The order must be a whole number from 1 to the degree, and k above the degree."
        )
    return bases.b_splines(distinct, size, int(degree), int(order), differences=differences)


def _radial(term: Term, margin: Margin, points: np.ndarray, default: int | None) -> tuple[Basis, list[str]]:
    dimension, duchon = margin.dimension, margin.basis == "ds"
    order, shift = (*margin.order, 0)[:2] if margin.order else (2 if duchon else (dimension + 3) // 2, 0)
    if duchon and 2 * (order + shift) <= dimension:
        shift = (dimension + 1) / 2 - order  # the least that makes the functions continuous
    elif not duchon and 2 * order <= dimension:
        order = (dimension + 3) // 2  # as mgcv does
    power = 2 * (order + shift) - dimension
    if (
        order % 1
        or order < 1
        or power % 1
        or 2 * abs(shift) >= dimension
        or (margin.order[1:] and not duchon)
    ):
        raise InputError(
            f'The term {term.label} cannot have that m. Give one whole number. With bs="ds", give a pair '
            "such as m=c(1, 0.5). Its second number must be a multiple of 0.5, and less than half the "
            "number of variables."
        )
    distinct, free = thin_plate.distinct_points(points)[0], len(thin_plate.monomials(dimension, int(order)))
    default = default or free + _RADIAL_SIZES[margin.basis][min(dimension, 3) - 1]
    size = _size(term, margin.size, default, len(distinct), least=free + 1)
    spread = np.ptp(distinct, axis=0)
    if (
        spread.min() < 1e-12
        or np.linalg.matrix_rank((distinct - distinct.mean(axis=0)) / spread, 1e-8) < dimension
    ):
        raise InputError(
            f"In the term {term.label}, a variable is constant or is a linear combination of the others. "
            "Remove it."
        )
    knots = choose_knots(distinct, size, np.zeros(dimension) if duchon else points.mean(axis=0))
    basis = thin_plate.thin_plate(points, knots, size, int(order), int(power), scaled=not duchon)
    notes = []
    if len(knots) < min(len(distinct), MOST_KNOTS):
        notes.append(
            f"to save time on {len(distinct):,} points it has {len(knots):,} knots, not {MOST_KNOTS:,}"
        )
    return basis.shrunk(graded=False) if margin.basis == "ts" else basis, notes


def _period(term: Term, margin: Margin, piece: Piece, distinct: np.ndarray) -> float:
    """The length of the cycle. It is not the range of the data, which would make December equal to January."""
    period = margin.period or PERIODS.get((piece.column or "").casefold())
    if period is None and np.array_equal(distinct, np.arange(1, 13)):
        period = 12.0
    if period is None:
        raise InputError(
            f"The term {term.label} needs the length of its cycle. "
            f'Give it as in s({piece.label}, bs="cc", period=24).'
        )
    if margin.period is None and distinct[-1] - distinct[0] > period:
        raise InputError(
            f"The term {term.label} has values from {distinct[0]:g} to {distinct[-1]:g}, which is more than "
            f"one cycle of {period:g}. Check the column, or state the period with period=."
        )
    if len(np.unique(np.round((distinct - distinct[0]) / period, 9) % 1)) < 3:
        raise InputError(
            f"The term {term.label} has fewer than 3 distinct values within its cycle. Check its period."
        )
    return period
