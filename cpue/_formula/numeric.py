"""The columns of a numeric piece: the value itself, or those that R's poly(), ns() and bs() make of it."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg

from cpue._common.errors import InputError
from cpue._formula.aliasing import independent
from cpue._formula.bases import Curves
from cpue._formula.term import Polynomial, RegressionSpline
from cpue._formula.values import Values

_Columns = Callable[[np.ndarray], np.ndarray]


class Numeric:
    """Knots and other constants are those of the fitted records."""

    def __init__(self, values: Values, frame: pd.DataFrame) -> None:
        self._values, self._term = values, values.term
        self.notes: list[str] = []
        piece, x = values.piece, values.numbers(frame)
        expansion = piece.expansion or Polynomial(1, raw=True)
        if np.abs(x).max() > 1e300 ** (1 / expansion.degree):
            raise InputError(f"The term {values.term} is too large to compute. Use smaller units.")
        if isinstance(expansion, Polynomial):
            count = expansion.degree
            self._columns = partial(_powers, count) if expansion.raw else self._orthogonal(x, count)
        else:
            self._columns = self._spline(x, expansion)
            count = self._columns(x[:1]).shape[1]
        self.names = [piece.label + (str(column + 1) if count > 1 else "") for column in range(count)]

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        return self._columns(self._values.numbers(frame))

    def _require_values(self, distinct: int, degree: int) -> None:
        if distinct <= degree:
            raise InputError(
                f"The term {self._term} needs more than {degree} distinct values, "
                f"but the records have {distinct}. Lower the degree, or use factor()."
            )

    def _orthogonal(self, fitted: np.ndarray, degree: int) -> _Columns:
        """By the three-term recurrence."""
        self._require_values(len(pd.unique(fitted)), degree)
        constant, recurrence = len(fitted) ** -0.5, []
        previous, current, norm = np.zeros(len(fitted)), np.full(len(fitted), constant), 0.0
        for _ in range(degree):
            centre = float(fitted @ current**2)
            following = (fitted - centre) * current - norm * previous
            norm = float(np.linalg.norm(following))
            previous, current = current, following / norm
            recurrence.append((centre, norm))
        return partial(_recurred, constant, recurrence)

    def _spline(self, fitted: np.ndarray, options: RegressionSpline) -> _Columns:
        """B-splines less the first. Natural ones are the combinations with no curvature at the ends."""
        from scipy.interpolate import BSpline

        distinct, degree = np.unique(fitted), options.degree
        self._require_values(len(distinct), 1)
        low, high = options.boundary or distinct[[0, -1]]
        inside = fitted[(fitted >= low) & (fitted <= high)]
        if not len(inside) or not all(low < knot < high for knot in options.knots or ()):
            raise InputError(
                f"The term {self._term} has its boundary knots at {low:g} and {high:g}. All other knots, "
                "and some records, must lie between them. Move the knots."
            )
        shares = np.linspace(0, 1, options.knot_count + 2)[1:-1]
        knots = np.array(options.knots) if options.knots else np.quantile(inside, shares)
        knots = np.r_[[low] * (degree + 1), knots[(knots > low) & (knots < high)], [high] * (degree + 1)]
        mixing = np.eye(len(knots) - degree - 1)[:, 1:]
        if options.natural:
            mixing = mixing @ linalg.qr(BSpline(knots, mixing, degree)([low, high], 2).T)[0][:, 2:]
        ends = (low, high) if options.natural else (-np.inf, np.inf)
        matrix = np.c_[np.ones(len(distinct)), Curves(BSpline(knots, mixing, degree), ends)(distinct)]
        kept = independent(matrix.T @ matrix, given=1)
        if not kept.any():
            raise InputError(f"The term {self._term} is constant over the records. Move its knots.")
        if kept.sum() < (asked := options.knot_count + (1 if options.natural else degree)):
            self.notes.append(
                f"The term {self._term} has {kept.sum()} columns, not {asked}, because many records share "
                "a value of its variable. It only approximates the spline that R would fit."
            )
        return Curves(BSpline(knots, mixing[:, kept], degree), ends)


def _powers(degree: int, x: np.ndarray) -> np.ndarray:
    return np.array([x ** (power + 1) for power in range(degree)]).T


def _recurred(constant: float, recurrence: list[tuple[float, float]], x: np.ndarray) -> np.ndarray:
    columns = np.empty((len(x), len(recurrence)), order="F")
    previous, current, last_norm = np.zeros(len(x)), np.full(len(x), constant), 0.0
    for power, (centre, norm) in enumerate(recurrence):
        previous, current = current, ((x - centre) * current - last_norm * previous) / norm
        columns[:, power], last_norm = current, norm
    return columns
