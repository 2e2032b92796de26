"""Stated limits on the size of input, far above real use, so that a refusal comes before the work."""

from cpue.errors import InputError

LIMITS: dict[str, tuple[int, str]] = {
    "knots": (3_000, "Lower --knots, or give a coarser mesh."),
    "grid cells": (2_000_000, "Use larger cells."),
    "factor levels": (10_000, "Group the rare levels, or use the column as a number."),
    "formula depth": (30, "Simplify it, or compute the value as a column of the file."),
}


def check_limit(name: str, value: float, subject: str = "The input") -> None:
    """Refuse `value` if it is above the limit called `name`."""
    limit, remedy = LIMITS[name]
    if value > limit:
        raise InputError(f"{subject} passes the limit on {name}: {value:,.0f} against {limit:,}. {remedy}")
