"""The tables that summarize a fit of either age model."""

from collections.abc import Callable, Mapping
from operator import attrgetter

import numpy as np
import pandas as pd

from assess._age.fit import OLDER_BIOMASS, AgeFit, History
from assess._age.optimize import Optimum

INTERVAL = (0.1, 0.9)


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
