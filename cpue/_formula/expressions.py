"""Evaluate filters and the arithmetic of formulas on a frame, without running any of the user's code.

As in R, a missing value makes a comparison missing, and `and`, `or` and `not` carry that through.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.tables.names import fold
from cpue._formula.expression_parser import COMPARISONS, Step, parse

_COMPARE = dict(
    zip(
        COMPARISONS,
        (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne),
        strict=True,
    )
)
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"%%": np.mod, "%/%": np.floor_divide, "negative": np.negative, "pmin": np.minimum, "pmax": np.maximum},
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log10", "log2", "log1p", "floor")},
    **{"sin": np.sin, "cos": np.cos, "tan": np.tan, "ceiling": np.ceil},
    "log": lambda x, base=np.e: np.log(x) / np.log(base),
    "round": lambda x, digits=0.0: np.round(x * 10.0**digits) / 10.0**digits,
}


class _Value(NamedTuple):
    kind: str  # "number", "logical" (0, 1 or NaN), "text", "date" or "range"
    data: Any
    label: str = ""  # a column's name, or a constant as typed
    constant: bool = False


def variables(text: str) -> list[str]:
    """The columns that `text` names, in order of first use."""
    return list(dict.fromkeys(step.name for step in parse(text) if step.kind == "column"))


def resolve(name: str, columns: Iterable[Any]) -> str:
    """The column that `name` means: itself, or else the only one that differs in case or punctuation."""
    known = [str(column) for column in columns]
    if name in known:
        return name
    alike = [column for column in known if fold(column) == fold(name)]
    if len(alike) != 1:
        raise InputError(f"There is no column '{name}'. {suggest(name, known)}")
    return alike[0]


def evaluate(text: str, frame: pd.DataFrame) -> np.ndarray:
    """One value for each row: floats, text, or booleans (0, 1 and NaN if a condition is ever missing)."""
    value = _run(text, frame)
    data = np.array(np.broadcast_to(np.asarray(value.data), len(frame)))
    return data.astype(bool) if value.kind == "logical" and not np.isnan(data).any() else data


def matches(text: str, frame: pd.DataFrame) -> np.ndarray:
    """The rows for which the condition is true, and so not those for which it is missing."""
    return np.broadcast_to(_truth(_run(text, frame)) == 1, len(frame)).copy()


def _run(text: str, frame: pd.DataFrame) -> _Value:
    stack: list[_Value] = []
    steps = parse(text)
    try:
        with np.errstate(all="ignore"):
            for step in steps:
                if step.kind == "apply":
                    stack[-step.arguments :] = [_apply(step.name, stack[-step.arguments :])]
                else:
                    stack.append(_load(step, frame))
    except InputError as error:
        raise InputError(f'In "{text[:120]}": {error}') from None
    return stack[0]


def _load(step: Step, frame: pd.DataFrame) -> _Value:
    if step.kind == "number":
        return _Value("number", np.array([float(step.name)]), step.name, constant=True)
    if step.kind == "text":
        return _Value("text", pd.Categorical([step.name]), step.name, constant=True)
    column = frame[resolve(step.name, frame.columns)]
    if pd.api.types.is_datetime64_any_dtype(column):
        return _Value("date", column.dt.tz_localize(None).to_numpy("datetime64[s]"), step.name)
    if pd.api.types.is_numeric_dtype(column):
        kind = "logical" if pd.api.types.is_bool_dtype(column) else "number"
        return _Value(kind, column.to_numpy(float, na_value=np.nan), step.name)
    names = pd.Categorical(column)
    return _Value("text", names if names.categories.inferred_type == "string" else _as_text(names), step.name)


def _as_text(values: pd.Categorical) -> pd.Categorical:
    labels = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values.categories]
    return pd.Categorical(np.array([*labels, None], object)[values.codes])


def _apply(name: str, values: list[_Value]) -> _Value:
    first = values[0]
    if name == "I":
        return first
    if name in _ARITHMETIC:
        return _Value("number", _ARITHMETIC[name](*map(_numbers, values)))
    if name == "as.numeric":
        return _Value("number", _text_as_numbers(first) if first.kind == "text" else _numbers(first))
    if name == ":":
        return _Value("range", [_numbers(value) for value in values])
    if name == "ifelse":
        return _choose(_truth(first), values[1], values[2])
    if name in _COMPARE:
        truth = _compare(name, first, values[1])
    elif name == "in":
        truth = np.zeros(1)
        for member in values[1:]:
            truth = np.maximum(truth, _compare("==", first, member))
    elif name == "is.na":
        truth = pd.isna(first.data).astype(float)
    elif name == "not":
        truth = 1 - _truth(first)
    else:
        left, right = map(_truth, values)
        settles = float(name == "or")
        truth = np.where((left == settles) | (right == settles), settles, np.maximum(left, right))
    return _Value("logical", truth)


def _numbers(value: _Value) -> np.ndarray:
    if value.kind in ("number", "logical"):
        return value.data
    holds = "dates" if value.kind == "date" else "text"
    raise InputError(
        f"'{value.label}' holds {holds}, where a number is needed. Compare it by == with a quoted value."
    )


def _text_as_numbers(value: _Value) -> np.ndarray:
    levels = pd.to_numeric(np.asarray(value.data.categories, object), errors="coerce")
    return np.append(np.asarray(levels, float), np.nan)[value.data.codes]


def _truth(value: _Value) -> np.ndarray:
    if value.kind == "logical" or (
        value.kind == "number" and np.isin(value.data[~pd.isna(value.data)], (0, 1)).all()
    ):
        return value.data
    raise InputError(f"'{value.label or 'The value'}' is not a condition. Compare it, as in year >= 2000.")


def _choose(condition: np.ndarray, yes: _Value, no: _Value) -> _Value:
    if yes.kind == no.kind == "text":
        names = np.where(condition == 1, np.asarray(yes.data, object), np.asarray(no.data, object))
        return _Value("text", pd.Categorical(np.where(np.isnan(condition), np.array(None), names)))
    chosen = np.where(condition == 1, _numbers(yes), _numbers(no))
    return _Value("number", np.where(np.isnan(condition), np.nan, chosen))


def _compare(name: str, left: _Value, right: _Value) -> np.ndarray:
    kinds, equality = {left.kind, right.kind}, name in ("==", "!=")
    if right.kind == "range":
        x = _text_as_numbers(left) if left.kind == "text" else _numbers(left)
        low, high = np.minimum(*right.data), np.maximum(*right.data)
        return np.where(np.isnan(x), np.nan, (x >= low) & (x <= high) & ((x - low) % 1 == 0))
    if "date" in kinds:
        a, b = _dates(left), _dates(right)
    elif equality and "text" in kinds and all(v.kind == "text" or v.constant for v in (left, right)):
        # A number beside a name is the name as typed, so that vessel == 007 does not find vessel 7.
        _refuse_number_for_word(left, right)
        _refuse_number_for_word(right, left)
        a, b = _shared_codes(left, right)
    else:
        a, b = _comparable_numbers(left), _comparable_numbers(right)
    return np.where(pd.isna(a) | pd.isna(b), np.nan, _COMPARE[name](a, b))


def _refuse_number_for_word(names: _Value, other: _Value) -> None:
    beside_number = names.kind == "text" and other.kind == "number" and len(names.data.categories)
    if beside_number and np.isnan(_text_as_numbers(names)).all():
        example = names.data.categories[0]
        raise InputError(f"'{names.label}' holds text. Compare it with a quoted value, such as '{example}'.")


def _comparable_numbers(value: _Value) -> np.ndarray:
    if value.kind == "text":
        numbers = _text_as_numbers(value)
        if (np.isnan(numbers) == pd.isna(value.data)).all():
            return numbers
    return _numbers(value)


def _shared_codes(*values: _Value) -> list[np.ndarray]:
    """Both sides as codes into one list of names."""
    sides = [value.data if value.kind == "text" else pd.Categorical([value.label]) for value in values]
    rank = {name: place for place, name in enumerate(sorted({n for side in sides for n in side.categories}))}
    return [np.array([*(rank[name] for name in side.categories), np.nan])[side.codes] for side in sides]


def _dates(value: _Value) -> np.ndarray:
    if value.kind == "date":
        return value.data
    if value.kind == "text" and value.constant and len(value.label) == len("2019-08-31"):
        try:
            return np.array([value.label], "datetime64[D]")
        except ValueError:
            pass
    raise InputError("A date can be compared only with a date in quotes, such as '2019-08-31'.")
