"""Small simulated logbooks that meet a model's assumptions, and faults to plant in them.

The simulation shares no code with the estimator.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import expit, kv
from scipy.stats import gamma, nbinom, norm, poisson

FAMILIES = ("lognormal", "gamma", "tweedie", "negbin", "delta-lognormal", "delta-gamma")
FIRST_YEAR = 2001
_AXIS = np.arange(16) * 40.0
_CELLS = pd.DataFrame({"x": np.tile(_AXIS, 16), "y": np.repeat(_AXIS, 16), "area": 1600.0})
_TWEEDIE_POWER = 1.5


@dataclass(frozen=True)
class Fishery:
    """`records` has each record's `log_rate` and two uniform numbers, from which `logbook` makes its catch.

    A fault can therefore change the mean or the family and keep the same chance events. `density` is
    (years, cells), `spread` is the records' CV or SD of log, and `options` are those of the right model.
    """

    records: pd.DataFrame
    grid: pd.DataFrame
    density: np.ndarray
    family: str
    spread: float | np.ndarray
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def elapsed(self) -> np.ndarray:
        """Each record's time, from 0 in the first year to 1 in the last."""
        return (self.records["year"].to_numpy() - FIRST_YEAR) / (len(self.density) - 1)

    def changed(self, **columns: Any) -> "Fishery":
        return replace(self, records=self.records.assign(**columns))

    def fitted_with(self, **options: Any) -> "Fishery":
        return replace(self, options=self.options | options)

    def logbook(self) -> pd.DataFrame:
        records = self.records
        catch = _catches(records, self.family, self.spread) * records.get("misreported", 1.0)
        return records[["year", "month", "vessel", "x", "y", "sst", "depth", "effort"]].assign(catch=catch)


def sound(seed: int, family: str | None = None, spatial: bool | None = None) -> Fishery:
    """8 to 14 years of 100 to 200 records, from vessels that each fish for 4 to 10 years."""
    rng = np.random.default_rng(seed)
    family = family or FAMILIES[seed // 2 % len(FAMILIES)]
    spatial = seed % 2 == 0 if spatial is None else spatial
    years, each, active = rng.integers(8, 15), rng.integers(100, 201), rng.integers(6, 16)
    root = _matern_root(float(rng.choice([200, 300, 400])))
    grid = _CELLS.assign(depth=np.round(200 + 60 * np.tanh(root @ rng.standard_normal(len(root))), 1))
    fields = rng.standard_normal((years + 1, len(root))) @ root.T * spatial
    log_density = rng.normal(1.5, 0.3, (years, 1)) + (grid["depth"].to_numpy() - 200) / 100
    log_density = log_density + rng.uniform(0.4, 0.9) * fields[0] + rng.uniform(0.2, 0.5) * fields[1:]

    count = years * each
    year, cell = np.repeat(np.arange(years), each), rng.integers(len(grid), size=count)
    berth, tenure = rng.integers(active, size=count), rng.integers(4, 11, active)
    vessel = berth * 10 + (year + rng.integers(0, tenure)[berth]) // tenure[berth]
    month, sst = rng.integers(5, 12, count), rng.normal(14 + rng.normal(0, 0.5, years)[year], 2)
    catchability = rng.normal(0, 0.3, 10 * active)[vessel] + rng.normal(0, 0.2, 12)[month] + (sst - 14) / 10
    records = grid.loc[cell, ["x", "y", "depth"]].reset_index(drop=True)
    records = records.assign(
        year=FIRST_YEAR + year,
        month=month,
        vessel=[f"V{number}" for number in vessel],
        sst=sst.round(2),
        effort=rng.uniform(0.5, 2, count).round(2),
        log_rate=log_density[year, cell] + catchability,
        first=rng.random(count),
        second=rng.random(count),
    )
    options: dict[str, Any] = {
        "family": family,
        "covariates": "factor(month) + sst + (1|vessel)",
        "density": "depth",
    }
    options |= {"knots": 30} if spatial else {"method": "glm"}
    return Fishery(records, grid, np.exp(log_density), family, rng.uniform(0.5, 1.0), options)


@cache
def _matern_root(reach: float) -> np.ndarray:
    scaled = np.sqrt(8) / reach * cdist(_CELLS[["x", "y"]], _CELLS[["x", "y"]]) + 1e-9
    return np.linalg.cholesky(scaled * kv(1, scaled) + 1e-8 * np.eye(len(_CELLS)))


def _catches(records: pd.DataFrame, family: str, spread: float | np.ndarray) -> np.ndarray:
    log_rate, effort, first, second = records[["log_rate", "effort", "first", "second"]].to_numpy().T
    mean, shape = effort * np.exp(log_rate), 1 / np.square(spread)
    if family == "negbin":
        return nbinom.ppf(first, shape, shape / (shape + mean))
    if family == "tweedie":
        scale = 2 * spread * (_TWEEDIE_POWER - 1) * mean ** (_TWEEDIE_POWER - 1)
        clumps = poisson.ppf(second, mean / scale)  # at a power of 1.5, each is exponential
        return np.where(clumps > 0, gamma.ppf(first, np.maximum(clumps, 1)) * scale, 0.0)
    if family.endswith("gamma"):
        catch = mean * gamma.ppf(first, shape) / shape
    else:
        catch = mean * np.exp(spread * norm.ppf(first) - np.square(spread) / 2)
    return catch * (second < expit(log_rate - 0.5)) if family.startswith("delta") else catch


Planting = Callable[[Fishery, float], Fishery]


def new_fleet(fishery: Fishery, size: float) -> Fishery:
    """Halfway through, every vessel is replaced by a better one."""
    late, records = fishery.elapsed > 0.5, fishery.records
    vessel = records["vessel"].where(~late, "new " + records["vessel"])
    return fishery.changed(vessel=vessel, log_rate=records["log_rate"] + size * late)


def one_shared_vessel(fishery: Fishery, size: float) -> Fishery:
    """As `new_fleet`, but the first two records after the change are from an old vessel."""
    records, first = new_fleet(fishery, size).records, int(np.argmax(fishery.elapsed > 0.5))
    records.loc[first : first + 1, "vessel"] = records["vessel"][first - 1]
    records.loc[first : first + 1, "log_rate"] -= size
    return replace(fishery, records=records)


def skewed_catches(fishery: Fishery, size: float) -> Fishery:
    """Gamma catches with this CV, fitted by the lognormal. At size 0 they keep their own CV and family."""
    if not size:
        return fishery
    return replace(fishery, spread=size).fitted_with(family=fishery.family.replace("gamma", "lognormal"))


def growing_spread(fishery: Fishery, size: float) -> Fishery:
    """The variance of the log catches grows over the years, and their mean does not change."""
    return replace(fishery, spread=np.sqrt(np.square(fishery.spread) + size * fishery.elapsed))


def deep_edge_cell(fishery: Fishery, size: float) -> Fishery:
    """One corner of the grid is far deeper than any record."""
    depth = fishery.grid["depth"].to_numpy(copy=True)
    depth[0] = 200 + 100 * np.log1p(len(depth) * size)
    return replace(fishery, grid=fishery.grid.assign(depth=depth))


def huge_record(fishery: Fishery, size: float) -> Fishery:
    """One catch of the last year's most active vessel is raised by `size` times that year's whole catch."""
    catch, last = fishery.logbook()["catch"].to_numpy(), fishery.elapsed == 1
    activity = fishery.records.groupby("vessel")["year"].transform("size").to_numpy()
    place, factor = np.argmax(activity * (last & (catch > 0))), np.ones(len(catch))
    factor[place] += np.round(size * catch[last].sum() / catch[place])
    return fishery.changed(misreported=factor)


def thin_high_year(fishery: Fishery, size: float) -> Fishery:
    """The last year has three records with a catch, and those are too high."""
    last, caught = fishery.elapsed == 1, fishery.logbook()["catch"].to_numpy() > 0
    kept = ~last | (caught & (np.cumsum(last & caught) <= 3))
    factor = np.round(np.exp(size)) if fishery.family == "negbin" else np.exp(size)
    return replace(fishery, records=fishery.records.assign(misreported=np.where(last, factor, 1))[kept])


def other_units(fishery: Fishery, size: float) -> Fishery:
    """Every fourth vessel reports its catch in a unit `size` times smaller."""
    return fishery.changed(misreported=np.where(pd.factorize(fishery.records["vessel"])[0] % 4, 1, size))


def later_season(fishery: Fishery, size: float) -> Fishery:
    """The fleet shifts to later months, which have higher catch rates, and month is not in the model."""
    records = fishery.records
    month = (records["month"] - 3 + np.round(4 * fishery.elapsed)).astype(int)
    changed = fishery.changed(month=month, log_rate=records["log_rate"] + size * (month - 7) / 4)
    return changed.fitted_with(covariates="sst + (1|vessel)")


def better_vessels(fishery: Fishery, size: float) -> Fishery:
    """Newer vessels catch more, and the vessel is not in the model."""
    records = fishery.records
    age = pd.Series(fishery.elapsed).groupby(records["vessel"]).transform("mean")
    changed = fishery.changed(log_rate=records["log_rate"] + size * (age - 0.5))
    return changed.fitted_with(covariates="factor(month) + sst")


def retreat(fishery: Fishery, move: float, depletion: float = 0.7) -> Fishery:
    """In the last three years the fleet leaves the east, where the stock falls by `depletion`.

    The area is the smallest for which an index that misses the fall is wrong by `move` in some year.
    """
    late, whole = np.arange(len(fishery.density)) >= len(fishery.density) - 3, fishery.density.sum(axis=1)
    for edge in _AXIS[:0:-1]:
        density = fishery.density * (1 - depletion * np.outer(late, fishery.grid["x"] >= edge))
        true = density.sum(axis=1)
        if np.abs(whole / whole.mean() / (true / true.mean()) - 1).max() >= move:
            break
    records = fishery.records
    left = late[records["year"] - FIRST_YEAR] & (records["x"] >= edge)
    return replace(fishery, records=records[~left], density=density)
