"""The decorator of public functions. It checks the arguments, and spells options in messages as Python does."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from cpue._common.errors import InputError, check_choice
from cpue._common.options import declared
from cpue._common.spelling import KNOWN, called_from, respell

_P = ParamSpec("_P")
_R = TypeVar("_R")


def public(*declarations: type) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Decorate a public function or method whose keywords these declare. Their help joins its docstring."""
    options = declared(*declarations)
    KNOWN.update(options)

    def decorate(function: Callable[_P, _R]) -> Callable[_P, _R]:
        parameters = inspect.signature(function).parameters
        known = [name for name, own in parameters.items() if own.kind is not own.VAR_KEYWORD]

        @functools.wraps(function)
        def checked(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
            try:
                for name, value in keywords.items():
                    check_choice("option", name, [*known, *options])
                    if name in options:
                        options[name].check(value)
                return function(*arguments, **keywords)
            except InputError as error:
                error.args = (respell(str(error), options),)
                raise

        if options:
            with called_from("python"):
                lines = [respell(f"{name}: {own.help}", options) for name, own in options.items()]
            wrapped = (
                textwrap.fill(line, 110, initial_indent="    ", subsequent_indent=" " * 8) for line in lines
            )
            checked.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Args:", *wrapped])
        return checked

    return decorate
