"""The records in the order of time, each as a choice that was made after all those of earlier periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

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
    `records` has each record's `period`, `place`, `catch` and `effort`; the number of choices that it stands for
    (`weight`); the vessel's last place (`origin`); and the log of its catch rate there over its mean (`success`).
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
    step = np.searchsorted(setup.times, setup.time_of(source))
    place, on_grid = ground.locate(source)
    records = pd.DataFrame({"step": step, "year": source["year"].to_numpy(), "day": day, "month": month})
    records = records.assign(place=place, weight=part_weights(setup, "access"))
    records[["catch", "effort"]] = source[["catch", "effort"]].to_numpy(float)
    has_vessels = setup.vessel is not None and source[setup.vessel].nunique() > 0 and unit != "year"
    records["vessel"] = pd.factorize(source[setup.vessel], sort=True)[0] if has_vessels else -1
    are_totals = setup.vessel is None and unit != "day" and _are_totals(source, records)
    timed = np.isfinite(day)
    records = records.assign(on_grid=on_grid)[timed].sort_values(
        ["step", "day"], kind="stable", ignore_index=True
    )
    by_period = records.groupby(["step", "day"])
    records["period"] = by_period.ngroup()
    periods = by_period[["year", "month"]].first().reset_index()

    kinds, kind = np.unique(periods[["step", "year", "month"]].to_numpy(int), axis=0, return_inverse=True)
    open_area = np.array([ground.open_area(*own) for own in kinds], np.float32)[kind.ravel()]
    is_open = open_area[records["period"], records["place"]] > 0
    left_out = {
        f"with no {'date' if unit == 'day' else unit}": int((~timed).sum()),
        "outside the grid": int((~records["on_grid"]).sum()),
        "in closed cells": int((records["on_grid"] & ~is_open).sum()),
    }
    if are_totals:
        records["weight"] *= records["effort"] / records["effort"].quantile(0.05)
    elif unit == "day":
        sets = records.groupby(["period", "vessel"])["weight"].transform("size")
        records["weight"] /= sets.where(records["vessel"] >= 0, 1)
    # Where nothing was caught in a time step, there is no density to choose by.
    records["weight"] *= (
        records["on_grid"] & is_open & (records.groupby("step")["catch"].transform("max") > 0)
    )
    records = _with_origins(
        records, LONGEST_STAY_AT_SEA if unit == "day" else 1.5 * _usual_gap(records["day"])
    )
    return Timeline(unit, has_vessels, are_totals, periods, open_area, records, left_out)


def _times(setup: Setup) -> tuple[str, np.ndarray, np.ndarray]:
    """The unit, and each record's time in days (NaN if it is not known) and its month."""
    records = setup.records
    month = records["month"].to_numpy(float) if "month" in records else np.full(len(records), np.nan)
    month = np.where(np.isin(month, range(1, 13)), month, np.nan)
    known_month = np.nan_to_num(month).astype(int)
    if "date" in records and records["date"].notna().mean() >= KNOWN_SHARE:
        day = (records["date"] - records["date"].min()).dt.days.to_numpy(float, na_value=np.nan)
        if _usual_gap(pd.Series(day)) < DAYS_A_MONTH / 2:  # dates such as the 1st of each month are months
            return "day", day, known_month
    year = records["year"].to_numpy(float)
    if np.isfinite(month).mean() >= KNOWN_SHARE:
        return "month", DAYS_A_MONTH * (12 * year + (month - setup.options.year_start) % 12), known_month
    unit = setup.season or "year"
    days = DAYS_A_MONTH * (3 if setup.season else 12) * setup.time_of(records).astype(float)
    return unit, days, np.zeros(len(records), int)


def _usual_gap(days: pd.Series) -> float:
    gaps = np.diff(np.unique(days.dropna()))
    return float(np.median(gaps)) if len(gaps) else np.inf


def _are_totals(source: pd.DataFrame, records: pd.DataFrame) -> bool:
    """Cell totals have one row for each fished cell and period (and fleet), on cells that recur."""
    keys = source[[name for name in ("x", "y", "fleet") if name in source]].assign(
        day=records["day"].to_numpy()
    )
    return bool(keys.duplicated().mean() < TOTALS_SHARE and keys[["x", "y"]].duplicated().mean() > 0.5)


def _with_origins(records: pd.DataFrame, longest_gap: float) -> pd.DataFrame:
    visits = records[records["vessel"] >= 0].groupby(["vessel", "period"])
    visits = visits.agg({"year": "last", "day": "last", "place": "last", "catch": "sum", "effort": "sum"})
    so_far = visits.groupby(["vessel", "year"])[["catch", "effort"]].cumsum()
    ratio = (visits["catch"] / visits["effort"] / (so_far["catch"] / so_far["effort"])).fillna(0.0)
    before = visits.assign(success=np.log(ratio.clip(0.2, 5))).groupby("vessel").shift()
    before = before[visits["day"] - before["day"] <= longest_gap]
    records = records.join(
        before[["place", "success"]].rename(columns={"place": "origin"}), on=["vessel", "period"]
    )
    return records.fillna({"origin": NO_ORIGIN, "success": 0.0}).astype({"origin": int, "success": float})
