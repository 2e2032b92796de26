"""Messages name an option as its caller wrote it. The source writes flags, and `respell` converts them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from cpue._common.options import Option

Caller = Literal["python", "command", "study"]

KNOWN: dict[str, "Option"] = {}  # every declared option that has been imported
_caller: ContextVar[Caller] = ContextVar("caller", default="python")
_FLAG = re.compile(
    r"cpuekit (?:check|standardize|compare|assess|simulate|two-age|seasonal|closed-loop|run) [^`\n]*"
    r"|(?<![\w-])--(?P<name>[a-z]+\d*(?:-[a-z]+\d*)*)"
    r"""(?:(?P<gap>[ =])(?P<value>"[^"\n]*"|'[^'\n]*'|1/n|-?\w(?:[\w=-]|[.,]-?\w)*))?"""
)


@contextmanager
def called_from(caller: Caller) -> Iterator[None]:
    token = _caller.set(caller)
    try:
        yield
    finally:
        _caller.reset(token)


def respell(message: str, own: Mapping[str, "Option"] | None = None) -> str:
    """`--no-spatial` as `spatial=False` or `spatial = false`. A whole suggested command stays as it is."""
    caller, options = _caller.get(), {**KNOWN, **(own or {})}
    if caller == "command":
        return message

    def spelt(name: str, value: str) -> str:
        return f"`{name}={value}`" if caller == "python" else f"`{name} = {value}`"

    def replaced(found: re.Match[str]) -> str:
        name, value = (found["name"] or "").replace("-", "_"), found["value"]
        rest = f"{found['gap']}{value}" if value else ""
        switch = options.get(name.removeprefix("no_"))
        if name == "no_report" or (switch and switch.is_switch):
            state = str(not name.startswith("no_"))
            return spelt(name.removeprefix("no_"), state if caller == "python" else state.lower()) + rest
        if name not in options and name != "out":
            return found[0]
        if value and (literal := _literal(options.get(name), value, found["gap"])):
            return spelt(name, literal)
        return f"`{name}`{rest}"

    return _FLAG.sub(replaced, message)


def _literal(option: "Option | None", word: str, gap: str) -> str | None:
    """The word after a flag as Python writes it, if it is the flag's value and not the sentence's next word."""
    if option is None:
        return None
    if word[0] in "\"'":
        return word
    if re.fullmatch(r"-?\d+(\.\d+)?", word) and {int, float} & set(option.kinds):
        return word
    is_value = gap == "=" or word in (*option.choices, *option.metavar.split("|"))
    return f'"{word}"' if is_value or re.search(r"[\d=,._A-Z]", word) else None
