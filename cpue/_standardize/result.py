"""What `standardize` returns."""

import logging
import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from cpue._common.errors import InputError, check_whole
from cpue._derived.drivers import attribute_shift
from cpue._derived.estimates import coefficient_table, parameter_table
from cpue._derived.prediction import predict_density
from cpue._model.fit import Fit
from cpue._preparation.cells import complete_grid, read_cells
from cpue._preparation.covariate_sources import CovariateSources
from cpue._review.analysis import Analysis
from cpue._review.residuals import quantile_residuals, simulate_catches
from cpue._standardize import files, saved
from cpue._treatments import treatment_for


class Standardization:
    """An abundance index and the model behind it.

    Attributes:
        index: the table of index.csv, a row a year.
        converged: whether every convergence check passed.
        warnings: what to know before using the index.
        dropped: the `line` and `reason` of each record that was not used.
    """

    def __init__(self, analysis: Analysis, inputs: dict[str, Any]) -> None:
        self._analysis, self._inputs = analysis, inputs
        self.index = analysis.written_index
        self.converged = analysis.converged
        self.warnings = analysis.warnings
        self.dropped = analysis.logbook.dropped

    @property
    def _fit(self) -> Fit:
        if self._analysis.fit is None:
            raise InputError("The nominal index has no model to ask. Standardize with another method.")
        return self._analysis.fit

    @property
    def log_likelihood(self) -> float:
        """The log marginal likelihood of the catches."""
        return self._fit.log_likelihood

    @property
    def parameters(self) -> pd.DataFrame:
        """Ranges, standard deviations and dispersion, with 95% intervals."""
        return parameter_table(self._fit)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The fixed effects under R's names, with standard errors."""
        return coefficient_table(self._fit)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that `write` writes, by its file's name: `index_covariance`, `cog`, `influence` and so on."""
        return files.tables(self._analysis)

    def predict(
        self, grid: Any = None, *, years: Sequence[int] | None = None, ocean: Any = None
    ) -> pd.DataFrame:
        """Density at standard catchability with `se_log` and a 95% interval, for each cell and year.

        `grid` is a file or frame of cells, the fit's own by default. `ocean` supplies density variables it lacks.
        """
        setup = self._fit.setup
        if grid is None and ocean is not None:
            raise InputError("`ocean` supplies the variables of a `grid`. Give one, or leave `ocean` out.")
        if grid is None:
            return predict_density(self._fit, setup.grid, years)
        cells = read_cells(grid, setup.projection, setup.options.time_step)
        cells, notes = complete_grid(setup, cells, CovariateSources(ocean), with_access=False)
        for note in notes:
            logging.getLogger("cpuekit").warning(f"Warning: {note}")
        return predict_density(self._fit, treatment_for(setup.options.method).label(setup, cells), years)

    def export(self, path: str | os.PathLike[str], grid: Any = None, *, ocean: Any = None) -> None:
        """Write `predict(grid)` for a GIS, as a GeoPackage (.gpkg) or NetCDF (.nc)."""
        from cpue._standardize.gis import write_density

        write_density(self.predict(grid, ocean=ocean), path)

    def residuals(self, *, seed: int = 0) -> pd.DataFrame:
        """Each record's `line`, `fitted` catch and randomized quantile `residual`."""
        check_whole("The seed", seed, 0)
        fit = self._fit
        places = [
            name
            for name in ("file", "line", "year", "lon", "lat", "x", "y", "catch")
            if name in fit.setup.records
        ]
        fitted = fit.family.mean(fit.record_eta)
        return fit.setup.records[places].assign(fitted=fitted, residual=quantile_residuals(fit, seed))

    def simulate(self, count: int = 1, *, seed: int = 0) -> pd.DataFrame:
        """Simulated catches for the same fishing: a row for each record, and a column for each simulation."""
        check_whole("The number of simulations", count, 1)
        check_whole("The seed", seed, 0)
        names = [f"simulated_{number + 1}" for number in range(count)]
        return pd.DataFrame(simulate_catches(self._fit, count, seed), columns=names)

    def drivers(self) -> pd.DataFrame:
        """The share of the centre of gravity's variance that each driver explains, east-west and north-south."""
        return attribute_shift(self._fit).shares

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one file for `load_fit`. It holds the records, so it is as confidential as they are."""
        saved.write_saved(self._analysis, self._inputs, path)

    def write(
        self,
        out: str | os.PathLike[str],
        report: bool = True,
        *,
        previous: Any = None,
        confidential: bool = False,
    ) -> None:
        """Write the tables and the report into the folder `out`.

        `previous` is an earlier index to overlay. `confidential` hides vessel names, and cells that fewer than
        three vessels fished.
        """
        files.write_results(self, out, files.Choices(report, previous, confidential))

    def __repr__(self) -> str:
        options, verdict = self._analysis.setup.options, "converged" if self.converged else "NOT converged"
        table = self.index.drop(columns=["total", "total_se_log"]).to_string(
            index=False, float_format="{:.3f}".format
        )
        return f"Index by {options.method} ({options.family}), {verdict}\n{table}"

    def _repr_html_(self) -> str:
        from cpue._report.standardization import standardization_html

        return standardization_html(self._analysis)
