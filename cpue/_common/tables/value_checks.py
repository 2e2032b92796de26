"""What a column's values show about it, whatever its name says. NaN is a missing value throughout."""

import numpy as np

FEWEST_TO_JUDGE = 5
# The sure codes are almost never measurements. A doubtful one counts only if it is far from the other values.
SURE_CODES = (-99999.0, -9999.0, -999.9, -999.0, -99.99, -99.9, -99.0, 9999.0, 99999.0, 999999.0, -32768.0)
DOUBTFUL_CODES = (-9.9, -9.0, -1.0, 99.0, 99.9, 999.0, 999.9)
SERIAL = "counts the rows, as a serial number does"


def _known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


def is_constant(values: np.ndarray) -> bool:
    known = _known(values)
    return len(known) >= 3 and bool((known == known[0]).all())


def is_serial(values: np.ndarray) -> bool:
    """Whole numbers that count the rows: each is one above the last, or starts again as in a new trip."""
    known = _known(values)
    if len(known) < FEWEST_TO_JUDGE or (known % 1).any():
        return False
    steps = np.diff(known)
    restarts = (steps <= 0) & (known[1:] == known.min()) & (known.min() <= 1)
    counts_rows = (steps == 1).mean() >= 0.6 and ((steps == 1) | restarts).mean() >= 0.9
    # Sorting the rows by another column leaves each number there once.
    shuffled = len(known) >= 10 and np.ptp(known) == len(known) - 1 and len(np.unique(known)) == len(known)
    return bool(counts_rows or shuffled)


def looks_like_codes(values: np.ndarray) -> bool:
    """A few whole numbers, each of them repeated, as the codes of zones or fleets are. Counts can be so too."""
    known = _known(values)
    if len(known) < FEWEST_TO_JUDGE or (known % 1).any():
        return False
    return len(np.unique(known)) <= min(len(known) / 4, 30)


def are_proportional(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two columns hold the same quantity in different units, within 1%."""
    with np.errstate(all="ignore"):
        return np.allclose(first / np.nansum(first), second / np.nansum(second), rtol=0.01, equal_nan=True)


def why_not_measured(values: np.ndarray) -> str | None:
    """Why these values may measure nothing, in words that follow the column's name. None if they may."""
    if is_constant(values):
        return f"is {_known(values)[0]:g} in every row"
    if is_serial(values):
        return SERIAL
    if looks_like_codes(values):
        return "holds only a few whole numbers, as a code does"
    return None


def missing_codes(values: np.ndarray) -> list[float]:
    """The usual codes for a missing value that stand at an end of the column, apart from the other values."""
    known, found = _known(values), []
    for sign in (-1, 1):
        while len(known) and _is_code(end := float(sign * (sign * known).max()), rest := known[known != end]):
            found.append(end)
            known = rest
    return found


def _is_code(end: float, rest: np.ndarray) -> bool:
    if end in SURE_CODES:
        return not (rest / end > 0.5).any()
    if end not in DOUBTFUL_CODES or len(rest) < FEWEST_TO_JUDGE:
        return False
    gap, spread = np.abs(rest - end).min(), np.ptp(rest)
    if end == -1:  # a temperature or an anomaly can be -1, but then it has neighbours below zero
        return bool(rest.min() >= 0 and spread > 2 and gap > spread / 4)
    return bool((end < 0 <= rest.min()) or gap > max(spread, abs(end) / 2))
