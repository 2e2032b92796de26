"""A package's names, imported on first use so that start-up is quick."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

_NEEDS = {
    "cpue": (),
    "assess": ("assess",),
    "simulate": ("assess", "simulate"),
    "cpuekit": ("assess", "simulate"),
}


def check_not_hidden(package: str) -> None:
    """A user's own simulate.py or assess.py would be run in place of our package."""
    for name in _NEEDS[package]:
        found = importlib.util.find_spec(name)
        if found and found.origin and not Path(found.origin).with_name("_options.py").exists():
            raise ImportError(
                f"Your own '{found.origin}' hides cpuekit's package `{name}`. Rename your file, and start "
                "Python again."
            )


def on_first_use(
    package: str, homes: Mapping[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. `homes` gives "module" or "module:other_name" for each name."""

    def get(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        module, _, own = homes[name].partition(":")
        check_not_hidden(module.partition(".")[0])
        found = getattr(importlib.import_module(module), own or name)
        setattr(sys.modules[package], name, found)
        return found

    return get, lambda: list(homes)
