"""Refuse a model that would not fit in memory."""

import os
from contextlib import suppress
from pathlib import Path

from cpue._common.errors import InputError
from cpue._engine.arrow import Layout

LIVE_ARROWS = 5  # two factorizations, a covariance and work space


def available_memory() -> float:
    """Bytes: the least of the machine's memory, the container's limit and the process's limit."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(limit)
    return min(limits)


def check_memory(layout: Layout, records: int, bytes_a_record: int) -> None:
    blocks, data = 8 * LIVE_ARROWS * layout.sections[-1], records * bytes_a_record
    available = available_memory()
    if blocks + data > available:
        remedy = (
            "Use fewer knots, time steps or factor levels, or --spatiotemporal off."
            if blocks > data
            else "Use fewer records or terms, or sum the records by cell and month."
        )
        raise InputError(
            f"The model passes the limit on memory: it needs about {(blocks + data) / 1e9:,.1f} GB against "
            f"{available / 1e9:,.1f} GB, for {records:,} records, {layout.steps} time steps of {layout.width:,} "
            f"field values and {layout.border:,} other coefficients. {remedy}"
        )
