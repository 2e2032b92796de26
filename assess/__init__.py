"""From indices and catches to stock status and catch advice."""

from typing import TYPE_CHECKING

from cpue._common.exports import on_first_use

__all__ = [
    "AgeResult",
    "AssessmentResult",
    "SteepnessResult",
    "production",
    "seasonal",
    "steepness",
    "stock_synthesis_rows",
    "two_age",
]

if TYPE_CHECKING:
    from assess._age.api import seasonal, two_age
    from assess._age.result import AgeResult
    from assess._age.stock_synthesis import stock_synthesis_rows
    from assess._production.api import AssessmentResult, production
    from assess._steepness.api import SteepnessResult, steepness
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "production": "assess._production.api",
            "AssessmentResult": "assess._production.api",
            "two_age": "assess._age.api",
            "seasonal": "assess._age.api",
            "AgeResult": "assess._age.result",
            "steepness": "assess._steepness.api",
            "SteepnessResult": "assess._steepness.api",
            "stock_synthesis_rows": "assess._age.stock_synthesis",
        },
    )
