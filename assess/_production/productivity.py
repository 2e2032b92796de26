"""Productivity that changes over time: its parameters, its covariates and its future."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess._production.specification import ChangingProductivity
from cpue._common.errors import InputError, suggest
from cpue._common.wording import listed

YEARS_AHEAD = 110  # the longest projection, with its interim years


@dataclass(frozen=True)
class Effects:
    """What each named factor on productivity multiplies: (effects, years), from the first catch year.

    Covariates have mean 0 and SD 1 over the years of catch. They continue for `YEARS_AHEAD`, NaN where unknown.
    """

    names: tuple[str, ...]
    design: np.ndarray


def random_parameters(change: ChangingProductivity) -> list[str]:
    return {"random-walk": ["drift"], "ar1": ["drift", "persistence"]}.get(change.form, [])


def effects_of(change: ChangingProductivity, catch_years: np.ndarray, table: pd.DataFrame | None) -> Effects:
    """`table` has a row for each year and a column for each covariate."""
    years, rows = catch_years[0] + np.arange(len(catch_years) + YEARS_AHEAD), {}
    for year in change.years:
        if not catch_years[0] < year <= catch_years[-1]:
            raise InputError(
                f"'productivity' has a step in {year}. Give a year from {catch_years[0] + 1} to {catch_years[-1]}."
            )
        rows[f"shift_{year}"] = (years >= year).astype(float)
    for name in change.covariates:
        rows[f"effect_{name}"] = _covariate(table, name, years - change.lag, len(catch_years))
    return Effects(tuple(rows), np.reshape(list(rows.values()), (len(rows), len(years))))


def _covariate(table: pd.DataFrame | None, name: str, years: np.ndarray, past: int) -> np.ndarray:
    if table is None:
        raise InputError(
            f"The case makes productivity depend on '{name}'. Give it by year with --environment."
        )
    if name not in table:
        raise InputError(f"The --environment table has no column '{name}'. {suggest(name, table.columns)}")
    values = table[name].reindex(years).to_numpy(dtype=float)
    if (absent := ~np.isfinite(values[:past])).any():
        raise InputError(
            f"The covariate '{name}' has no value for {listed(years[:past][absent])}. It is needed from "
            f"{years[0]} to {years[past - 1]}: fill the gaps, or start the case later with first_year."
        )
    if not np.ptp(values[:past]):
        raise InputError(f"The covariate '{name}' is the same in every year of the catch. Leave it out.")
    return (values - values[:past].mean()) / values[:past].std()


def future_drift(
    last: np.ndarray, sd: np.ndarray, kept: np.ndarray | float, rng: np.random.Generator
) -> np.ndarray:
    """The autoregression continued from each draw's last value, (draws, years ahead)."""
    future = np.empty((len(last), YEARS_AHEAD))
    for year in range(YEARS_AHEAD):
        future[:, year] = last = kept * last + rng.normal(0, sd)
    return future


def future_effects(effects: Effects, log_factors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The effects on log productivity, (draws, years ahead), from their logs, (draws, effects).

    Where a covariate is unknown it follows its own first-order autoregression, with the errors of a random
    past year. All covariates take the same year's, which keeps their correlation.
    """
    past, ahead = np.split(effects.design.T, [-YEARS_AHEAD])
    kept = (past[1:] * past[:-1]).sum(axis=0) / (past**2).sum(axis=0)
    errors = past[1:] - kept * past[:-1]
    errors -= errors.mean(axis=0)
    now, future = past[-1], np.empty((len(log_factors), YEARS_AHEAD))
    for year, known in enumerate(ahead):
        now = np.where(np.isfinite(known), known, kept * now + rng.choice(errors, len(log_factors)))
        future[:, year] = (now * log_factors).sum(axis=1)
    return future
