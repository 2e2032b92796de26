"""The index by year or by time step, for the whole grid and for each region, as tables."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._derived.totals import Totals
from cpue._model.setup import STEPS_A_YEAR, Setup

_FEWEST_EARLIER = 2  # steps of the same season, to know when fishing usually ends


@dataclass(frozen=True)
class TimeSeries:
    """`times` has `year`, the season if it is by time step, `records` and `predicted`."""

    times: pd.DataFrame
    whole: Totals
    regions: Mapping[str, Totals]

    @property
    def _keys(self) -> pd.DataFrame:
        return self.times[[name for name in STEPS_A_YEAR if name in self.times]]

    def table(self, totals: Totals | None = None) -> pd.DataFrame:
        """By time step. `total` is the third column, as in version 0.1."""
        table = (totals or self.whole).table().drop(columns="year")
        parts = [self._keys, table.pop("total"), table, self.times.drop(columns=list(self._keys))]
        return pd.concat(parts, axis=1)

    def covariance_table(self, totals: Totals | None = None) -> pd.DataFrame:
        """Of the log totals, with a column for each year, or for each step under a name such as 2019-3."""
        keys = self._keys
        names = keys["year"].tolist() if keys.shape[1] == 1 else [f"{a}-{b}" for a, b in keys.to_numpy()]
        return keys.join(pd.DataFrame((totals or self.whole).covariance, columns=names))


def by_region(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["region"]).reset_index(level=0).reset_index(drop=True)


def step_times(setup: Setup) -> pd.DataFrame:
    """A step is predicted if it has no records, or if random time effects complete an unfinished one."""
    counts = np.bincount(
        np.searchsorted(setup.times, setup.time_of(setup.records)), minlength=len(setup.times)
    )
    predicted = counts == 0
    if setup.has_random_time and _is_unfinished(setup):
        predicted[np.flatnonzero(counts)[-1]] = True
    times = setup.steps.astype(int).assign(records=counts, predicted=predicted)
    if setup.season and setup.options.year_start != 1:
        last_month = times[setup.season] * (12 // STEPS_A_YEAR[setup.season])
        times["calendar_year"] = times["year"] + (last_month < setup.options.year_start)
    return times


def year_times(setup: Setup, steps: pd.DataFrame) -> pd.DataFrame:
    """A year is predicted if it has no records, or if the records end before it does."""
    to_come = steps["predicted"] & (steps.index >= np.flatnonzero(steps["records"])[-1])
    years = steps.assign(predicted=to_come).groupby("year").agg({"records": "sum", "predicted": "any"})
    predicted = setup.has_random_time & (years["predicted"] | (years["records"] == 0))
    return years.assign(predicted=predicted).reset_index()


def _is_unfinished(setup: Setup) -> bool:
    """Whether the last step's records end in an earlier month than those of that season in every other year."""
    if "month" not in setup.records:
        return False
    months = (setup.records["month"].astype(float) - setup.options.year_start) % 12
    ends = months.groupby(setup.time_of(setup.records)).max()
    same_season = ends[(ends.index - ends.index[-1]) % STEPS_A_YEAR[setup.options.time_step] == 0]
    earlier = same_season.iloc[:-1].dropna()
    return len(earlier) >= _FEWEST_EARLIER and bool(same_season.iloc[-1] < earlier.min())
