"""From a logbook to an abundance index."""

from typing import TYPE_CHECKING

from cpue._common.exports import on_first_use

__all__ = [
    "Check",
    "Comparison",
    "InputError",
    "Logbook",
    "Standardization",
    "check",
    "compare",
    "load_fit",
    "read_logbook",
    "standardize",
]

if TYPE_CHECKING:
    from cpue._check.api import Check, check
    from cpue._common.errors import InputError
    from cpue._compare.api import compare
    from cpue._compare.result import Comparison
    from cpue._logbook.logbook import Logbook, read_logbook
    from cpue._standardize.api import load_fit, standardize
    from cpue._standardize.result import Standardization
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "InputError": "cpue._common.errors",
            "read_logbook": "cpue._logbook.logbook",
            "Logbook": "cpue._logbook.logbook",
            "check": "cpue._check.api",
            "Check": "cpue._check.api",
            "standardize": "cpue._standardize.api",
            "load_fit": "cpue._standardize.api",
            "Standardization": "cpue._standardize.result",
            "compare": "cpue._compare.api",
            "Comparison": "cpue._compare.result",
        },
    )
