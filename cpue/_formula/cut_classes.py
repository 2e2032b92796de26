"""The classes of R's cut()."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
import pandas as pd

from cpue._formula.term import Cut

_ENDS = {-np.inf: "-Inf", np.inf: " Inf"}  # as R prints them


@dataclass(frozen=True, eq=False)
class Classes:
    cut: Cut
    edges: np.ndarray
    labels: tuple[str, ...]

    @classmethod
    def learn(cls, cut: Cut, fitted: np.ndarray) -> Self:
        if not isinstance(cut.breaks, int):
            return cls(cut, np.array(cut.breaks), cut.labels or _labels(cut, np.array(cut.breaks)))
        width = np.ptp(fitted) or abs(fitted[0]) or 1.0
        edges = np.linspace(fitted.min(), fitted.min() + width, cut.breaks + 1)
        edges[[0, -1]] += width / 1000 * np.array([-1, 1])
        # The user chose no outer edges, so a grid cell beyond the records joins the nearest class.
        return cls(cut, np.r_[-np.inf, edges[1:-1], np.inf], cut.labels or _labels(cut, edges))

    def of(self, values: np.ndarray) -> pd.Categorical:
        """Missing where a value is in no class."""
        codes = np.searchsorted(self.edges, values, "left" if self.cut.right else "right") - 1
        if self.cut.include_lowest:
            codes[values == self.edges[0]], codes[values == self.edges[-1]] = 0, len(self.labels) - 1
        return pd.Categorical.from_codes(np.where(codes < len(self.labels), codes, -1), pd.Index(self.labels))


def _labels(cut: Cut, edges: np.ndarray) -> tuple[str, ...]:
    for digits in range(cut.digits, 18):
        shown = [_ENDS.get(edge, f"{edge + 0.0:.{digits}g}") for edge in edges]
        if len(set(shown)) == len(shown):
            break
    else:
        return tuple(str(number) for number in range(1, len(edges)))
    labels = [f"({a},{b}]" if cut.right else f"[{a},{b})" for a, b in pairwise(shown)]
    if cut.include_lowest:
        place = 0 if cut.right else -1
        labels[place] = f"[{labels[place][1:-1]}]"
    return tuple(labels)
