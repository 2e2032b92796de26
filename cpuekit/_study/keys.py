"""The keys of a step, which are its command's declared options, and the TOML values that each takes."""

import collections.abc
import functools
import math
import os
import typing
from typing import Any

from cpue._common.options import REQUIRED, Option, alternatives, declared
from cpue._common.spelling import KNOWN
from cpue._options.reading import LogbookSource
from cpuekit._commands import ANALYSES

REFUSED = {
    "scheduler": "A study file is shared, so it cannot name an address. To use a cluster, run that command alone.",
    "workers": "That depends on the machine: give --workers to `cpuekit run`.",
    "out": "A step writes to the folder of its own name: give --out to `cpuekit run`.",
    "checkpoint": "A simulation resumes from the step's own folder. Remove the key.",
    **dict.fromkeys(["report", "no_report"], "To write only the tables, give --no-report to `cpuekit run`."),
}
_LISTS = (collections.abc.Sequence, collections.abc.Iterable, list, tuple)
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}
_LOGBOOK = Option("FILE", "The logbook.", name="logbook", annotation=LogbookSource, default=REQUIRED)


@functools.cache
def keys_of(name: str) -> dict[str, Option]:
    command = ANALYSES[name]
    keys = {"logbook": _LOGBOOK} if command.reading else {}
    keys |= declared(*command.fitting, *command.reading, *command.writing)
    KNOWN.update(keys)
    return {key: own for key, own in keys.items() if key not in REFUSED}


def wanted(key: Option) -> str:
    return " or ".join(dict.fromkeys(filter(None, map(_wording, key.kinds))))


def is_a(value: Any, annotation: Any) -> bool:
    return any(_is_one(value, kind) for kind in alternatives(annotation))


def _origin(kind: Any) -> Any:
    return typing.get_origin(kind) or kind


def _is_one(value: Any, kind: Any) -> bool:
    origin, inner = _origin(kind), typing.get_args(kind)
    if origin is os.PathLike:
        return isinstance(value, str)
    if origin in _LISTS:
        return isinstance(value, list) and bool(value) and all(is_a(own, inner[0]) for own in value)
    if origin is collections.abc.Mapping:
        if not isinstance(value, dict):
            return False
        return inner[1] is object or (bool(value) and all(is_a(own, inner[1]) for own in value.values()))
    if origin is float:
        return type(value) is int or (type(value) is float and math.isfinite(value))
    return type(value) is origin


def _wording(kind: Any) -> str | None:
    origin = _origin(kind)
    if origin is os.PathLike:
        return _WORDS[str]
    if origin in _LISTS:
        return "a list of such values"
    return "a table" if origin is collections.abc.Mapping else _WORDS.get(origin)
