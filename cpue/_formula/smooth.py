"""Penalized cubic regression splines, written as a mixed model (Wood 2017, sections 5.3 and 5.8).

The penalty is ∫f″². What it leaves free, a straight line, is the fixed part; the rest is whitened, so that
its coefficients are independent with one variance.
"""

import numpy as np
import pandas as pd
from scipy import linalg

from cpue._common.errors import InputError
from cpue._formula.encoder import Encoder, Matrix
from cpue._formula.term import Spline, Term
from cpue._formula.values import Values

DEFAULT_KNOTS = 10
PERIODS = {"month": 12.0, "quarter": 4.0, "hour": 24.0, "doy": 365.25, "yday": 365.25}
_CHUNK = 200_000


class Smooth(Encoder):
    """A natural spline, straight beyond the fitted range, or a cyclic one. Its columns have mean zero."""

    def __init__(self, term: Term, frame: pd.DataFrame) -> None:
        from scipy.interpolate import CubicSpline

        super().__init__(term)
        options = term.spline or Spline()
        self._values = Values.learn(term.pieces[0], term.label, frame)
        self._cyclic = options.cyclic
        distinct, counts = np.unique(self._values.numbers(frame), return_counts=True)
        weights = counts / counts.sum()
        size = _knot_count(term, options, len(distinct))

        # The work is on a unit interval, so that the covariate's units cannot matter.
        self._origin = distinct[0]
        self._span = _period(term, options, distinct) if self._cyclic else distinct[-1] - distinct[0]
        unit = (distinct - self._origin) / self._span
        self._mean = weights @ unit
        self._deviation = np.sqrt(weights @ (unit - self._mean) ** 2)
        knots = np.linspace(0, 1, size) if self._cyclic else np.quantile(unit, np.linspace(0, 1, size))
        ends = "periodic" if self._cyclic else "natural"

        # Splines that are zero at both ends, with the unpenalized functions, span the whole space.
        heights = np.eye(size)[:, 1:-1]
        penalty = _roughness(knots, CubicSpline(knots, heights, bc_type=ends)(knots, 2))
        # A Cholesky factor is the same on every machine, as eigenvectors are not; saved fits rely on that.
        heights = linalg.solve_triangular(linalg.cholesky(penalty, lower=True), heights.T, lower=True).T
        self._spline = CubicSpline(knots, heights, bc_type=ends)

        overlap, power = self._moments(unit, weights)
        heights = (heights - self._unpenalized(knots) @ overlap) / np.sqrt(power - (overlap**2).sum())
        if self._cyclic:
            heights[-1] = heights[0]
        self._spline = CubicSpline(knots, heights, bc_type=ends)

        name = f"s({term.pieces[0].label})"
        self.fixed_names = [] if self._cyclic else [f"{name}.linear"]
        self.random_names = [f"{name}.{column + 1}" for column in range(size - 2)]

    def _unit(self, frame: pd.DataFrame) -> np.ndarray:
        return (self._values.numbers(frame) - self._origin) / self._span

    def _unpenalized(self, unit: np.ndarray) -> np.ndarray:
        """The constant and, unless cyclic, the line: orthonormal over the fitted records."""
        line = [] if self._cyclic else [(unit - self._mean) / self._deviation]
        return np.column_stack([np.ones(len(unit)), *line])

    def _moments(self, unit: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, float]:
        """The spline columns' regression on the unpenalized ones, and their total mean square."""
        overlaps, power = [], 0.0
        for start in range(0, len(unit), _CHUNK):
            rows = slice(start, start + _CHUNK)
            columns = self._spline(unit[rows])
            overlaps.append((self._unpenalized(unit[rows]).T * weights[rows]) @ columns)
            power += (weights[rows] @ columns**2).sum()
        return np.sum(overlaps, axis=0), power

    def _fixed(self, frame: pd.DataFrame) -> Matrix:
        return ((self._unit(frame) - self._mean) / self._deviation)[:, None]

    def _random(self, frame: pd.DataFrame) -> Matrix:
        unit = self._unit(frame)
        if self._cyclic:
            return self._spline(unit % 1)
        inside = np.clip(unit, 0, 1)
        columns = self._spline(inside)
        beyond = np.flatnonzero(unit != inside)
        columns[beyond] += self._spline(inside[beyond], 1) * (unit - inside)[beyond, None]
        return columns


def _roughness(knots: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """∫f″g″ for each pair of columns, exactly: a cubic spline's second derivative is linear between knots."""
    widths = np.diff(knots)[:, None]
    middle, rise = (curvature[1:] + curvature[:-1]) / 2, np.diff(curvature, axis=0)
    return middle.T @ (widths * middle) + rise.T @ (widths * rise) / 12


def _knot_count(term: Term, options: Spline, distinct: int) -> int:
    most = distinct + options.cyclic  # The last knot of a cycle is its first again.
    if distinct < 3:
        raise InputError(
            f"The term {term.label} needs at least 3 distinct values, but the records have {distinct}. "
            "Use the column as it is, or in factor()."
        )
    if options.knots and options.knots > most:
        raise InputError(
            f"The term {term.label} has more knots than its {distinct} distinct values allow. "
            f"Set k to {most} or less."
        )
    return options.knots or min(DEFAULT_KNOTS, most)


def _period(term: Term, options: Spline, distinct: np.ndarray) -> float:
    """The length of the cycle. The range of the data will not do: it would make December January."""
    period = options.period or PERIODS.get((term.pieces[0].column or "").casefold())
    if period is None and np.array_equal(distinct, np.arange(1, 13)):
        period = 12.0
    if period is None:
        raise InputError(
            f"The term {term.label} needs the length of its cycle. "
            f'Give it as in s({term.pieces[0].label}, bs="cc", period=24).'
        )
    if options.period is None and distinct[-1] - distinct[0] > period:
        raise InputError(
            f"The term {term.label} has values from {distinct[0]:g} to {distinct[-1]:g}, which is more than "
            f"one cycle of {period:g}. Check the column, or state the period with period=."
        )
    if len(np.unique(np.round((distinct - distinct[0]) / period, 9) % 1)) < 3:
        raise InputError(f"The term {term.label} has under 3 distinct places in its cycle. Check its period.")
    return period
