"""How an option is declared. The command, the study file, fit.json and saved fits all follow from that.

A declaration is a frozen dataclass whose fields are made by `option`. It imports no numerical library.
"""

import dataclasses
import functools
import math
import os
import types
import typing
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

from cpue._common.errors import InputError, check_choice, check_whole
from cpue._common.limits import check_limit

_T = TypeVar("_T")
REQUIRED: Any = dataclasses.MISSING


@dataclasses.dataclass(frozen=True)
class Option:
    """One option. `name`, `annotation` and `default` come from its field.

    Attributes:
        topic: its heading in --help.
        choices, least, limit: the values allowed, the least whole number, and a name in `LIMITS`.
        between: bounds that a number must lie strictly between.
        methods: the methods that read it, if not all do.
        repeats: whether its flag may be repeated, which gives a list.
    """

    metavar: str
    help: str
    topic: str = "Options"
    choices: Collection[str] = ()
    least: int = 0
    limit: str | None = None
    between: tuple[float, float] | None = None
    methods: Collection[str] | None = None
    repeats: bool = False
    name: str = ""
    annotation: Any = None
    default: Any = None

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def kinds(self) -> list[Any]:
        return [kind for kind in alternatives(self.annotation) if kind is not types.NoneType]

    @property
    def is_switch(self) -> bool:
        return self.kinds == [bool]

    @property
    def names_files(self) -> bool:
        return any(typing.get_origin(kind) is os.PathLike for kind in self.kinds)

    def is_set(self, value: object) -> bool:
        return value is not None if self.default is None else bool(value != self.default)

    def as_given(self, value: object) -> str:
        """The flag that gives this value."""
        return f"--no-{self.flag[2:]}" if self.is_switch and not value else self.flag

    def check(self, value: Any) -> None:
        if value is None and self.default is None:
            return
        if self.is_switch and type(value).__name__ != "bool":  # NumPy's has that name too
            # Any text is true to Python, so sdmTMB's spatial="off" would leave the field on.
            raise InputError(f"`{self.name}` must be True or False, not {value!r}.")
        if self.kinds == [int]:
            check_whole(self.flag, value, self.least)
        if self.kinds == [float] and (not isinstance(value, Real) or math.isnan(value)):
            raise InputError(f"{self.flag} must be a number, not {value!r}.")
        if self.between and not self.between[0] < value < self.between[1]:
            under = f" and under {self.between[1]:g}" if math.isfinite(self.between[1]) else ""
            raise InputError(f"{self.flag} must be over {self.between[0]:g}{under}, not {value:g}.")
        if self.kinds == [str] and not isinstance(value, str):
            raise InputError(f"{self.flag} takes text, not {type(value).__name__}. {self.help}")
        if self.choices and isinstance(value, str):
            check_choice(self.name if self.metavar == "NAME" else f"{self.flag} value", value, self.choices)
        if self.limit and isinstance(value, Integral):
            check_limit(self.limit, int(value), self.flag)


def option(default: _T, metavar: str, help: str, **about: Any) -> _T:
    """A field of a declaration. `about` takes the other attributes of `Option`."""
    return dataclasses.field(default=default, metadata={"option": Option(metavar, help, **about)})


def topic(heading: str, **shared: Any) -> Callable[..., Any]:
    """`option` for the options under one heading."""
    return functools.partial(option, topic=heading, **shared)


@functools.cache
def declared(*declarations: type) -> dict[str, Option]:
    return {
        field.name: dataclasses.replace(
            field.metadata["option"], name=field.name, annotation=field.type, default=field.default
        )
        for declaration in declarations
        for field in dataclasses.fields(declaration)
        if "option" in field.metadata
    }


def same_as(declaration: type, name: str, **changes: Any) -> Any:
    """A field for an option that another declaration has."""
    own = dataclasses.replace(declared(declaration)[name], **changes)
    return dataclasses.field(default=own.default, metadata={"option": own})


def pick(declaration: type[_T], given: Mapping[str, Any]) -> _T:
    """The declaration with those of the given values that are its own."""
    names = [field.name for field in dataclasses.fields(declaration) if field.init]  # type: ignore[arg-type]
    return declaration(**{name: given[name] for name in names if name in given})


def alternatives(annotation: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def seed_option(default: int) -> int:
    return option(default, "N", "The same seed gives the same results.", topic="Running")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Machine:
    workers: int | None = option(
        None, "N", "Processes to work in; every core by default.", topic="Running", least=1
    )
    scheduler: str | None = option(
        None, "ADDRESS", "A running Dask scheduler to send the fits to.", topic="Running"
    )
