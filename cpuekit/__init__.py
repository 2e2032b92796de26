"""From fishing logbooks to abundance indices, stock status and catch advice.

The functions of `cpue`, `assess` and `simulate` in one place, and `run_study`.
"""

import importlib.util
from typing import TYPE_CHECKING

if (_found := importlib.util.find_spec("cpue")) and _found.submodule_search_locations is None:
    raise ImportError(f"Your own '{_found.origin}' hides cpuekit's package `cpue`. Give yours another name.")

from cpue._common.exports import on_first_use
from cpue._common.version import __version__ as __version__

__all__ = [
    "Comparison",
    "InputError",
    "Logbook",
    "Standardization",
    "assess",
    "check",
    "closed_loop",
    "compare",
    "load_fit",
    "read_logbook",
    "run_study",
    "seasonal",
    "simulate",
    "simulate_logbook",
    "standardize",
    "steepness",
    "stock_synthesis_rows",
    "two_age",
]

if TYPE_CHECKING:
    from assess import production as assess
    from assess import seasonal, steepness, stock_synthesis_rows, two_age
    from cpue import (
        Comparison,
        InputError,
        Logbook,
        Standardization,
        check,
        compare,
        load_fit,
        read_logbook,
        standardize,
    )
    from cpuekit._study.api import run_study
    from simulate import closed_loop
    from simulate import logbook as simulate_logbook
    from simulate import study as simulate
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        dict.fromkeys(__all__, "cpue")
        | dict.fromkeys(["seasonal", "steepness", "stock_synthesis_rows", "two_age"], "assess")
        | {
            "assess": "assess:production",
            "closed_loop": "simulate",
            "simulate": "simulate:study",
            "simulate_logbook": "simulate:logbook",
            "run_study": "cpuekit._study.api",
        },
    )
