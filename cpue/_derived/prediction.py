"""Density with its uncertainty on any grid."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.wording import year_runs
from cpue._derived.abundance import empty_steps
from cpue._derived.density import Density
from cpue._derived.estimates import Z_95
from cpue._model.fit import Fit
from cpue._model.setup import CELL_COLUMN


def predict_density(fit: Fit, grid: pd.DataFrame, years: Sequence[int] | None = None) -> pd.DataFrame:
    """A row for each cell and time step: `density` at the estimates, `se_log`, and the 95% `lower` and `upper`."""
    setup, known = fit.setup, fit.setup.steps["year"].unique().tolist()
    if years is None:
        years = [year for year in known if "year" not in grid or (grid["year"] == year).any()]
    years = np.ravel(years if np.isscalar(years) else list(years)).tolist()
    unknown = [year for year in years if year not in known]
    if unknown or not years:
        raise InputError(
            f"The model has no estimate for {repr(unknown[0]) if unknown else 'the years of this grid'}. "
            f"Its years are {year_runs(known)}."
        )
    tables = []
    for step, empty in zip(setup.steps.to_dict("records"), empty_steps(fit), strict=True):
        if step["year"] not in years:
            continue
        density = Density(fit, setup.cells(grid, **step))
        value, se_log = density.value, density.se_log
        if empty:
            value = se_log = np.full(len(value), np.nan)
        places = [name for name in (*step, "lon", "lat", "x", "y", "area") if name in density.cells]
        if not setup.has_positions:
            places = [name for name in density.cells if name != CELL_COLUMN]
        width = np.exp(Z_95 * se_log)
        tables.append(
            density.cells[places].assign(
                density=value, se_log=se_log, lower=value / width, upper=value * width
            )
        )
    return pd.concat(tables, ignore_index=True)
