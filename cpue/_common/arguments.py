"""Lists among the public functions' arguments, and the arguments as fit.json records them."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cpue._common.errors import check_choice
from cpue._common.options import declared


def parts(given: Any) -> list[Any]:
    """The items of "a, b", of a collection, or of a single value."""
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    return (
        list(given)
        if isinstance(given, Iterable) and not isinstance(given, np.ndarray)
        else np.ravel(given).tolist()
    )


def chosen_names(what: str, given: Any, known: Iterable[str]) -> list[str]:
    """One or more of the known names, without repeats, in the order given."""
    names = list(dict.fromkeys(str(name).strip() for name in parts(given))) or [""]
    for name in names:
        check_choice(what, name, known)
    return names


def described(given: Mapping[str, Any], *declarations: type) -> dict[str, Any]:
    """The declared options as plain values."""
    return {name: as_recorded(given[name]) for name in declared(*declarations)}


def as_recorded(value: Any) -> Any:
    """An argument as a plain value. A table or result in memory is named by its type."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, dict):
        return {key: as_recorded(own) for key, own in value.items()}
    if isinstance(value, list | tuple | range | set):
        return [as_recorded(own) for own in value]
    return value if isinstance(value, str | int | float | None) else f"a {type(value).__name__}"
