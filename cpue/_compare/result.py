"""What `compare` returns, and the folder that it writes."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from cpue._common.folder import result_folder
from cpue._common.formats import versions, write_json, write_table
from cpue._derived.estimates import parameters_by_part
from cpue._derived.strata import is_stratified, strata_polygons, strata_tables
from cpue._logbook.confidentiality import Confidentiality
from cpue._review.comparison.study import Study
from cpue._standardize.files import record_without_vessels
from cpue._standardize.result import Standardization
from cpue._treatments.stratified import STEPS

FORMAT = 1
COLUMNS = ["method", "conditional_r2", "conditional_aic", "cv_r2", "cv_correlation"]


class Comparison:
    """Treatments of space, side by side.

    Attributes:
        table: the table of comparison.csv, a row a method.
        results: each method's `Standardization`, by name.
        converged: whether every method's fit to all the records passed its checks.
        warnings: what to know before choosing.
    """

    def __init__(self, study: Study, inputs: dict[str, Any]) -> None:
        self._study, self._inputs = study, inputs
        self.table = study.summary[COLUMNS].copy()
        self.results = {name: Standardization(own, inputs) for name, own in study.analyses.items()}
        self.converged = study.converged
        self.warnings = list(study.warnings)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that `write` writes, by its file's name: `indices`, `terms`, `term_tests` and so on."""
        return self._tables(None)

    def write(self, out: str | os.PathLike[str], report: bool = True, *, confidential: bool = False) -> None:
        """Write the tables, the strata and the report into the folder `out`.

        `confidential` hides vessel names, and cells that fewer than three vessels fished.
        """
        with result_folder(out) as folder:
            self._write_tables(folder, confidential)
            if report:
                from cpue._report.comparison import write_comparison_report

                write_comparison_report(self._study, folder, confidential)

    def _write_tables(self, folder: Path, confidential: bool = False) -> None:
        rule = Confidentiality(self._study.first.logbook, confidential)
        for name, table in self._tables(rule).items():
            write_table(rule.table(table), folder / f"{name}.csv")
        record = self._record() | {"confidential": rule.on}
        write_json(record_without_vessels(record, rule) if rule.on else record, folder / "fit.json")
        for name, fit in self._study.fits.items():
            if is_stratified(fit.setup) and len(polygons := strata_polygons(fit.setup, rule)):
                (folder / f"strata-{name}.geojson").write_text(
                    polygons.to_json(drop_id=True), encoding="utf-8"
                )

    def _tables(self, rule: Confidentiality | None) -> dict[str, pd.DataFrame]:
        study = self._study
        found = {
            "comparison": study.summary[COLUMNS],
            "comparison_details": study.summary,
            "indices": study.indices,
            "cross_validation": study.scores,
            "terms": study.terms,
            "term_tests": study.tests,
            "normality": study.normality,
            "dropped": study.first.logbook.dropped,
        }
        by_method: dict[str, list[pd.DataFrame]] = {}
        for method, fit in study.fits.items():
            steps = {STEPS: fit.setup.details[STEPS]} if STEPS in fit.setup.details else {}
            for name, table in (strata_tables(fit, rule) | steps).items():
                by_method.setdefault(name, []).append(table.assign(method=method)[["method", *table]])
        found |= {name: pd.concat(tables, ignore_index=True) for name, tables in by_method.items()}
        return {name: table.copy() for name, table in found.items()}

    def _record(self) -> dict[str, Any]:
        """The contents of fit.json, whose `log_likelihood` and `parameters` are by method."""
        study, logbook, setup = self._study, self._study.first.logbook, self._study.first.setup
        shared = {k: v for k, v in asdict(setup.options).items() if k not in ("method", "cluster_weight")}
        options = {"logbook": logbook.source, **logbook.options, "methods": list(study.analyses), **shared}
        return {
            "format": FORMAT,
            "converged": study.converged,
            "log_likelihood": {name: fit.log_likelihood for name, fit in study.fits.items()},
            "records": len(setup.records),
            "dropped": len(logbook.dropped),
            "parameters": {name: parameters_by_part(fit) for name, fit in study.fits.items()},
            "failed_folds": int(study.summary["failed_folds"].sum()),
            "warnings": study.warnings,
            "options": options | asdict(study.plan) | self._inputs,
            "seed": setup.options.seed,
            "versions": versions(),
        }

    def __repr__(self) -> str:
        verdict = "all converged" if self.converged else "NOT all converged"
        table = self.table.to_string(
            index=False, float_format="{:.3f}".format, formatters={"conditional_aic": "{:.1f}".format}
        )
        return f"Treatments of space ({self._study.first.setup.options.family}), {verdict}\n{table}"

    def _repr_html_(self) -> str:
        from cpue._report.comparison import comparison_html

        return comparison_html(self._study)
