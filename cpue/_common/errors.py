"""The exception for bad input, helpers for its messages, and the logging of warnings."""

import difflib
import logging
from collections.abc import Iterable
from numbers import Integral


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


def log_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        logging.getLogger("cpuekit").warning(f"Warning: {warning}")
