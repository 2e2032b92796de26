"""Refuse a model that would not fit in memory."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from cpue._common.errors import InputError
from cpue._engine.arrow import Layout

ALWAYS_AVAILABLE = 2e8  # bytes; the libraries alone take as much
LIVE_FACTORS = 3  # the best point's, a trial's, and one that a probe or a refit makes
LIVE_FRONTS = 4  # copies of the largest front, while it is factorized or inverted
BYTES_AN_ENTRY = 80  # of the pattern: its indices, the priors' places, a Hessian and two covariances
BYTES_A_COLUMN = 2000  # the gradients of the index and of the influences


def available_memory() -> float:
    """Bytes: the least of the machine's memory, the container's limit and the process's limit."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(limit)
    return float(min(limits))


def planned_bytes(layout: Layout) -> float:
    """What the coefficients need. This call settles the layout, so every design must have been made."""
    largest = max(front.storage + len(front.boundary) ** 2 for front in layout.fronts)
    return _bytes(layout, layout.factor_size, largest, layout.pattern.count)


def least_bytes(layout: Layout) -> float:
    """A lower bound on what the coefficients need, which is known before any design is made."""
    shared = layout.border - layout.fixed - sum(len(own) for own in layout.factors if own[0] < layout.random)
    in_step = int(np.square(np.diff(layout.cuts or (0, layout.width))).sum())
    factor = layout.steps * in_step * (1 + layout.coupled) + shared**2 + layout.fixed**2
    return _bytes(layout, factor, max(shared, layout.fixed) ** 2, shared**2 // 2 + 10 * layout.stacked)


def _bytes(layout: Layout, factor: int, front: int, entries: int) -> float:
    numbers = LIVE_FACTORS * factor + LIVE_FRONTS * front
    return 8.0 * numbers + BYTES_AN_ENTRY * entries + BYTES_A_COLUMN * layout.size


def check_memory(
    layout: Layout, records: int = 0, bytes_a_record: int = 0, *, planned: bool = False, taken: float = 0.0
) -> float:
    """Call it before the designs are made, and again with `planned` once they are. Returns the bytes needed.

    `taken` is what the model's earlier parts need, since they stay in memory.
    """
    blocks, data = (planned_bytes if planned else least_bytes)(layout), records * bytes_a_record
    needed = taken + blocks + data
    if needed > ALWAYS_AVAILABLE and needed > (available := available_memory()):
        remedy = (
            "Use fewer knots, time steps or factor levels, or --spatiotemporal off."
            if blocks > data
            else "Use fewer records or terms, or sum the records by cell and month."
        )
        sizes = f"{records:,} records, " if records else ""
        sizes += f"{layout.steps} time steps of {layout.width:,} field values and " if layout.steps else ""
        raise InputError(
            f"The model exceeds the limit on memory: it needs {'about' if planned else 'at least'} "
            f"{needed / 1e9:,.1f} GB, and {available / 1e9:,.1f} GB are available. It has {sizes}"
            f"{layout.border:,} {'other ' if layout.steps else ''}coefficients. {remedy}"
        )
    return needed
