"""What `compare` returns, and the folder that it writes."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from cpue._common.page import Block, Section
from cpue._common.public import public
from cpue._common.result import Result
from cpue._common.source_types import FilePath
from cpue._derived.estimates import parameters_by_part
from cpue._derived.strata import is_stratified, strata_polygons, strata_tables
from cpue._logbook.confidentiality import Confidentiality
from cpue._options.commands import ComparisonWriting
from cpue._report.finding import is_simulated
from cpue._review.comparison.study import MethodComparison
from cpue._standardize.files import record_without_vessels
from cpue._standardize.result import Standardization

COLUMNS = ["method", "conditional_r2", "conditional_aic", "cv_r2", "cv_correlation"]


class Comparison(Result):
    """Treatments of space, side by side."""

    def __init__(self, study: MethodComparison, inputs: dict[str, Any]) -> None:
        super().__init__(study.warnings, study.converged)
        self._study, self._inputs = study, inputs

    @property
    def table(self) -> pd.DataFrame:
        """The table of comparison.csv, a row a method."""
        return self._study.summary[COLUMNS].copy()

    @property
    def results(self) -> dict[str, Standardization]:
        """Each method's own result, by name."""
        return {name: Standardization(own, self._inputs) for name, own in self._study.analyses.items()}

    @public(ComparisonWriting)
    def write(self, out: FilePath, report: bool = True, *, confidential: bool = False) -> None:
        """Write the tables, the strata, and the report unless `report` is false, into the folder `out`."""
        Result.write(self._as_written(confidential=confidential), out, report)

    @property
    def _rule(self) -> Confidentiality:
        return Confidentiality(self._study.first.logbook, self._writing.get("confidential", False))

    def _shareable(self, record: Any) -> Any:
        return record_without_vessels(record, self._rule) if self._rule.on else record

    def _write_files(self, folder: Path) -> None:
        super()._write_files(folder)
        for name, fit in self._study.fits.items():
            if is_stratified(fit.setup) and len(polygons := strata_polygons(fit.setup, self._rule)):
                (folder / f"strata-{name}.geojson").write_text(
                    polygons.to_json(drop_id=True), encoding="utf-8"
                )

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        rule = self._rule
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
            for name, table in strata_tables(fit, rule).items():
                by_method.setdefault(name, []).append(table.assign(method=method)[["method", *table]])
        found |= {name: pd.concat(tables, ignore_index=True) for name, tables in by_method.items()}
        return {name: rule.table(table) for name, table in found.items()}

    def _record(self) -> dict[str, Any]:
        """The contents of fit.json, whose `log_likelihood` and `parameters` are by method."""
        study, logbook, setup = self._study, self._study.first.logbook, self._study.first.setup
        shared = {k: v for k, v in asdict(setup.options).items() if k not in ("method", "cluster_weight")}
        options = {"logbook": logbook.source, **logbook.options, "methods": list(study.analyses), **shared}
        return {
            "log_likelihood": {name: fit.log_likelihood for name, fit in study.fits.items()},
            "records": len(setup.records),
            "dropped": len(logbook.dropped),
            "parameters": {name: parameters_by_part(fit) for name, fit in study.fits.items()},
            "failed_folds": int(study.summary["failed_folds"].sum()),
            "options": options | asdict(study.plan) | self._inputs,
            "seed": setup.options.seed,
            "confidential": self._rule.on,
        }

    def __repr__(self) -> str:
        verdict = "all converged" if self.converged else "NOT all converged"
        table = self.table.to_string(
            index=False, float_format="{:.3f}".format, formatters={"conditional_aic": "{:.1f}".format}
        )
        return f"Treatments of space ({self._study.first.setup.options.family}), {verdict}\n{table}"

    @property
    def _simulated(self) -> bool:
        return is_simulated(self._study.first)

    @property
    def _title(self) -> str:
        from cpue._report.comparison import TITLE

        return TITLE

    @property
    def _subtitle(self) -> str:
        from cpue._report.standardization import subtitle

        return subtitle(self._study.first, self._rule)

    @property
    def _finding(self) -> list[str]:
        from cpue._report.comparison import comparison_finding
        from cpue._report.standardization import sharing_note

        return [*comparison_finding(self._study), sharing_note(self._rule)]

    def _headline(self) -> list[Block]:
        from cpue._report.comparison import headline

        return headline(self._study)

    def _sections(self) -> list[Section]:
        from cpue._report.comparison import comparison_sections

        return comparison_sections(self._study, self._rule.on)
