"""Evaluate filters and the arithmetic of formulas on a frame, without running any of the user's code.

As in R, a missing value makes a comparison missing, and `and`, `or` and `not` carry that through.
"""

import operator
from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._formula.names import find, resolve
from cpue._formula.parser import parse
from cpue._formula.tree import COMPARISONS, Node

_COMPARE = dict(
    zip(
        COMPARISONS,
        (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne),
        strict=True,
    )
)
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    **{"%%": np.mod, "%/%": np.floor_divide, "pmin": np.minimum, "pmax": np.maximum},
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log10", "log2", "log1p", "floor")},
    **{"sin": np.sin, "cos": np.cos, "tan": np.tan, "ceiling": np.ceil},
    "log": lambda x, base=np.e: np.log(x) / np.log(base),
    "round": lambda x, digits=0.0: np.round(x * 10.0**digits) / 10.0**digits,
}
_ARGUMENT_COUNTS = {
    **{name: (1,) for name in (*_ARITHMETIC, "I", "is.na", "as.numeric") if name[0].isalpha()},
    **{"log": (1, 2), "round": (1, 2), "pmin": (2,), "pmax": (2,), "ifelse": (3,)},
}
_SECOND_ARGUMENTS = {"log": "base", "round": "digits"}
_CONSTANTS = {"pi": np.pi, "TRUE": 1.0, "FALSE": 0.0}
_TRUTH_WORDS = {
    **dict.fromkeys(("TRUE", "True", "true", "T"), 1.0),
    **dict.fromkeys(("FALSE", "False", "false", "F"), 0.0),
    "NA": np.nan,
}


class _Value(NamedTuple):
    kind: str  # "number", "logical" (0, 1 or NaN), "text" or "date"
    data: Any
    label: str = ""  # a column's name, or a constant as typed
    constant: bool = False


def read(text: str) -> Node:
    """The tree of a filter or of arithmetic on columns."""
    try:
        return checked(parse(text))
    except InputError as error:
        shown = text if len(text) <= 120 else text[:117] + "..."
        raise InputError(f'Cannot read the expression "{shown}": {error}') from None


def checked(tree: Node, also: tuple[str, ...] = ()) -> Node:
    """Refuse what cannot be evaluated. `also` names more functions of one argument."""
    counts, operands = _ARGUMENT_COUNTS | dict.fromkeys(also, (1,)), list(tree.children)
    if tree.has_operator(":") or tree.is_call("c"):
        raise InputError(f"The list {tree} can only follow %in%, as in month %in% 8:11.")
    if tree.has_operator("~") or (tree.kind, tree.name) == ("prefix", "~"):
        raise InputError("'~' is not expected there. For 'not', write !.")
    if tree.kind == "named":
        raise InputError(f"The argument '{tree}' is not supported here. To compare two values, write ==.")
    if tree.kind == "call":
        if tree.name not in counts:
            raise InputError(f"The function '{tree.name}' is not allowed. {suggest(tree.name, counts)}")
        if len(operands) not in counts[tree.name]:
            allowed = " or ".join(map(str, counts[tree.name]))
            raise InputError(f"{tree.name}() takes {allowed} argument(s), not {len(operands)}.")
        if operands[1:] and (operands[1].kind, operands[1].name) == (
            "named",
            _SECOND_ARGUMENTS.get(tree.name),
        ):
            operands[1] = operands[1].children[0]
    for sign, operand in zip_longest(("", *tree.operators), operands):
        for member in _members(operand) if sign == "%in%" else filter(None, [operand]):
            for part in member.children if sign == "%in%" and member.operators == (":",) else [member]:
                checked(part, also)
    return tree


def variables(text: str) -> list[str]:
    """The columns that `text` names, in order of first use."""
    return list(read(text).variables)


def evaluate(expression: str | Node, frame: pd.DataFrame) -> np.ndarray:
    """One value for each row: floats, text, or booleans (0, 1 and NaN if a condition is ever missing)."""
    value = _run(expression, frame)
    data = np.array(np.broadcast_to(np.asarray(value.data), len(frame)))
    return data.astype(bool) if value.kind == "logical" and not np.isnan(data).any() else data


def matches(expression: str | Node, frame: pd.DataFrame) -> np.ndarray:
    """The rows for which the condition is true, and so not those for which it is missing."""
    return np.broadcast_to(_truth(_run(expression, frame)) == 1, len(frame)).copy()


def _run(expression: str | Node, frame: pd.DataFrame) -> _Value:
    tree = read(expression) if isinstance(expression, str) else expression
    try:
        with np.errstate(all="ignore"):
            return _value(tree, frame)
    except InputError as error:
        raise InputError(f'In "{str(expression)[:120]}": {error}') from None


def _value(tree: Node, frame: pd.DataFrame) -> _Value:
    if not tree.children:
        return _load(tree, frame)
    if tree.kind != "infix":
        values = [_value(child, frame) for child in tree.children]
        if tree.kind == "named" or tree.name == "+":
            return values[0]
        return _Value("number", -_numbers(values[0])) if tree.name == "-" else _apply(tree.name, values)
    result = left = _value(tree.children[0], frame)
    for place, (sign, operand) in enumerate(zip(tree.operators, tree.children[1:], strict=True)):
        if sign == "%in%":
            result = _Value("logical", _is_among(result, _members(operand), frame))
            continue
        right = _value(operand, frame)
        if place and sign in COMPARISONS:  # a < b < c is a < b and b < c
            result = _apply("&", [result, _apply(sign, [left, right])])
        else:
            result = _apply(sign, [result, right])
        left = right
    return result


def _members(tree: Node) -> tuple[Node, ...]:
    return tree.children if tree.is_call("c") else (tree,)


def _is_among(value: _Value, members: Iterable[Node], frame: pd.DataFrame) -> np.ndarray:
    """Never missing, as in R: a missing value is in no list, unless the list holds NA."""
    found = np.zeros(1, bool)
    for member in members:
        if member.operators == (":",):
            first, last = (_numbers(_value(end, frame)) for end in member.children)
            x = _text_as_numbers(value) if value.kind == "text" else _numbers(value)
            inside = (x >= np.minimum(first, last)) & (x <= np.maximum(first, last))
            found = found | (inside & ((x - first) % 1 == 0))
        elif member == Node("column", "NA") and "NA" not in frame:
            found = found | pd.isna(value.data)
        else:
            found = found | (_compare("==", value, _value(member, frame)) == 1)
    return found.astype(float)


def _load(leaf: Node, frame: pd.DataFrame) -> _Value:
    if leaf.kind in ("number", "constant"):
        number = float(_CONSTANTS.get(leaf.name, leaf.name))
        return _Value("number", np.array([number]), leaf.typed or f"{number:g}", constant=True)
    if leaf.kind == "text":
        return _Value("text", pd.Categorical([leaf.name]), leaf.name, constant=True)
    if leaf.name in ("T", "F") and find(leaf.name, frame.columns) is None:  # R's short forms
        return _Value("number", np.array([_TRUTH_WORDS[leaf.name]]), leaf.name, constant=True)
    column = frame[resolve(leaf.name, frame.columns)]
    if pd.api.types.is_datetime64_any_dtype(column):
        return _Value("date", column.dt.tz_localize(None).to_numpy("datetime64[s]"), leaf.name)
    if pd.api.types.is_numeric_dtype(column):
        kind = "logical" if pd.api.types.is_bool_dtype(column) else "number"
        return _Value(kind, column.to_numpy(float, na_value=np.nan), leaf.name)
    names = pd.Categorical(column)
    return _Value("text", names if names.categories.inferred_type == "string" else _as_text(names), leaf.name)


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
    if name == "ifelse":
        return _choose(_truth(first), values[1], values[2])
    if name in _COMPARE:
        truth = _compare(name, first, values[1])
    elif name == "is.na":
        truth = pd.isna(first.data).astype(float)
    elif name == "!":
        truth = 1 - _truth(first)
    else:
        left, right = map(_truth, values)
        settles = float(name != "&")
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


def _as_logical(value: _Value) -> _Value:
    """A column of TRUE and FALSE, as R or pandas writes it to a file. Any other value stays as it is."""
    if value.kind != "text" or value.constant or not set(value.data.categories) <= _TRUTH_WORDS.keys():
        return value
    truths = np.array([*map(_TRUTH_WORDS.get, value.data.categories), np.nan])
    return _Value("logical", truths[value.data.codes], value.label)


def _truth(value: _Value) -> np.ndarray:
    value = _as_logical(value)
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
    if {left.kind, right.kind} == {"text", "number"}:
        left, right = _as_logical(left), _as_logical(right)
    kinds, equality = {left.kind, right.kind}, name in ("==", "!=")
    if "date" in kinds:
        a, b = _dates(left), _dates(right)
    elif equality and "text" in kinds and all(v.kind == "text" or v.constant for v in (left, right)):
        # A number that is compared with text is taken as typed, so that vessel == 007 does not find vessel 7.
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
