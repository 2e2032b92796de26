"""From fishing logbooks to abundance indices, stock status and catch advice.

The names below are the whole public API. Each is imported on first use, so that start-up is quick.
"""

import importlib
from types import FunctionType
from typing import Any

from cpue._common.errors import suggests_options
from cpue._common.version import __version__ as __version__

_HOMES = {
    "InputError": "cpue._common.errors",
    "assess": "assess._production.api",
    "standardize": "cpue._standardize.api",
    "load_fit": "cpue._standardize.api",
    "Standardization": "cpue._standardize.result",
    "compare": "cpue._compare.api",
    "Comparison": "cpue._compare.result",
    "Logbook": "cpue._logbook.logbook",
    "read_logbook": "cpue._logbook.logbook",
    "check": "cpue._check.api",
    "steepness": "assess._steepness.api",
    "two_age": "assess._age.api",
    "seasonal": "assess._age.api",
    "closed_loop": "simulate._closed_loop.api",
    "stock_synthesis_rows": "assess._age.export",
    "simulate": "simulate._study.api",
    "simulate_logbook": "simulate._fishery.api",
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
