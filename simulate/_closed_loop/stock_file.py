"""Reading the stock that an assessment hands to a closed loop, from its result, its folder or a stock.json."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from assess._age.seasonal.biology import Schedule
from assess._age.stock_file import stock_values
from assess._production.stock_file import median_stock
from cpue._common.errors import InputError, suggest
from cpue._common.tables.table import read_table
from simulate._closed_loop.options import TruthSource
from simulate._closed_loop.truths import KINDS, Population, Truth, changed, example_truth, points_of

FORMAT = 1
FEWEST_DRAWS = 20
RULE_KEYS = ("limit", "target", "fraction", "max_change")
SIGNED = ("r", "shape")  # both are negative where BMSY/K is under 1/e


@runtime_checkable
class HasStock(Protocol):
    def _stock_record(self) -> dict[str, Any]: ...


def find_truth(source: TruthSource) -> Truth:
    if isinstance(source, HasStock):
        return _from_record(source._stock_record(), "The assessment")
    if isinstance(source, str) and source in KINDS:
        return example_truth(source)
    if not isinstance(source, str | os.PathLike) or not Path(source).exists():
        raise InputError(
            f"--truth '{source!s:.80}' is neither an example nor a file or folder of results. "
            f"{suggest(str(source), KINDS)}"
        )
    path = Path(source)
    if path.is_dir() and not (path / "stock.json").exists():
        return _from_summary(path)
    file = path / "stock.json" if path.is_dir() else path
    try:
        return _from_record(json.loads(file.read_bytes()), str(file))
    except InputError:
        raise
    except (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise InputError(
            f"Cannot read a stock from '{file}' ({error}). --template writes a valid one."
        ) from None


def editable_record(truth: Truth) -> dict[str, Any]:
    """What stock.json holds, without the draws."""
    record = {
        "format": FORMAT,
        "model": truth.kind,
        "stock": stock_values(truth.estimate.stock),
        "state": truth.estimate.state,
        "previous_catch": truth.previous_catch,
        "simulated": truth.simulated,
        "converged": truth.converged,
    }
    return record | ({"control_rule": truth.control_rule} if truth.control_rule else {})


def _from_summary(folder: Path) -> Truth:
    """The medians in the folder of a production model of version 0.1, which wrote no stock.json."""
    table = read_table(folder / "summary.csv", wanted=[["quantity"], ["median"]])
    medians = dict(
        zip(table.text(table.require("quantity")), table.numbers(table.require("median")), strict=True)
    )
    record = median_stock(medians, table.source)
    with suppress(OSError, ValueError, TypeError, LookupError):
        record["converged"] = json.loads((folder / "fit.json").read_bytes())["converged"]
    return _from_record(record, table.source)


def _from_record(record: Mapping[str, Any], source: str) -> Truth:
    if record["format"] != FORMAT:
        raise ValueError(f"its format is {record['format']}, and this version reads {FORMAT}")
    stock = KINDS[record["model"]](**_arrays(record["stock"]))
    estimate = Population(stock, _array("state", record["state"]))
    _check(estimate, source)
    rule, previous = record.get("control_rule", {}), record.get("previous_catch")
    if unknown := [key for key in rule if key not in RULE_KEYS]:
        raise InputError(
            f"{source}: a closed loop cannot follow `{unknown[0]}` of the control rule. Remove it."
        )
    return Truth(
        record["model"],
        estimate,
        _draws(estimate, _arrays(record["draws"])) if "draws" in record else None,
        {key: float(value) for key, value in rule.items() if value is not None},
        None if previous is None else float(_array("previous_catch", previous)),
        bool(record.get("simulated")),
        record.get("converged") is not False,
    )


def _draws(estimate: Population, values: dict[str, Any]) -> Population:
    state, productivity = values.pop("state"), values.pop("productivity", None)
    if len(state) < FEWEST_DRAWS or state.shape[1:] != estimate.state.shape or not (state > 0).all():
        raise ValueError(f"it needs at least {FEWEST_DRAWS} draws, each with a positive state for each age")
    for name in {*values, *estimate.stock.PER_DRAW}:
        one = np.shape(getattr(estimate.stock, name))
        if name not in estimate.stock.PER_DRAW or (
            name in values and values[name].shape != (len(state), *one)
        ):
            raise ValueError(f"the draws of {name} do not have one row for each draw of the state")
        values.setdefault(name, np.broadcast_to(getattr(estimate.stock, name), (len(state), *one)))
    if productivity is not None and (productivity.ndim != 2 or len(productivity) != len(state)):
        raise ValueError("the draws of productivity do not have one row for each draw of the state")
    return Population(changed(estimate.stock, **values), state, productivity)


def _arrays(values: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: Schedule(**_arrays(own)) if isinstance(own, Mapping) else _array(name, own)
        for name, own in values.items()
    }


def _array(name: str, value: Any) -> Any:
    numbers = np.asarray(value, dtype=float)
    if not (np.isfinite(numbers) & ((numbers >= 0) | (name in SIGNED))).all():
        raise ValueError(f"a value of {name} is negative or missing")
    return numbers[()]


def _check(estimate: Population, source: str) -> None:
    stock, state = estimate.stock, estimate.state
    with np.errstate(all="ignore"):
        points, year, unfished = points_of(stock), stock.step(state, 0.0), stock.equilibrium(0.0)
    one_stock = np.ndim(points.msy) == 0 and year.state.shape == state.shape == unfished.shape
    if not (one_stock and 0.2 < stock.steepness <= 1 and points.msy > 0 and (state > 0).all()):
        raise InputError(
            f"{source} does not describe a stock with a positive MSY. It needs a steepness above 0.2 and at most 1, "
            "and a positive state for each age."
        )
