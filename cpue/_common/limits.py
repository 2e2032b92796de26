"""Limits on the size of the input. They are far above real use, and are checked before long work starts."""

from cpue._common.errors import InputError

LIMITS: dict[str, tuple[int, str]] = {
    "file size": (
        2_000_000_000,
        "Leave out the columns you do not need, or split the file and give all parts.",
    ),
    "unpacked size": (
        2_000_000_000,
        "Leave out the columns you do not need, or split the table and give all parts.",
    ),
    "workbook size": (400_000_000, "Save the sheet as CSV."),
    "workbook cells": (30_000_000, "Clear any cells that are far from the table, or save the sheet as CSV."),
    "tables in a file": (1_000, "Unpack it, and give the table that you mean."),
    "columns": (2_000, "Leave out the columns you do not need."),
    "cells": (300_000_000, "Leave out the columns you do not need, or aggregate the records."),
    "lines": (30_000_000, "Aggregate the records, by month and cell for example."),
    "expression length": (20_000, "Shorten it, or compute the value as a column of the file."),
    "knots": (3_000, "Lower --knots, or give a coarser mesh."),
    "bootstrap refits": (10_000, "Lower --bootstraps; 100 is usually enough."),
    "closed-loop years": (2_000_000, "Use fewer replicates."),
    "grid cells": (2_000_000, "Use larger cells."),
    "mesh vertices": (6_000, "Give a coarser mesh."),
    "factor levels": (10_000, "Group the rare levels, or use the column as a number."),
    "formula depth": (30, "Simplify it, or compute the value as a column of the file."),
    "assessment years": (300, "Start later, with first_year in the case."),
    "posterior draws": (20_000, "Lower --draws; it counts the draws of one chain."),
    "assessment series": (50, "Choose the series with `indices` in the case."),
    "simulated records": (50_000_000, "Ask for fewer records."),
    "simulated populations": (100_000, "Lower --populations."),
    "simulation fits": (1_000_000, "Lower --replicates."),
    "formula terms": (500, "Cross fewer variables, or lower the power in (a + b)^n."),
    "polynomial degree": (20, "Use a smooth, s(x), in its place."),
    "smooth knots": (200, "Lower k. The smoothness is set by the penalty, so a large k is not needed."),
    "strata": (200, "Merge some of them, or use --method spde."),
    "categories": (200, "Group the values into classes, in a new column."),
    "folds": (2_000, "Lower --folds or --repeats."),
    "R objects": (1_000_000, "Save the table alone, with saveRDS()."),
    "R text values": (20_000_000, "Make the text columns factors, or save the table as CSV."),
    "smooth coefficients": (5_000, "Lower k, or merge levels of the by= factor."),
    "random levels": (2_000_000, "Group the rare levels, or sum the records by trip."),
}


def check_limit(name: str, value: float, subject: str = "The input") -> None:
    """Refuse `value` if it is above the limit called `name`."""
    limit, remedy = LIMITS[name]
    if value > limit:
        raise InputError(
            f"{subject} exceeds the limit on {name}: {value:,.0f} is more than {limit:,}. {remedy}"
        )
