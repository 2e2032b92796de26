"""What `standardize` returns."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, check_whole, log_warnings
from cpue._common.finding import Finding
from cpue._common.index import Index
from cpue._common.page import Block, Section
from cpue._common.public import public
from cpue._common.result import Result
from cpue._common.source_types import FilePath, OceanSource, TableSource
from cpue._common.spelling import respell
from cpue._derived.drivers import attribute_shift
from cpue._derived.estimates import coefficient_table, parameter_table
from cpue._derived.prediction import predict_density
from cpue._derived.time_series import TimeSeries
from cpue._geo.grid_file import read_grid_file
from cpue._logbook.confidentiality import Confidentiality
from cpue._model.fit import Fit
from cpue._options.commands import StandardizationWriting
from cpue._options.model import STEPS_A_YEAR
from cpue._preparation.cells import complete_grid
from cpue._preparation.covariate_sources import CovariateSources
from cpue._report import finding
from cpue._report.choices import Choices, against_previous
from cpue._report.figures import StandardizationPlots
from cpue._review.analysis import Analysis
from cpue._review.residuals import quantile_residuals, simulate_catches
from cpue._standardize import files, saved
from cpue._treatments import treatment_for

if TYPE_CHECKING:
    from cpue._common.tables.step_series import StepIndex


def finding_rows(findings: Sequence[Finding]) -> list[tuple[str, str, float | None, str, str]]:
    return [
        (own.rank.name.lower(), own.check, own.size, respell(own.statement), respell(own.remedy))
        for own in findings
    ]


class Standardization(Result):
    """An abundance index and the model behind it."""

    def __init__(self, analysis: Analysis, inputs: dict[str, Any]) -> None:
        super().__init__(analysis.warnings, analysis.converged)
        self._analysis, self._inputs, self._choices = analysis, inputs, Choices()
        self._findings = finding_rows(analysis.findings)

    @property
    def categories(self) -> dict[str, "Standardization"]:
        """With `category`, each category's own result. Otherwise it is empty."""
        return {}

    @property
    def composition(self) -> pd.DataFrame | None:
        """With `category`, the table of composition.csv."""
        return None

    @property
    def findings(self) -> pd.DataFrame:
        """The `rank`, `check`, `size`, `statement` and `remedy` of each warning, the most important first."""
        table = pd.DataFrame(self._findings, columns=["rank", "check", "size", "statement", "remedy"])
        return table.astype({"size": float})

    @property
    def plot(self) -> StandardizationPlots:
        """The report's figures, as methods that return a matplotlib Figure. Print it for a list."""
        return StandardizationPlots(self._analysis)

    @property
    def index(self) -> pd.DataFrame:
        """The table of index.csv, with a row for each year."""
        return self._analysis.written_index

    @property
    def dropped(self) -> pd.DataFrame:
        """The `line` and `reason` of each record that was not used."""
        return self._analysis.logbook.dropped.copy()

    @property
    def _fit(self) -> Fit:
        if self._analysis.fit is None:
            raise InputError("The nominal index has no model, so it cannot give this. Use another --method.")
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

    @public()
    def predict(
        self,
        grid: TableSource | None = None,
        *,
        years: Sequence[int] | None = None,
        ocean: OceanSource | Sequence[OceanSource] | None = None,
    ) -> pd.DataFrame:
        """Density at standard catchability with `se_log` and a 95% interval, for each cell and year.

        `grid` is a file or frame of cells, the fit's own by default. `ocean` supplies density variables it lacks.
        """
        setup = self._fit.setup
        if grid is None and ocean is not None:
            raise InputError("`ocean` supplies the variables of a `grid`. Give one, or leave `ocean` out.")
        if grid is None:
            return predict_density(self._fit, setup.grid, years)
        self._require_positions("A `grid`")
        given = read_grid_file(grid, setup.projection, setup.options.time_step, setup.records.columns)
        cells, notes = complete_grid(setup, given.cells, CovariateSources(ocean), with_access=False)
        log_warnings([*given.warnings, *notes])
        return predict_density(self._fit, treatment_for(setup.options.method).label(setup, cells), years)

    @public()
    def export(
        self,
        path: FilePath,
        grid: TableSource | None = None,
        *,
        ocean: OceanSource | Sequence[OceanSource] | None = None,
    ) -> None:
        """Write `predict(grid)` for a GIS, as a GeoPackage (.gpkg) or NetCDF (.nc)."""
        from cpue._standardize.gis import write_density

        self._require_positions("A file for a GIS")
        write_density(self.predict(grid, ocean=ocean), path, self._fit.family.density_name)

    @public()
    def residuals(self, *, seed: int = 0) -> pd.DataFrame:
        """Each record's `line`, `fitted` catch and randomized quantile `residual`."""
        check_whole("The seed", seed, 0)
        fit = self._fit
        places = [
            name
            for name in ("file", "line", "year", "lon", "lat", "x", "y", "catch")
            if name in fit.setup.records
        ]
        fitted = fit.fitted_catch
        return fit.setup.records[places].assign(fitted=fitted, residual=quantile_residuals(fit, seed))

    @public()
    def simulate(self, count: int = 1, *, seed: int = 0) -> pd.DataFrame:
        """Simulated catches for the same fishing: a row for each record, and a column for each simulation."""
        check_whole("The number of simulations", count, 1)
        check_whole("The seed", seed, 0)
        names = [f"simulated_{number + 1}" for number in range(count)]
        return pd.DataFrame(simulate_catches(self._fit, count, seed), columns=names)

    @public()
    def drivers(self) -> pd.DataFrame:
        """The share of the centre of gravity's variance that each driver explains, east-west and north-south."""
        return attribute_shift(self._fit).shares

    @public()
    def save(self, path: FilePath) -> None:
        """Write the fit to one file for `load_fit`. It holds the records, so it is as confidential as they are."""
        saved.write_saved(self._analysis, self._inputs, path)

    @public(StandardizationWriting)
    def write(
        self,
        out: FilePath,
        report: bool = True,
        *,
        previous: TableSource | None = None,
        confidential: bool = False,
        export: str | None = None,
        save_fit: bool = False,
        figures: str | None = None,
    ) -> None:
        """Write the tables, and the report unless `report` is false, into the folder `out`."""
        shown = self._as_written(
            previous=previous, confidential=confidential, export=export, save_fit=save_fit, figures=figures
        )
        Result.write(shown, out, report)

    def _as_index(self) -> Index:
        """The series that an assessment takes, with the covariance of its log totals."""
        table, totals = self._analysis.index, self._analysis.totals
        known = (table["index"] > 0).to_numpy()
        years, values, errors = (table[name].to_numpy()[known] for name in ("year", "index", "se_log"))
        return Index("index", years, values, errors, totals.covariance[np.ix_(known, known)])

    @property
    def _steps(self) -> TimeSeries | None:
        return None if self._analysis.abundance is None else self._analysis.abundance.stepwise

    def _as_step_index(self) -> "StepIndex | None":
        """The quarters or months that have records, in calendar years; None if the time step is a year."""
        from cpue._common.tables.step_series import StepIndex

        if (series := self._steps) is None:
            return None
        table = series.table()
        season = "quarter" if "quarter" in table else "month"
        known = ((table["index"] > 0) & (table["records"] > 0)).to_numpy()
        names = ("calendar_year" if "calendar_year" in table else "year", season, "index", "se_log")
        years, steps, values, errors = (table[name].to_numpy()[known] for name in names)
        covariance = series.whole.take(known).covariance
        return StepIndex("index", years, steps, STEPS_A_YEAR[season], values, errors, covariance)

    def _as_written(self, **writing: Any) -> Self:
        if writing.get("export"):
            self._require_positions("--export")
        shown = super()._as_written(**writing)
        shown._choices = Choices(**writing)
        return shown

    def _require_positions(self, subject: str) -> None:
        if not self._analysis.setup.has_positions:
            raise InputError(f"{subject} needs positions, and {self._analysis.logbook.no_positions}")

    @property
    def _rule(self) -> Confidentiality:
        return Confidentiality(self._analysis.logbook, self._choices.confidential)

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        found = files.tables(self._analysis, self._choices.confidential)
        if self._choices.earlier is not None:
            found["index_against_previous"] = against_previous(self._analysis.index, self._choices.earlier)
        return found

    def _record(self) -> dict[str, Any]:
        return files.summary(self._analysis, self._inputs) | {
            "confidential": self._rule.on,
            "findings": self.findings.to_dict("records"),
        }

    def _shareable(self, record: Any) -> Any:
        return files.record_without_vessels(record, self._rule) if self._rule.on else record

    def _write_files(self, folder: Path) -> None:
        super()._write_files(folder)
        files.write_strata(self._analysis.setup, folder, self._rule)
        if self._choices.export:
            path = folder / f"density.{self._choices.export}"
            files.export_density(self.predict(), path, self._rule, self._fit.family.density_name)
        if self._choices.save_fit:
            self.save(folder / files.SAVED_FIT)

    @property
    def _simulated(self) -> bool:
        return finding.is_simulated(self._analysis)

    @property
    def _title(self) -> str:
        return finding.standardization_title(self._analysis)

    @property
    def _subtitle(self) -> str:
        from cpue._report.standardization import subtitle

        return subtitle(self._analysis, self._rule)

    @property
    def _finding(self) -> list[str]:
        from cpue._report.standardization import sharing_note

        return [*finding.standardization_finding(self._analysis, self._rule.on), sharing_note(self._rule)]

    def _headline(self) -> list[Block]:
        from cpue._report.standardization import headline

        return headline(self._analysis)

    def _sections(self) -> list[Section]:
        from cpue._report.standardization import standardization_sections

        return standardization_sections(self._analysis, self._choices)

    def __repr__(self) -> str:
        options, verdict = self._analysis.setup.options, "converged" if self.converged else "NOT converged"
        table = self.index.drop(columns=["total", "total_se_log"]).to_string(
            index=False, float_format="{:.3f}".format
        )
        lines = [f"Index by {options.method} ({options.family}), {verdict}", table]
        return "\n".join(filter(None, [*lines, finding.misleading(self._analysis)]))
