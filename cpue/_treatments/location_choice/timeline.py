"""The records in the order of time, each as a choice that was made after all those of earlier periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._model.effects import position_in
from cpue._model.setup import Setup
from cpue._model.weights import part_weights
from cpue._treatments.location_choice.ground import Ground

KNOWN_SHARE = 0.8  # of the records must have a date or a month for it to order them
DAYS_A_MONTH = 30
LONGEST_STAY_AT_SEA = 5  # days between two records of one trip
TOTALS_SHARE = 0.02  # in cell totals, fewer rows than this repeat a position within a period
NO_ORIGIN = -1


@dataclass(frozen=True, eq=False)
class Timeline:
    """`unit` is what a period is: "day", "month", "quarter" or "year".

    `periods` has the `step`, `year`, `month` (0 if unknown) and `day` of each, and `open_area` a row for each.
    `records` has each record's `step`, `year`, `period`, `vessel`, `place`, `catch` and `effort`; the number of
    choices that it stands for (`weight`); the vessel's last place (`origin`); and the log of its catch rate
    there over its mean (`success`).
    """

    unit: str
    has_vessels: bool
    are_totals: bool
    periods: pd.DataFrame
    open_area: np.ndarray
    records: pd.DataFrame
    left_out: dict[str, int]

    @property
    def counts_choices(self) -> bool:
        """Whether the logbook shows how many choices were made: one for each vessel and day."""
        return self.unit == "day" and self.has_vessels


def read_timeline(setup: Setup, ground: Ground) -> Timeline:
    source = setup.records
    unit, day, month = _times(setup)
    has_vessels = setup.vessel is not None and bool(source[setup.vessel].count()) and unit != "year"
    are_totals = setup.vessel is None and unit != "day" and _are_totals(source, day)
    timed = np.flatnonzero(np.isfinite(day))
    step = position_in(setup.times, setup.time_of(source), source["year"])
    which_day, days = pd.factorize(day[timed], sort=True)
    period = pd.factorize(step[timed].astype(np.int64) * len(days) + which_day, sort=True)[0]
    within = np.argsort(period.astype(np.min_scalar_type(period.max())), kind="stable")
    order, period = timed[within], period[within]
    first = order[np.flatnonzero(np.diff(period, prepend=-1))]
    year = source["year"].to_numpy()
    periods = pd.DataFrame(
        {"step": step[first], "day": day[first], "year": year[first], "month": month[first]}
    )

    place, on_grid = (own[order] for own in ground.locate_records())
    kinds, kind = np.unique(periods[["step", "year", "month"]].to_numpy(int), axis=0, return_inverse=True)
    open_area = np.array([ground.open_area(*own) for own in kinds], np.float32)[kind.ravel()]
    is_open = open_area[period, place] > 0
    left_out = {
        f"with no {'date' if unit == 'day' else unit}": len(source) - len(timed),
        "outside the grid": int((~on_grid).sum()),
        "in closed cells": int((on_grid & ~is_open).sum()),
    }
    catch, effort = (source[name].to_numpy(float)[order] for name in ("catch", "effort"))
    vessel = (
        pd.factorize(source[setup.vessel], sort=True)[0][order] if has_vessels else np.full(len(order), -1)
    )
    visit = pd.factorize((vessel + 1) * len(periods) + period, sort=True)[0]
    weight = part_weights(setup, "access")[order]
    if are_totals:
        weight *= effort / np.quantile(effort, 0.05)
    elif unit == "day":
        weight /= np.where(vessel >= 0, np.bincount(visit)[visit], 1)
    # Where nothing was caught in a time step, there is no density to choose by.
    weight *= on_grid & is_open & (np.bincount(step[order], catch) > 0)[step[order]]
    records = pd.DataFrame(
        {"step": step[order], "year": year[order], "period": period, "vessel": vessel, "place": place}
        | {"catch": catch, "effort": effort, "weight": weight},
        copy=False,
    )
    longest_gap = LONGEST_STAY_AT_SEA if unit == "day" else 1.5 * _usual_gap(periods["day"])
    origin, success = _origins(records, visit, periods["day"].to_numpy(), longest_gap)
    records = records.assign(origin=origin[visit], success=success[visit])
    return Timeline(unit, has_vessels, are_totals, periods, open_area, records, left_out)


def _times(setup: Setup) -> tuple[str, np.ndarray, np.ndarray]:
    """The unit, and each record's time in days (NaN if it is not known) and its month."""
    records = setup.records
    month = records["month"].to_numpy(float) if "month" in records else np.full(len(records), np.nan)
    is_month = (month >= 1) & (month <= 12) & (month == np.floor(month))
    known_month = np.where(is_month, month, 0).astype(int)
    if "date" in records and records["date"].notna().mean() >= KNOWN_SHARE:
        day = (records["date"] - records["date"].min()).dt.days.to_numpy(float, na_value=np.nan)
        if _usual_gap(pd.Series(day)) < DAYS_A_MONTH / 2:  # dates such as the 1st of each month are months
            return "day", day, known_month
    if is_month.mean() >= KNOWN_SHARE:
        months = 12 * records["year"].to_numpy(np.int64) + (known_month - setup.options.year_start) % 12
        return "month", np.where(is_month, DAYS_A_MONTH * months, np.nan), known_month
    unit = setup.season or "year"
    days = DAYS_A_MONTH * (3 if setup.season else 12) * setup.time_of(records).astype(float)
    return unit, days, np.zeros(len(records), int)


def _usual_gap(days: pd.Series) -> float:
    gaps = np.diff(np.sort(days.dropna().unique()))
    return float(np.median(gaps)) if len(gaps) else np.inf


def _are_totals(source: pd.DataFrame, day: np.ndarray) -> bool:
    """Cell totals have one row for each fished cell and period (and fleet), on cells that recur."""
    keys = source[[name for name in ("x", "y", "fleet") if name in source]].assign(day=day)
    return bool(keys.duplicated().mean() < TOTALS_SHARE and keys[["x", "y"]].duplicated().mean() > 0.5)


def _origins(
    records: pd.DataFrame, visit: np.ndarray, days: np.ndarray, longest_gap: float
) -> tuple[np.ndarray, np.ndarray]:
    """The `origin` and `success` of each visit. Visits are a vessel's periods, numbered by vessel and then time."""
    last = np.zeros(visit.max() + 1, np.intp)
    np.maximum.at(last, visit, np.arange(len(visit)))
    vessel, year, period, place = (
        records[name].to_numpy()[last] for name in ("vessel", "year", "period", "place")
    )
    sums = pd.DataFrame({name: np.bincount(visit, records[name]) for name in ("catch", "effort")})
    so_far = sums.groupby([vessel, year]).cumsum()
    ratio = (sums["catch"] / sums["effort"] / (so_far["catch"] / so_far["effort"])).fillna(0.0).to_numpy()
    follows = np.r_[False, (np.diff(vessel) == 0) & (np.diff(days[period]) <= longest_gap)] & (vessel >= 0)
    success = np.log(np.roll(ratio, 1).clip(0.2, 5))
    return np.where(follows, np.roll(place, 1), NO_ORIGIN), np.where(follows, success, 0.0)
