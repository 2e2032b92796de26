"""An age model's estimate and draws, as stock.json holds them for a closed loop."""

from dataclasses import fields
from typing import Any

import numpy as np

from assess._age.fit import AgeFit, History
from assess._age.seasonal.biology import Schedule
from assess._age.stock import Stock
from assess._age.two_age.stock import TwoAgeStock

MOST_DRAWS = 1000


def stock_values(stock: Stock) -> dict[str, Any]:
    values = {field.name: getattr(stock, field.name) for field in fields(stock)}  # type: ignore[arg-type]
    return {name: own._asdict() if isinstance(own, Schedule) else own for name, own in values.items()}


def stock_record(fit: AgeFit, last_catch: float) -> dict[str, Any]:
    """The stock in the year after its last catch. `draws` has a row a draw of each value that differs."""
    best = _rows(fit.best, 0)
    record = {
        "format": 1,
        "model": "two-age" if isinstance(fit.best.stock, TwoAgeStock) else "seasonal",
        "state": best.pop("state"),
        "stock": stock_values(fit.best.stock) | best,
        "previous_catch": last_catch,
    }
    return record | ({"draws": _rows(fit.draws, slice(MOST_DRAWS))} if fit.draws else {})


def _rows(history: History, rows: int | slice) -> dict[str, Any]:
    values = {name: getattr(history.stock, name) for name in history.stock.PER_DRAW} | {
        "state": history.state
    }
    return {name: own[rows] for name, own in values.items() if np.ndim(own)}
