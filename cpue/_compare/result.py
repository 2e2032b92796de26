"""What `compare` returns, and the folder that it writes."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from types import ModuleType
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
from cpue._report.comparison.figures import ComparisonPlots
from cpue._report.finding import is_simulated
from cpue._review.comparison.study import ModelStudy, Study, TreatmentStudy
from cpue._standardize.files import record_without_vessels
from cpue._standardize.result import Standardization

Inputs = Mapping[str, dict[str, Any]]  # by model, its options that name files

_TREATMENT_COLUMNS = ["model", "conditional_r2", "conditional_aic", "cv_r2", "cv_correlation"]
_MODEL_COLUMNS = [
    *("model", "method", "family", "converged", "parameters"),
    *("group", "aic", "delta_aic", "bic", "delta_bic"),
    *("conditional_group", "conditional_aic", "delta_conditional_aic", "cv_group", "cv_log_density"),
    *("delta_cv_log_density", "delta_cv_se", "cv_r2", "cv_correlation"),
]


class Comparison(Result):
    """Models of the same records, side by side."""

    _key = "model"  # the column that names them

    def __init__(self, study: Study, inputs: Inputs) -> None:
        super().__init__((own.text for own in study.findings), study.converged)
        self._study, self._inputs = study, inputs

    @property
    def table(self) -> pd.DataFrame:
        """The table of comparison.csv, with a row for each model."""
        return self._tables["comparison"].copy()

    @property
    def results(self) -> dict[str, Standardization]:
        """Each model's own result, by name."""
        return {name: Standardization(own, self._inputs[name]) for name, own in self._study.analyses.items()}

    @property
    def plot(self) -> ComparisonPlots:
        """The report's figures, as methods that return a matplotlib Figure. Print it for a list."""
        return ComparisonPlots(self._study)

    @public(ComparisonWriting)
    def write(
        self, out: FilePath, report: bool = True, *, confidential: bool = False, figures: str | None = None
    ) -> None:
        """Write the tables, the strata, and the report unless `report` is false, into the folder `out`."""
        Result.write(self._as_written(confidential=confidential, figures=figures), out, report)

    @abstractmethod
    def _own_tables(self) -> dict[str, pd.DataFrame]: ...

    @abstractmethod
    def _model_options(self) -> dict[str, Any]: ...

    @property
    def _rule(self) -> Confidentiality:
        return Confidentiality(self._study.first.logbook, self._writing.get("confidential", False))

    def _shareable(self, record: Any) -> Any:
        return record_without_vessels(record, self._rule) if self._rule.on else record

    def _write_files(self, folder: Path) -> None:
        super()._write_files(folder)
        for name, fit in self._study.fits.items():
            setup = fit.setup
            if (
                is_stratified(setup)
                and setup.has_positions
                and len(polygons := strata_polygons(setup, self._rule))
            ):
                stem = re.sub(r"[^\w.-]", "_", name)
                (folder / f"strata-{stem}.geojson").write_text(
                    polygons.to_json(drop_id=True), encoding="utf-8"
                )

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        rule, study = self._rule, self._study
        found = {
            "indices": study.indices,
            "cross_validation": study.scores,
            "influence": study.influence,
            "dropped": study.first.logbook.dropped,
        }
        by_model: dict[str, list[pd.DataFrame]] = {}
        for model, fit in study.fits.items():
            for name, table in strata_tables(fit, rule).items():
                by_model.setdefault(name, []).append(table.assign(model=model)[["model", *table]])
        found |= {name: pd.concat(tables, ignore_index=True) for name, tables in by_model.items()}
        found |= self._own_tables()
        return {name: rule.table(table.rename(columns={"model": self._key})) for name, table in found.items()}

    def _record(self) -> dict[str, Any]:
        """The contents of fit.json, whose `log_likelihood` and `parameters` are by model."""
        study, logbook, setup = self._study, self._study.first.logbook, self._study.first.setup
        return {
            "log_likelihood": {name: fit.log_likelihood for name, fit in study.fits.items()},
            "records": len(setup.records),
            "dropped": len(logbook.dropped),
            "parameters": {name: parameters_by_part(fit) for name, fit in study.fits.items()},
            "failed_folds": int((study.scores["failure"] != "").sum()),
            "options": {
                "logbook": logbook.source,
                **logbook.options,
                **self._model_options(),
                **asdict(study.plan),
            },
            "seed": setup.options.seed,
            "confidential": self._rule.on,
        }

    @property
    def _verdict(self) -> str:
        return "all converged" if self.converged else "NOT all converged"

    @property
    def _simulated(self) -> bool:
        return is_simulated(self._study.first)

    @property
    def _subtitle(self) -> str:
        from cpue._report.standardization import subtitle

        return subtitle(self._study.first, self._rule)

    @property
    @abstractmethod
    def _report(self) -> ModuleType:
        """The module that writes the report. It is imported late, since it loads matplotlib."""

    @property
    def _title(self) -> str:
        return self._report.TITLE

    @property
    def _finding(self) -> list[str]:
        return self._report.finding(self._study, self._rule)

    def _headline(self) -> list[Block]:
        return self._report.headline(self._study)

    def _sections(self) -> list[Section]:
        return self._report.sections(self._study, self._rule)


class TreatmentComparison(Comparison):
    """Treatments of space, side by side."""

    _key = "method"
    _study: TreatmentStudy

    @property
    def _report(self) -> ModuleType:
        from cpue._report.comparison import treatments

        return treatments

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        study = self._study
        return {
            "comparison": study.summary[_TREATMENT_COLUMNS],
            "comparison_details": study.summary,
            "cross_validation": study.scores.drop(columns="log_density"),
            "terms": study.terms,
            "term_tests": study.tests,
            "normality": study.normality,
        }

    def _model_options(self) -> dict[str, Any]:
        options = asdict(self._study.first.setup.options)
        shared = {name: value for name, value in options.items() if name not in ("method", "cluster_weight")}
        return {"methods": list(self._study.analyses), **shared, **next(iter(self._inputs.values()))}

    def __repr__(self) -> str:
        table = self.table.to_string(
            index=False, float_format="{:.3f}".format, formatters={"conditional_aic": "{:.1f}".format}
        )
        return f"Treatments of space ({self._study.first.setup.options.family}), {self._verdict}\n{table}"


class ModelComparison(Comparison):
    """The user's own models, side by side."""

    _study: ModelStudy

    @property
    def _report(self) -> ModuleType:
        from cpue._report.comparison import models

        return models

    def _own_tables(self) -> dict[str, pd.DataFrame]:
        table = self._study.ranking.table.reset_index()
        details = [*_MODEL_COLUMNS, *table.columns.drop(_MODEL_COLUMNS)]
        return {"comparison": table[_MODEL_COLUMNS], "comparison_details": table[details]}

    def _model_options(self) -> dict[str, Any]:
        fits = self._study.fits
        return {
            "models": {name: asdict(fit.setup.options) | self._inputs[name] for name, fit in fits.items()}
        }

    def __repr__(self) -> str:
        table = self._report.ranking_table(self._study).frame.to_string(index=False)
        return "\n".join([f"Models compared, {self._verdict}", table, *self._report.choice(self._study)])
