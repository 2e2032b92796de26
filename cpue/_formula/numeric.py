"""The columns of a numeric piece: the value itself, or its polynomial as R's poly() makes it."""

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._formula.values import Values


class Numeric:
    """Orthogonal polynomials follow the three-term recurrence, with constants from the fitted records."""

    def __init__(self, values: Values, frame: pd.DataFrame) -> None:
        self._values = values
        piece, x = values.piece, values.numbers(frame)
        self._degree = piece.degree or 1
        if np.abs(x).max() > 1e300 ** (1 / self._degree):
            raise InputError(f"The term {values.term} is too large to compute. Use smaller units.")
        self.names = [piece.label + str(power + 1) for power in range(self._degree)]
        if self._degree == 1:
            self.names = [piece.label]
        self._recurrence: list[tuple[float, float]] = []
        if piece.degree and not piece.raw:
            self._learn_recurrence(x)

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        x = self._values.numbers(frame)
        columns = np.empty((len(x), self._degree), order="F")
        if not self._recurrence:
            for power in range(self._degree):
                columns[:, power] = x ** (power + 1)
            return columns
        previous, current, last_norm = np.zeros(len(x)), np.full(len(x), self._constant), 0.0
        for power, (centre, norm) in enumerate(self._recurrence):
            previous, current = current, ((x - centre) * current - last_norm * previous) / norm
            columns[:, power], last_norm = current, norm
        return columns

    def _learn_recurrence(self, x: np.ndarray) -> None:
        distinct = len(pd.unique(x))
        if distinct <= self._degree:
            raise InputError(
                f"The term {self._values.term} needs more than {self._degree} distinct values, "
                f"but the records have {distinct}. Lower the degree, or use factor()."
            )
        self._constant = len(x) ** -0.5
        previous, current, norm = np.zeros(len(x)), np.full(len(x), self._constant), 0.0
        for _ in range(self._degree):
            centre = float(x @ current**2)
            following = (x - centre) * current - norm * previous
            norm = float(np.linalg.norm(following))
            previous, current = current, following / norm
            self._recurrence.append((centre, norm))
