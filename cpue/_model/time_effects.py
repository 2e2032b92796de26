"""The effects of time: fixed for each year or each time step, or random about one intercept."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._engine.arrow import Layout
from cpue._engine.component import Component, Parameter, standard_deviation
from cpue._engine.priors import Independent, serial_precision
from cpue._model.effects import Effect, Rows, Slots, position_in
from cpue._model.setup import Setup
from cpue._model.term_priors import Blocks


@dataclass(frozen=True, eq=False, kw_only=True)
class YearEffect(Effect):
    """A fixed effect for each of `times`: years, time steps, or the one intercept of random time effects."""

    times: np.ndarray

    def columns(self, rows: Rows) -> Slots:
        places = position_in(self.times, fixed_times(rows.setup, rows.frame), rows.frame["year"])
        return places[:, None], np.ones((len(places), 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomTimeEffect(Effect):
    """One for each time step, with or without records. `structure` is iid, rw or ar1."""

    times: np.ndarray
    structure: str
    sd: Parameter
    rho: Parameter | None = None

    def columns(self, rows: Rows) -> Slots:
        return rows.step[:, None], np.ones((len(rows.frame), 1))

    def prior(self, layout: Layout, columns: np.ndarray) -> Component:
        if self.structure == "iid":
            return Independent(layout, columns, self.sd)
        parameters = (self.sd,) if self.rho is None else (self.sd, self.rho)
        return Blocks(layout, columns[None], parameters, self._precision)

    def _precision(self, theta: np.ndarray) -> np.ndarray:
        return serial_precision(self.structure, self.times, theta)[None]


def fixed_times(setup: Setup, frame: pd.DataFrame) -> np.ndarray:
    """Rows with the same number share a fixed effect of time."""
    if setup.has_random_time:
        return np.zeros(len(frame), np.int64)
    return setup.time_of(frame) if setup.has_step_effects else frame["year"].to_numpy(np.int64)


def time_effects(setup: Setup, frame: pd.DataFrame, prefix: str) -> list[Effect]:
    """The time effects of one predictor, which learns from the records in `frame`."""
    of_rows = fixed_times(setup, frame)
    # Records are usually in the order of time, so few of them start a new time.
    first = np.flatnonzero(np.r_[True, of_rows[1:] != of_rows[:-1]])
    times, among = np.unique(of_rows[first], return_index=True)
    first = first[among]
    label, names = "year", [f"factor(year){year}" for year in frame["year"].iloc[first]]
    if setup.has_step_effects:
        label, seasons = f"year:{setup.season}", frame[str(setup.season)].iloc[first]
        names = [f"{name}:factor({setup.season}){own:g}" for name, own in zip(names, seasons, strict=True)]
    elif setup.has_random_time:
        label, names = "(Intercept)", ["(Intercept)"]
    fixed = YearEffect(
        label=label, role="year", kind="fixed", size=len(times), names=tuple(names), times=times
    )
    if not setup.has_random_time:
        return [fixed]
    structure, sd = setup.options.time_effects, standard_deviation(f"{prefix}sigma_T", 0.3)
    rho = Parameter(f"{prefix}rho_T", 0.3, -3.8, 3.8, np.tanh, shapes=(sd.name,))
    random = RandomTimeEffect(
        label="time effects",
        role="year",
        kind="random",
        size=len(setup.times),
        times=setup.times,
        structure=structure,
        sd=sd,
        rho=rho if structure == "ar1" else None,
    )
    return [fixed, random]
