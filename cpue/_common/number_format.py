"""Numbers for display: three significant digits, aligned decimals, and years without a separator."""

import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

MISSING = "–"
# Whole numbers under these headings name something rather than count it, so they take no separator.
_LABEL_COLUMN = re.compile(
    r"((?!.*\b(a|per|each) ).*[ _])?(year|yr|line|seed|peel|id|vessel|level)|years|lines|first|last|from|to",
    re.IGNORECASE,
)


def format_number(value: float, digits: int = 3) -> str:
    """One number to `digits` significant digits; whole digits are never rounded away."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}".replace("-", "−")
    return _fixed(value, _decimals(abs(value), digits))


def format_rounded(value: float) -> str:
    """Three significant digits, with whole digits rounded too: an estimate of 431,207 t reads 431,000."""
    return format_number(float(f"{value:.3g}"))


def format_column(name: str, values: Sequence[Any]) -> list[str]:
    """The cells of one table column. Text stays as it is."""
    finite = np.array([value for value in values if is_number(value) and math.isfinite(value)], float)
    whole = bool(np.all(finite == np.round(finite)) and np.all(np.abs(finite) < 1e15))
    is_label = whole and bool(_LABEL_COLUMN.fullmatch(name) or _run_of_years(finite))
    decimals = 0 if whole else _shared_decimals(finite)

    def cell(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if not is_number(value):
            return MISSING if pd.api.types.is_scalar(value) and pd.isna(value) else str(value)
        if decimals is None or not math.isfinite(value):
            return format_number(value) if not abs(value) < 1e12 or value % 1 else _fixed(value, 0)
        return f"{value:.0f}" if is_label else _fixed(value, decimals)

    return [cell(value) for value in values]


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _run_of_years(values: np.ndarray) -> bool:
    steps = np.abs(np.diff(values))
    return bool(
        len(steps) and np.all(steps <= 1) and steps.any() and values.min() >= 1800 and values.max() <= 2200
    )


def _shared_decimals(values: np.ndarray) -> int | None:
    """Decimals that suit the whole column, or None if it mixes very different sizes."""
    sizes = np.abs(values[values != 0])
    if sizes.min() < 1e-4 or sizes.max() >= 1e12 or sizes.max() > 300 * sizes.min():
        return None
    decimals = max(_decimals(float(np.median(sizes)), 3), _decimals(sizes.min(), 2))
    spread = np.ptp(values)
    # Values such as AICs need enough decimals to show their differences.
    return max(decimals, min(_decimals(spread, 2), decimals + 1)) if spread else decimals


def _decimals(size: float, digits: int) -> int:
    rounded = float(f"{size:.{digits}g}")
    return max(0, digits - 1 - math.floor(math.log10(rounded)))


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "−")
