"""The stocks that a closed loop can start from: examples, and the estimates of any of the three models."""

import json
import re
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess._age.results import History
from assess._age.seasonal import example as seasonal
from assess._age.seasonal.biology import Schedule
from assess._age.seasonal.stock import SeasonalStock
from assess._age.stock import Stock, reference_points, state_at
from assess._age.two_age import example as two_age
from assess._age.two_age.stock import TwoAgeStock
from cpue._common.errors import InputError
from cpue._common.tables.table import read_table
from simulate._closed_loop.production import ProductionStock

KINDS: dict[str, Any] = {"production": ProductionStock, "two-age": TwoAgeStock, "seasonal": SeasonalStock}
PER_DRAW = ("r0", "steepness", "gamma", "harvest_ratio", "deviation_sd", "f_pattern", "yield_pattern")
FORMAT = 1


@dataclass(frozen=True)
class Truth:
    kind: str
    stock: Stock
    state: np.ndarray


def example_truth(kind: str) -> Truth:
    """A simulated saury-like stock at BMSY."""
    stock: Stock
    if kind == "production":
        stock = ProductionStock(r=0.8, k=2.5e6, shape=1.0, fox=False, deviation_sd=0.2)
    else:
        stock = two_age.example_stock() if kind == "two-age" else seasonal.example_stock()
    return Truth(kind, stock, state_at(stock, float(reference_points(stock).bmsy)))


def estimated_truth(best: History) -> Truth:
    """An age model's estimate, in the year after its last catch."""
    values = {field.name: getattr(best.stock, field.name) for field in fields(best.stock)}  # type: ignore[arg-type]
    single = {
        name: value[0] if name in PER_DRAW and np.ndim(value) else value for name, value in values.items()
    }
    kind = next(name for name, stock in KINDS.items() if isinstance(best.stock, stock))
    return Truth(kind, KINDS[kind](**single), best.state[0])


def production_truth(summary: pd.DataFrame, source: str) -> Truth:
    """The posterior medians of a production model, at its last biomass."""
    medians = dict(zip(summary["quantity"], summary["median"], strict=True))
    depletions = sorted(name for name in medians if re.fullmatch(r"B\d{4}/K", str(name)))
    if not depletions or not {"K", "BMSY/K", "HMSY", "tau"} <= set(medians):
        raise InputError(
            f"{source} is not the summary of a production model. Give the folder of `cpuekit assess`, "
            "`cpuekit two-age` or `cpuekit seasonal` as --truth."
        )
    # Medians of r and shape do not make the median curve, so the curve is matched to the reference points.
    shape = _shape_for(medians["BMSY/K"])
    fox = shape < 1e-3
    r = medians["HMSY"] * (1.0 if fox else (1 + shape) / shape)
    stock = ProductionStock(r, medians["K"], max(shape, 1e-3), fox, medians["tau"])
    return _checked(Truth("production", stock, np.array([medians[depletions[-1]] * medians["K"]])), source)


def _shape_for(depletion: float) -> float:
    shapes = np.geomspace(1e-4, 1e3, 20_000)
    return float(np.interp(depletion, np.exp(-np.log1p(shapes) / shapes), shapes))


def truth_record(truth: Truth) -> dict[str, Any]:
    """What stock.json holds."""
    stock = {field.name: getattr(truth.stock, field.name) for field in fields(truth.stock)}  # type: ignore[arg-type]
    if "schedule" in stock:
        stock["schedule"] = stock["schedule"]._asdict()
    return {"format": FORMAT, "model": truth.kind, "stock": stock, "state": truth.state}


def read_truth(path: Path) -> Truth:
    """A stock.json, or a folder of results."""
    if path.is_dir() and not (path / "stock.json").exists():
        table = read_table(path / "summary.csv", wanted=[["quantity"], ["median"]])
        columns = {
            "quantity": table.text(table.require("quantity")),
            "median": table.numbers(table.require("median")),
        }
        return production_truth(pd.DataFrame(columns), table.source)
    file = path / "stock.json" if path.is_dir() else path
    try:
        record = json.loads(file.read_bytes())
        if record["format"] != FORMAT:
            raise ValueError(f"its format is {record['format']}, and this version reads {FORMAT}")
        stock = {name: _numbers(value) for name, value in record["stock"].items()}
        return _checked(
            Truth(record["model"], KINDS[record["model"]](**stock), _numbers(record["state"])), str(file)
        )
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise InputError(
            f"Cannot read a stock from '{file}' ({error}). --template writes a valid one."
        ) from None


def _numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return Schedule(**{name: _numbers(part) for name, part in value.items()})
    numbers = np.asarray(value, dtype=float)
    if not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise ValueError("a value is negative or missing")
    return numbers[()]


def _checked(truth: Truth, source: str) -> Truth:
    with np.errstate(all="ignore"):
        points, year = reference_points(truth.stock), truth.stock.step(truth.state, 0.0)
    one_stock = (
        points.msy.ndim == 0 and year.state.shape == truth.state.shape == truth.stock.equilibrium(0.0).shape
    )
    if not (one_stock and 0.2 < truth.stock.steepness <= 1 and points.msy > 0 and (truth.state > 0).all()):
        raise InputError(
            f"{source} does not describe a stock with a yield. It needs a steepness above 0.2 and at most 1, "
            "and a positive state for each age."
        )
    return truth
