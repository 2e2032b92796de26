"""Fit random combinations of the options of `standardize`, and check what must hold for every one of them.

    python benchmarks/fuzz_combinations.py [FIRST_SEED [COUNT]]

Each simulated logbook is fitted, fitted again in another order and unit, and saved and loaded. A combination may
be refused with a message. The exit status is 1 if one crashes or fails a check.
"""

import logging
import sys
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

import cpuekit
from cpue._derived.density import Density, covariance

AXIS = np.arange(8) * 50.0
GRID = pd.DataFrame({"x": np.tile(AXIS, 8), "y": np.repeat(AXIS, 8), "area": 2500.0})
TREND = pd.Series([1.0, 1.8, 0.7, 1.3, 0.5], range(2001, 2006))
RECORDS = 700
HALVES = [shapely.box(-50, -50, 175, 400), shapely.box(175, -50, 400, 400)]
REGIONS = geopandas.GeoDataFrame({"name": ["west", "east"]}, geometry=HALVES)
ISLAND = geopandas.GeoDataFrame(geometry=[shapely.box(160, 60, 190, 290)])
FAMILIES = (
    *("lognormal", "gamma", "gengamma", "tweedie", "negbin", "negbin1", "delta-lognormal", "delta-gamma"),
    *("delta-negbin", "poisson-link-gamma", "poisson-link-lognormal"),
)
METHODS: tuple[dict[str, Any], ...] = (
    *[{"method": "glm"}] * 3,
    {"method": "glm", "grid": None},  # without positions
    {"method": "adhoc", "strata": "zone", "grid": None},
    {"method": "adhoc", "strata": REGIONS},
    {"method": "cluster", "strata_count": 3},
    {"method": "binary", "strata_count": 2},
    {"knots": 12, "knot_placement": "uniform"},
    {"knots": 12, "knot_placement": "uniform", "spatiotemporal": "ar1", "separate_ranges": True},
    {"knots": 12, "knot_placement": "uniform", "spatiotemporal": "off", "barrier": ISLAND},
    {"knots": 12, "knot_placement": "uniform", "spatiotemporal": "off", "method": "preferential"},
)
TERMS: tuple[dict[str, Any], ...] = (
    {"covariates": "gear + sst"},
    {"covariates": "gear + s(sst, k=4) + (1|vessel)", "at": "gear=net,sst=15"},
    {"covariates": "gear + (1|vessel) + (1|trip)", "average": "gear(net=0.3,hook=0.7)"},
    {"covariates": "gear + factor(year):gear", "average": "gear"},
    {"covariates": "gear + (1|year:gear) + (1|vessel)", "average": "gear,vessel"},
    {"covariates": "gear + (1|trip) + (1|vessel)", "at": "vessel=V1"},
)
TIMES: tuple[dict[str, Any], ...] = (
    *[{}] * 2,
    {"time_step": "quarter"},
    {"time_step": "quarter", "time_effects": "step"},
    {"time_step": "quarter", "time_effects": "ar1"},
    {"time_effects": "rw", "years_ahead": 1},
)
EXTRAS: tuple[dict[str, Any], ...] = (
    {"regions": REGIONS},
    {"dispersion": "gear"},
    {"weights": "w"},
    {"weights": "1/n", "weight_cell": 100},
    {"reml": True},
    {"category": "age"},
    {"peels": 1},
)


def choose(rng: np.random.Generator) -> dict[str, Any]:
    options: dict[str, Any] = {"family": str(rng.choice(FAMILIES)), "grid": GRID, "workers": 1}
    for choices in (METHODS, TERMS, TIMES):
        options |= choices[rng.integers(len(choices))]
    for extra in EXTRAS:
        needs_positions = "regions" in extra or "weight_cell" in extra
        if rng.random() < 0.3 and not (needs_positions and options["grid"] is None):
            options |= extra
    return options


def logbook(rng: np.random.Generator, options: dict[str, Any]) -> pd.DataFrame:
    """Every year has the same mean density, apart from `TREND`. The last vessels fish only in the last years."""
    family, trip = options["family"], np.arange(RECORDS) // 3
    year = rng.choice(TREND.index, RECORDS)[trip]
    vessel = (rng.integers(4, size=RECORDS)[trip] + year - 2001) % 8
    records = GRID.loc[rng.integers(len(GRID), size=RECORDS), ["x", "y"]].assign(
        year=year,
        month=rng.choice([2, 5, 8], RECORDS)[trip],
        vessel=[f"V{number}" for number in vessel],
        trip=[f"T{number}" for number in trip],
        gear=rng.choice(["net", "hook"], RECORDS, p=[0.6, 0.4]),
        sst=rng.normal(14, 2, RECORDS),
        effort=rng.uniform(0.8, 1.25, RECORDS),
        w=rng.uniform(0.5, 1.5, RECORDS),
    )
    pattern = 0.5 * np.sin(records["x"] / 70) + 0.3 * np.cos(records["y"] * np.pi / 200 + 2 * year)
    power = (
        rng.normal(0, 0.15, 8)[vessel] + rng.normal(0, 0.25, RECORDS)[trip] + 0.4 * (records["gear"] == "net")
    )
    mean = 4 * records["effort"] * TREND[year].to_numpy() * np.exp(pattern + power)

    def caught(share: float) -> np.ndarray:
        amount = rng.gamma(4, share * mean / 4)
        if "negbin" in family:
            return rng.poisson(amount)
        return amount if family in FAMILIES[:3] else amount * (rng.random(RECORDS) < 0.75)

    if options["grid"] is None:
        records = records.assign(zone=np.where(records["x"] < 175, "west", "east")).drop(columns=["x", "y"])
    if "category" in options:
        return pd.concat([records.assign(age=age, catch=caught(share)) for age, share in enumerate([1, 0.5])])
    return records.assign(catch=caught(1))


def differs(one: Any, other: Any, tolerance: float) -> bool:
    return not np.allclose(one, other, rtol=tolerance, atol=0, equal_nan=True)


def faults_of_tables(result: cpuekit.Standardization) -> Iterator[str]:
    tables, index = result.tables, result.index.set_index("year")
    if "index_by_step" in tables:
        means = tables["index_by_step"].groupby("year")["total"].mean()
        if differs(means, index["total"], 1e-8):
            yield "a year's total is not the mean of its steps"
    for name in {"index_by_region", "composition"} & set(tables):
        if differs(tables[name].groupby("year")["total"].sum(), index["total"], 1e-8):
            yield f"{name} does not sum to the total"
    if differs(np.diag(tables["index_covariance"].iloc[:, 1:]), index["total_se_log"] ** 2, 1e-8):
        yield "the covariance does not give the standard errors"
    errors = np.log(index["index"] / TREND).dropna()
    if not ((errors - errors.mean()).abs() < 5 * index["se_log"][errors.index] + 0.1).all():
        yield "the index is far from the truth"


def faults_of_prediction(result: cpuekit.Standardization) -> Iterator[str]:
    """Each cell's error comes from stored entries of the inverse Hessian, and a sum's error from a solve."""
    fit, cells = result._fit, result.predict()
    density = Density(fit, fit.setup.cells(**fit.setup.steps.to_dict("records")[-1]))
    solved = covariance(fit, density.gradients(np.diag(1 / density.value))).diagonal()
    if differs(cells["se_log"].iloc[-len(solved) :], np.sqrt(solved), 1e-6):
        yield "the cells' standard errors differ from those of a solve"
    steps = len(fit.setup.steps) / fit.setup.steps["year"].nunique()
    sums = (cells["area"] * cells["density"]).groupby(cells["year"]).sum() / steps
    assert result._analysis.abundance is not None
    if differs(
        sums[fit.setup.years] * result._analysis.abundance.correction, result._analysis.totals.total, 1e-8
    ):
        yield "the predictions do not sum to the total"


def faults(records: pd.DataFrame, options: dict[str, Any], folder: Path) -> Iterator[str]:
    result = cpuekit.standardize(records, **options)
    yield from faults_of_tables(result)
    single = next(iter(result.categories.values()), result)
    yield from faults_of_prediction(single)
    if not result.converged:
        return
    columns = ["total", "se_log"]
    result.save(folder / "fit")
    loaded = cpuekit.load_fit(folder / "fit")
    if differs(loaded.index[columns], result.index[columns], 2e-3) or set(loaded.tables) != set(
        result.tables
    ):
        yield "the loaded fit differs"
    again = next(iter(loaded.categories.values()), loaded).predict(options["grid"])
    if differs(again[["density", "se_log"]], single.predict()[["density", "se_log"]], 2e-3):
        yield "the loaded fit predicts differently"
    unit = 1 if "negbin" in options["family"] else 1000
    changed = records.iloc[::-1].assign(
        catch=lambda own: own["catch"] * unit, effort=lambda own: own["effort"] * 7
    )
    changed = changed.assign(year=changed["year"] + 13, trip=changed["trip"].str[::-1])
    without_peels: dict[str, Any] = options | {"peels": 0}
    other = cpuekit.standardize(changed, **without_peels).index
    if differs(other[columns] * [7 / unit, 1], result.index[columns], 5e-3):
        yield "the order, the units or the names of the records change the result"


def main(first: int = 0, count: int = 100) -> bool:
    failed = False
    for seed in range(first, first + count):
        rng = np.random.default_rng(seed)
        options = choose(rng)
        try:
            with tempfile.TemporaryDirectory() as folder:
                found = list(faults(logbook(rng, options), options, Path(folder)))
        except cpuekit.InputError as error:
            print(seed, "refused:", error, flush=True)
            continue
        except Exception:
            found = [traceback.format_exc()]
        shown = {name: "given" if isinstance(own, pd.DataFrame) else own for name, own in options.items()}
        print(seed, *([*found, shown] if found else ["passed"]), flush=True)
        failed |= bool(found)
    return failed


if __name__ == "__main__":
    logging.getLogger("cpuekit").setLevel(logging.ERROR)
    sys.exit(main(*map(int, sys.argv[1:])))
