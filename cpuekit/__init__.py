"""From fishing logbooks to abundance indices, stock status and catch advice.

The names below are the whole public API. Each is imported on first use, so that start-up is quick.
"""

import importlib
from types import FunctionType
from typing import Any

from cpue.errors import suggests_options

__version__ = "0.1.0"

_HOMES = {
    "InputError": "cpue.errors",
    "assess": "cpuekit._assess",
    "standardize": "cpuekit._standardize.api",
    "load_fit": "cpuekit._standardize.api",
    "Standardization": "cpuekit._standardize.result",
    "compare": "cpuekit._compare.api",
    "Comparison": "cpuekit._compare.result",
    "Logbook": "cpue.logbook",
    "read_logbook": "cpue.logbook",
    "check": "cpuekit._check.api",
    "steepness": "cpuekit._steepness",
    "two_age": "cpuekit._age",
    "seasonal": "cpuekit._age",
    "closed_loop": "cpuekit._closed_loop",
    "stock_synthesis_rows": "cpuekit._age_export",
    "simulate": "cpuekit._simulate.api",
    "simulate_logbook": "cpuekit._simulate_logbook",
    "run_study": "cpuekit._study.api",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cpuekit' has no attribute '{name}'")
    found = getattr(importlib.import_module(_HOMES[name]), name)
    if isinstance(found, FunctionType):
        found = suggests_options(found)
        found.__module__ = __name__  # so that it can be pickled, for the user's own worker processes
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return __all__
