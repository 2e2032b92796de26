"""A dispersion for each level of a factor, such as the fleet."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._families import FAMILIES
from cpue._formula.factors import level_label
from cpue._model.setup import Options

FEWEST_CATCHES = 5  # positive ones; a level with fewer has the dispersion of the most common level


@dataclass(frozen=True)
class DispersionLevels:
    """The `values` of a `variable` that have their own dispersion, the most common first."""

    variable: str | None = None
    values: tuple[object, ...] = (None,)

    @classmethod
    def learn(cls, records: pd.DataFrame, options: Options) -> "DispersionLevels":
        if (variable := options.dispersion) is None:
            return cls()
        informative = records["catch"] > FAMILIES[options.family].distribution.smallest_catch
        by_level = informative.groupby(records[variable], observed=True).agg(["size", "sum"])
        enough = by_level[by_level["sum"] >= min(FEWEST_CATCHES, by_level["sum"].max())]
        common = enough["size"].idxmax()
        return cls(variable, (common, *enough.index.drop(common)))

    def of(self, frame: pd.DataFrame) -> np.ndarray:
        """Each row's place in `values`."""
        if self.variable is None:
            return np.zeros(len(frame), int)
        return pd.Index(self.values).get_indexer(pd.Index(frame[self.variable])).clip(min=0)

    def name(self, parameter: str, level: int) -> str:
        """A distribution's other parameters, such as the Tweedie's power, are shared by all levels."""
        if self.variable is None or parameter != "phi":
            return parameter
        return f"phi[{level_label(self.values[level])}]"
