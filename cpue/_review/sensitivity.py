"""Whether the trend depends on the number of knots."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from cpue._model.fit import Fit
from cpue._review.refits import refitted_index

NOTABLE_CHANGE = 0.05


def knot_sensitivity(fit: Fit, index: pd.DataFrame, counts: Sequence[int]) -> tuple[pd.DataFrame, list[str]]:
    """`knots, year, index, se_log, change, converged` for each count, and a warning for each that matters.

    `change` is relative to the fit's own `index`. It matters if it exceeds both 5% and the 95% interval.
    """
    tables, warnings = [], []
    for count in counts:
        logging.getLogger("cpuekit").info("Refitting with %d knots", count)
        setup = replace(fit.setup, mesh=None, options=replace(fit.setup.options, knots=count))
        table = refitted_index(setup, fit.theta)
        change = table["index"] / index["index"] - 1
        tables.append(table.assign(knots=count, change=change))
        outside = (table["index"] < index["lower"]) | (table["index"] > index["upper"])
        notable = change[outside & (change.abs() > NOTABLE_CHANGE)]
        if len(notable):
            worst = notable.abs().idxmax()
            warnings.append(
                f"The trend changes with the knots: with {count} the index moves by {notable[worst]:+.0%} in "
                f"{table['year'][worst]}, beyond its 95% interval. Raise --knots until the index stops changing."
            )
    columns = ["knots", "year", "index", "se_log", "change", "converged"]
    return pd.concat(tables, ignore_index=True)[columns], warnings
