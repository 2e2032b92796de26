"""What a fit of either age model gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np
import pandas as pd

from assess._age.optimize import Optimum
from assess._age.stock import ReferencePoints, Stock

INTERVAL = (0.1, 0.9)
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
    """`best` is the one row of the estimate, and `draws` is None where no uncertainty was asked or found.

    `index_fit` has `series, year, observed, fitted, lower, upper, residual`. The band is for an observation.
    """

    optimum: Optimum
    best: History
    draws: History | None
    index_fit: pd.DataFrame
    failures: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def converged(self) -> bool:
        return not self.failures


def reference_warnings(best: History, draws: History | None) -> list[str]:
    share = float(np.mean(draws.reference.capped)) if draws else 0.0
    if best.reference.capped[0] or share > 0.1:
        where = "at the estimate" if best.reference.capped[0] else f"in {share:.0%} of the draws"
        return [
            f"Yield still rises at the most fishing that the model allows {where}, because enough fish spawn "
            "before they are caught. MSY, BMSY and FMSY are taken at that cap and are poor targets."
        ]
    return []


def spread(draws: np.ndarray) -> dict[str, np.ndarray]:
    """The median and the 80% interval over the first axis."""
    lower, median, upper = np.quantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]], axis=0)
    return {"median": median, "lower": lower, "upper": upper}


def summary_table(fit: AgeFit, biomass_name: str) -> pd.DataFrame:
    """`quantity, mean, median, lower, upper` over the draws, and the maximum-likelihood `estimate`."""

    def quantities(history: History) -> Mapping[str, np.ndarray]:
        year, points, b = history.years[-1], history.reference, biomass_name
        found = {
            "R0": history.stock.r0,  # type: ignore[attr-defined]
            "steepness": history.stock.steepness,
            f"{b}0": points.b0,
            "MSY": points.msy,
            f"{b}MSY": points.bmsy,
            "FMSY": points.fmsy,
            f"{b}MSY/{b}0": points.bmsy / points.b0,
            f"{b}{year}": history.biomass[:, -1],
            f"{b}{year - 2}-{year}": history.biomass[:, -3:].mean(axis=1),
            f"F{year}": history.f[:, -1],
            f"{b}{year}/{b}MSY": history.b_ratio[:, -1],
            f"F{year}/FMSY": history.f_ratio[:, -1],
        }
        if OLDER_BIOMASS in history.others:
            found[f"{OLDER_BIOMASS} {year}"] = history.others[OLDER_BIOMASS][:, -1]
        return found

    drawn = quantities(fit.draws) if fit.draws else {}
    rows = []
    for name, estimate in quantities(fit.best).items():
        values = drawn.get(name, np.full(2, np.nan))
        rows.append(
            {
                "quantity": name,
                "mean": values.mean(),
                **spread(values),
                "estimate": estimate[0],
                "sd": values.std(ddof=1),
            }
        )
    return pd.DataFrame(rows)


def trajectory_table(fit: AgeFit, biomass_name: str) -> pd.DataFrame:
    """`quantity, year, median, lower, upper, estimate`."""
    b = biomass_name
    attributes = {
        b: "biomass",
        "F": "f",
        f"{b}/{b}MSY": "b_ratio",
        "F/FMSY": "f_ratio",
        "recruits": "recruits",
    }
    frames = []
    for name, attribute in attributes.items():
        frames.append(by_year(fit, attrgetter(attribute)).assign(quantity=name))
    if OLDER_BIOMASS in fit.best.others:
        frames.append(
            by_year(fit, lambda history: history.others[OLDER_BIOMASS]).assign(quantity=OLDER_BIOMASS)
        )
    return pd.concat(frames).set_index("quantity").reset_index()


def by_year(fit: AgeFit, quantity: Callable[[History], np.ndarray]) -> pd.DataFrame:
    """`year, median, lower, upper, estimate` of a quantity that runs to the last year."""
    best = quantity(fit.best)
    drawn = spread(quantity(fit.draws) if fit.draws else best * np.nan)
    return pd.DataFrame({"year": fit.best.years[-best.shape[1] :], **drawn, "estimate": best[0]})


def parameter_table(optimum: Optimum) -> pd.DataFrame:
    """`parameter, estimate, se, status` on the scale of estimation."""
    free = np.array([parameter.free for parameter in optimum.parameters])
    return pd.DataFrame(
        {
            "parameter": [parameter.name for parameter in optimum.parameters],
            "estimate": optimum.values,
            "se": np.where(free & ~optimum.on_bound, optimum.se, np.nan),
            "status": np.select([optimum.on_bound, free], ["on a bound", "estimated"], "fixed"),
        }
    )
