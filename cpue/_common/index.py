"""The abundance index as it passes from standardization to assessment."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Index:
    """One series: positive values in the years that have one, in ascending order.

    `se_log` is the standard error of each log value, and `covariance` that of the log totals between years.
    """

    name: str
    years: np.ndarray
    values: np.ndarray
    se_log: np.ndarray | None = None
    covariance: np.ndarray | None = None
