"""What a fit of either age model gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from assess._age.optimize import Optimum
from assess._age.recruitment import Steepness
from assess._age.stock import ReferencePoints, Stock
from assess._diagnostics.doubts import PRIOR_LEVELS, Doubt, against_prior, doubts_of_priors

OLDER_BIOMASS = "B1+"  # of ages 1 and older on 1 January, in the seasonal model


@dataclass(frozen=True)
class History:
    """A stock through the years of catch, a row a draw. `state` is that at the start of the next year.

    `deviations` are the logs of recruitment over what the curve expects. `others` are a model's own
    yearly quantities, by name.
    """

    years: np.ndarray
    biomass: np.ndarray
    f: np.ndarray
    recruits: np.ndarray
    deviations: np.ndarray
    stock: Stock
    state: np.ndarray
    reference: ReferencePoints
    others: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def b_ratio(self) -> np.ndarray:
        return self.biomass / self.reference.bmsy[:, None]

    @property
    def f_ratio(self) -> np.ndarray:
        with np.errstate(divide="ignore"):  # FMSY is zero in a draw whose stock can yield nothing
            return self.f / self.reference.fmsy[:, None]


@dataclass(frozen=True)
class AgeFit:
    """`best` has one row, the estimate. `draws` is None if none were asked for, or none could be made.

    `index_fit` has `series, year, observed, fitted, lower, upper, residual`. The interval is that of an observation.
    """

    optimum: Optimum
    best: History
    draws: History | None
    index_fit: pd.DataFrame
    failures: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: tuple[Doubt, ...] = field(default=(), kw_only=True)

    @property
    def converged(self) -> bool:
        return not self.failures


def reference_warnings(best: History, draws: History | None) -> list[str]:
    share = float(np.mean(draws.reference.capped)) if draws else 0.0
    if best.reference.capped[0] or share > 0.1:
        where = "at the estimate" if best.reference.capped[0] else f"in {share:.0%} of the draws"
        return [
            f"The yield is still rising at the highest F that the model allows {where}, because enough fish spawn "
            "before they are caught. MSY, BMSY and FMSY are taken at that F, so they are not suitable as targets."
        ]
    return []


def prior_doubts(
    steepness: Steepness, draws: History, others: Mapping[str, tuple[np.ndarray, np.ndarray]] | None = None
) -> tuple[Doubt, ...]:
    """Where the draws only repeat a prior. `others` gives more quantities, each with its draws and prior quantiles."""
    compared = dict(others or {})
    if steepness.has_prior:
        compared["steepness"] = draws.stock.steepness, steepness.prior_quantiles(PRIOR_LEVELS)
    rows = [{"quantity": name, **against_prior(*own)} for name, own in compared.items()]
    return tuple(doubts_of_priors(pd.DataFrame(rows))) if rows else ()
