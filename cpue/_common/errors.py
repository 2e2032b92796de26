"""The one exception that users see, help for wording it, and how warnings reach them."""

import difflib
import functools
import inspect
import logging
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_R = TypeVar("_R")


class InputError(ValueError):
    """Bad input or options. The message gives the cause and the remedy."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them when none is near."""
    by_folded = {str(option).casefold(): str(option) for option in known}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    names = list(by_folded.values())
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def check_choice(what: str, value: str, known: Iterable[str]) -> None:
    """Refuse a value that is not among the known ones."""
    options = list(known)
    if value not in options:
        raise InputError(f"Unknown {what} '{value}'. {suggest(str(value), options)}")


def check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def suggests_options(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Answer a misspelt keyword as the command line answers a misspelt option."""
    known = inspect.signature(function).parameters
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        return function  # it passes its options on, to a function that knows them

    @functools.wraps(function)
    def checked(*arguments: _P.args, **options: _P.kwargs) -> _R:
        for name in options:
            check_choice("option", name, known)
        return function(*arguments, **options)

    return checked


def log_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        logging.getLogger("cpuekit").warning(f"Warning: {warning}")
