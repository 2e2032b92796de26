"""Checking the public functions' arguments, and describing them for fit.json."""

import os
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, check_choice
from cpue._common.index import Index


def whole_number(flag: str, value: Any, least: int = 0) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"--{flag} is {value!r}. Give a whole number, {least} or more.")
    return int(value)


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


def describe_source(source: Any) -> str | None:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return None if source is None else f"a {type(source).__name__}"


def without_tables(option: Any) -> Any:
    if isinstance(option, Mapping):
        return {key: without_tables(value) for key, value in option.items()}
    if isinstance(option, list | tuple):
        return [without_tables(value) for value in option]
    return "(a table in memory)" if isinstance(option, pd.DataFrame | pd.Series | Index) else option
