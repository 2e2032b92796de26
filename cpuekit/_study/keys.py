"""The keys of a step. They are read from the signatures of the public functions, so they cannot drift."""

import collections.abc
import functools
import inspect
import math
import os
import types
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import cpuekit

COMMANDS = ("standardize", "compare", "simulate", "steepness", "assess", "two-age", "seasonal", "closed-loop")
REFUSED = {
    "scheduler": "A study file travels, so it names no address. Run that command by itself to use a cluster.",
    "workers": "That depends on the machine: give --workers to `cpuekit run`.",
    "out": "A step writes to the folder of its own name: give --out to `cpuekit run`.",
    "checkpoint": "A simulation resumes from the step's own folder. Remove the key.",
    "report": "Give --no-report to `cpuekit run` for the tables alone.",
    "no_report": "Give --no-report to `cpuekit run` for the tables alone.",
}
_LISTS = (collections.abc.Sequence, collections.abc.Iterable, list, tuple)
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


@dataclass(frozen=True)
class Key:
    """`stage` is what takes the value: "read" the logbook, "fit" or "write"."""

    stage: str
    annotation: Any
    default: Any

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def names_files(self) -> bool:
        return any(_origin(kind) in (os.PathLike, Any) for kind in _alternatives(self.annotation))

    @property
    def wanted(self) -> str:
        words = (_wording(kind) for kind in _alternatives(self.annotation))
        return " or ".join(dict.fromkeys(filter(None, words)))

    def accepts(self, value: Any) -> bool:
        return _is_a(value, self.annotation)


def function_of(command: str) -> Callable[..., Any]:
    return getattr(cpuekit, command.replace("-", "_"))


@functools.cache
def keys_of(command: str) -> dict[str, Key]:
    function = function_of(command)
    keys = _parameters(function, "fit")
    if "logbook" in keys:
        reading = _parameters(cpuekit.read_logbook, "read")
        keys |= {"logbook": reading.pop("source"), **reading}
    if command == "standardize":
        from cpue._report.choices import Choices

        writer: Any = Choices
    else:
        writer = typing.get_type_hints(function)["return"].write
    return {name: key for name, key in (keys | _parameters(writer, "write")).items() if name not in REFUSED}


def takes(command: str, name: str) -> bool:
    """Whether the command's function has this parameter, even if a study file may not set it."""
    return name in inspect.signature(function_of(command)).parameters


def _parameters(function: Any, stage: str) -> dict[str, Key]:
    hints, found = typing.get_type_hints(function), inspect.signature(function).parameters
    return {name: Key(stage, hints[name], own.default) for name, own in found.items() if name != "self"}


def _origin(kind: Any) -> Any:
    return typing.get_origin(kind) or kind


def _alternatives(annotation: Any) -> Iterator[Any]:
    is_union = _origin(annotation) in (typing.Union, types.UnionType)
    yield from typing.get_args(annotation) if is_union else [annotation]


def _is_a(value: Any, annotation: Any) -> bool:
    return any(_is_one(value, kind) for kind in _alternatives(annotation))


def _is_one(value: Any, kind: Any) -> bool:
    origin, inner = _origin(kind), typing.get_args(kind)
    if origin in (os.PathLike, Any):  # of all that an untyped option takes, TOML can hold only a path
        return isinstance(value, str)
    if origin in _LISTS:
        return isinstance(value, list) and bool(value) and all(_is_a(own, inner[0]) for own in value)
    if origin is collections.abc.Mapping:
        if not isinstance(value, dict):
            return False
        return inner[1] is Any or (bool(value) and all(_is_a(own, inner[1]) for own in value.values()))
    if origin is float:
        return type(value) is int or (type(value) is float and math.isfinite(value))
    return type(value) is origin


def _wording(kind: Any) -> str | None:
    origin = _origin(kind)
    if origin in (os.PathLike, Any):
        return _WORDS[str]
    if origin in _LISTS:
        return "a list of such values"
    return "a table" if origin is collections.abc.Mapping else _WORDS.get(origin)
