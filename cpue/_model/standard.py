"""What the index is of: the catchability values that --at holds, and the levels that --average averages over."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, suggest
from cpue._common.wording import quoted
from cpue._formula.factors import level_label, sort_levels
from cpue._formula.values import is_numeric

HELD = "_held "  # starts the name of a column that gives each row its own standard value of a variable
_AVERAGE_FORM = 'Write it as in "month,gear" or "month,area(north=0.89,south=0.11)".'
_AT_FORM = 'Write it as in "gear=trawl,hbf=12".'


@dataclass(frozen=True)
class Standard:
    """Values as the records hold them. The weights of each variable's levels sum to 1."""

    at: Mapping[str, Any] = field(default_factory=dict)
    average: Mapping[str, Mapping[Any, float]] = field(default_factory=dict)

    @classmethod
    def learn(cls, average: object, at: object, records: pd.DataFrame) -> "Standard":
        return cls(
            {name: _held_value(records[name], value) for name, value in parse_at(at).items()},
            {name: _weights(records[name], own) for name, own in parse_average(average).items()},
        )

    @property
    def variables(self) -> frozenset[str]:
        return frozenset([*self.at, *self.average])

    @property
    def count(self) -> int:
        """The number of combinations of averaged levels."""
        return math.prod(map(len, self.average.values()))

    @cached_property
    def weights(self) -> np.ndarray:
        return np.array(
            [math.prod(own) for own in product(*(w.values() for w in self.average.values()))], float
        )

    @cached_property
    def _combinations(self) -> pd.DataFrame:
        return pd.DataFrame(product(*self.average.values()), columns=[HELD + name for name in self.average])

    def at_combinations(self, cells: pd.DataFrame, numbers: np.ndarray) -> pd.DataFrame:
        """The cells, each at the combination that has its number."""
        columns = {str(name): own.to_numpy()[numbers] for name, own in self._combinations.items()}
        return cells.assign(**columns) if columns else cells

    def expand(self, cells: pd.DataFrame, numbers: np.ndarray) -> pd.DataFrame:
        """All the cells at each of these combinations in turn."""
        if not self.average:
            return cells
        repeated = cells.iloc[np.tile(np.arange(len(cells)), len(numbers))].reset_index(drop=True)
        return self.at_combinations(repeated, np.repeat(numbers, len(cells)))


def parse_at(given: object) -> dict[str, Any]:
    if given is None or isinstance(given, Mapping):
        return {str(name): value for name, value in (given or {}).items()}
    if not isinstance(given, str):
        raise InputError(f"--at takes text or a mapping, not {type(given).__name__}. {_AT_FORM}")
    pairs = [_pair(item, "--at", _AT_FORM) for item in _items(given, "--at", _AT_FORM)]
    for name in (name for name, value in pairs if value is None):
        raise InputError(f"--at gives no value for {quoted(name)}. {_AT_FORM}")
    return _once(pairs, "--at")


def parse_average(given: object) -> dict[str, dict[str, Any] | None]:
    """Each variable's levels with their weights, or None for all its levels."""
    if given is None or isinstance(given, Mapping):
        return {str(name): _levels(str(name), own) for name, own in (given or {}).items()}
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"--average takes the names of factors, not {quoted(given)}. {_AVERAGE_FORM}")
    pairs: list[tuple[str, Any]] = []
    for item in (item for text in texts for item in _items(text, "--average", _AVERAGE_FORM)):
        item = re.sub(r"^(?:as\.)?factor\(([^(),=]+)\)", r"\1", item)
        match = re.fullmatch(r"(`[^`]+`|[^()=]+?)\s*(?:\((.*)\))?", item, re.DOTALL)
        if match is None:
            raise InputError(f"--average cannot read {quoted(item)}. {_AVERAGE_FORM}")
        name, levels = _unquoted(match[1]), None
        if match[2] is not None:
            inside = _items(match[2], "--average", _AVERAGE_FORM)
            levels = _once([_pair(own, "--average", _AVERAGE_FORM) for own in inside], "--average")
        pairs.append((name, _levels(name, levels)))
    return _once(pairs, "--average")


def _levels(name: str, given: object) -> dict[str, Any] | None:
    if given is None or given is True:
        return None
    if isinstance(given, Sequence) and not isinstance(given, str):
        given = dict.fromkeys(given)
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"--average needs levels of {name}, or their weights, not {quoted(given)}.")
    if all(weight is None for weight in given.values()):
        return dict.fromkeys(map(level_label, given))
    for level, weight in given.items():
        if not 0 <= _number(weight) < math.inf:
            found = "none" if weight is None else quoted(weight)
            raise InputError(
                f"In --average, the weight of {name} {level_label(level)} must be a number of zero or more, and it "
                f"is {found}. Give every level a weight, or give none."
            )
    return {level_label(level): _number(weight) for level, weight in given.items()}


def _weights(column: pd.Series, given: Mapping[str, float | None] | None) -> dict[Any, float]:
    known = levels_of(column)
    if given is None:
        return dict.fromkeys(known.values(), 1 / len(known))
    pairs = [(_level(column, known, label), 1.0 if own is None else own) for label, own in given.items()]
    weights = _once(pairs, "--average")
    if not (total := sum(weights.values())):
        raise InputError(f"In --average, every weight of {column.name} is zero. Make one positive.")
    return {level: weight / total for level, weight in weights.items() if weight}


def levels_of(column: pd.Series) -> dict[str, Any]:
    """The distinct values by their labels, in order."""
    found = {level_label(value): value for value in column.dropna().drop_duplicates().tolist()}
    return {label: found[label] for label in sort_levels(list(found))}


def _held_value(column: pd.Series, value: object) -> Any:
    if not is_numeric(column):
        return _level(column, levels_of(column), level_label(value))
    if not math.isfinite(_number(value)):
        raise InputError(f"In --at, {column.name} takes a number, not {quoted(value)}.")
    return _number(value)


def _level(column: pd.Series, known: Mapping[str, Any], label: str) -> Any:
    if label not in known and is_numeric(column) and math.isfinite(_number(label)):
        label = level_label(_number(label))
    alike = [label] if label in known else [own for own in known if own.casefold() == label.casefold()]
    if len(alike) != 1:
        raise InputError(f"No record has {column.name} {quoted(label)}. {suggest(label, list(known))}")
    return known[alike[0]]


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _items(text: str, flag: str, form: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes. A quote opens only where a name begins."""
    items, depth, quote = [""], 0, ""
    for char in text:
        if quote:
            quote = "" if char == quote else quote
        elif char in "'\"`" and items[-1].rstrip()[-1:] in ("", "=", "(", ","):
            quote = char
        elif char == "," and not depth:
            items.append("")
            continue
        else:
            depth += (char == "(") - (char == ")")
        items[-1] += char
    if depth or quote or not all(item.strip() for item in items):
        raise InputError(f"{flag} cannot read {quoted(text)}. {form}")
    return [item.strip() for item in items]


def _pair(item: str, flag: str, form: str) -> tuple[str, str | None]:
    match = re.fullmatch(r"""('[^']*'|"[^"]*"|`[^`]*`|[^=]+?)\s*(?:==?\s*(.+))?""", item, re.DOTALL)
    if match is None:
        raise InputError(f"{flag} cannot read {quoted(item)}. {form}")
    return _unquoted(match[1]), match[2] and _unquoted(match[2])


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"`" else text


def _once(pairs: Sequence[tuple[Any, Any]], flag: str) -> dict[Any, Any]:
    found: dict[Any, Any] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"{flag} names {quoted(level_label(name))} twice. Remove one.")
        found[name] = value
    return found
