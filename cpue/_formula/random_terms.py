"""Random intercepts and slopes, and coefficients that vary in space."""

from itertools import combinations

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._formula.encoder import Encoder, Matrix
from cpue._formula.factors import Factor, LevelCombinations, in_blocks, indicators
from cpue._formula.fixed import learn_part
from cpue._formula.term import Term
from cpue._formula.values import Values, is_numeric

MOST_FIELDS = 24
_LIMIT = "random levels"


class RandomTerm(Encoder):
    """An intercept, slopes or both for each group in the fitted records. Any other group has effects of zero.

    Beside an intercept, a slope's variable is centred. That is the same model, with a weaker correlation.
    """

    def __init__(self, term: Term, frame: pd.DataFrame) -> None:
        super().__init__(term)
        factors = [
            Factor.learn(Values.learn(piece, term.label, frame), frame, _LIMIT) for piece in term.pieces
        ]
        self._cells = LevelCombinations.learn(factors, frame, _LIMIT)
        levels, group = self._cells.labels, ":".join(piece.label for piece in term.pieces)
        if len(levels) < 2:
            raise InputError(
                f"The term {term.label} has the single level '{levels[0]}', "
                "so its variance cannot be estimated. Remove the term."
            )
        self.sd_scales = {group: 1.0} if term.intercept else {}
        self._slopes: list[tuple[Values, float, float]] = []
        for piece in term.slopes:
            values = Values.learn(piece, term.label, frame)
            if values.series(frame).dtype.kind != "b" and not is_numeric(values.series(frame)):
                raise InputError(
                    f"The term {term.label} needs a number for its slope. "
                    f"For a factor, write (1|{group}) + (1|{group}:{piece.label})."
                )
            numbers = values.numbers(frame)
            if not (np.ptp(numbers) if term.intercept else numbers.any()):
                raise InputError(f"In the term {term.label}, {piece.label} never varies. Remove it.")
            centre = numbers.mean() if term.intercept else 0.0
            scale = self.sd_scales[f"{piece.label}|{group}"] = float(
                np.sqrt(np.mean((numbers - centre) ** 2))
            )
            self._slopes.append((values, centre, scale))
        effects = [""] * term.intercept + [piece.label for piece in term.slopes]
        self.random_names = [
            f"{level}:{effect}" if effect else level for level in levels for effect in effects
        ]
        self.correlation_names = [
            f"{':'.join(filter(None, pair))}|{group}" for pair in combinations(effects, 2)
        ]

    def factor_levels(self, frame: pd.DataFrame) -> np.ndarray:
        return self._cells.row_labels(frame)

    def _random(self, frame: pd.DataFrame) -> Matrix:
        codes, count = self._cells.codes(frame, strict=False), len(self._cells.table)
        if not self._slopes:
            return indicators(codes, count)
        slopes = [(values.numbers(frame) - centre) / scale for values, centre, scale in self._slopes]
        return in_blocks(codes, count, np.column_stack([np.ones(len(frame))] * self.term.intercept + slopes))


class VaryingCoefficient(Encoder):
    """What the fields of `svc()` multiply: a number, or the indicator of each of a factor's `levels`.

    The fixed columns are the means about which the fields vary.
    """

    def __init__(self, term: Term, frame: pd.DataFrame) -> None:
        super().__init__(term)
        piece = term.pieces[0]
        self._values = Values.learn(piece, term.label, frame)
        # A condition is used as a number, 0 or 1.
        is_condition = not piece.as_factor and self._values.series(frame).dtype.kind == "b"
        part = None if is_condition else learn_part(self._values, frame)
        self._factor = part if isinstance(part, Factor) else None
        self.levels = self._factor.levels if self._factor else ()
        if len(self.levels) > MOST_FIELDS:
            raise InputError(
                f"The term {term.label} would add {len(self.levels)} fields, and the limit is {MOST_FIELDS}. "
                "Merge levels, or use --spatiotemporal for a field in each year."
            )
        self.fixed_names = [piece.label + level for level in self.levels[1:] or ("",)]

    def multiplier(self, frame: pd.DataFrame, level: str | None) -> np.ndarray:
        if self._factor is None:
            return self._values.numbers(frame)
        return (self._factor.codes(frame, strict=False) == self.levels.index(level)).astype(float)

    def _fixed(self, frame: pd.DataFrame) -> Matrix:
        if self._factor is None:
            return self._values.numbers(frame)[:, None].copy()
        return indicators(self._factor.codes(frame, strict=True) - 1, len(self.levels) - 1)
