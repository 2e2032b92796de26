"""The result of either age model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from assess._age.outcome import Outcome
from assess._report.age import age_finding, age_sections, age_title
from cpue._common.formats import versions, write_json, write_table
from cpue._common.page import Section, Table
from cpue._common.result import Result
from simulate._closed_loop.truths import estimated_truth, truth_record


class AgeResult(Result):
    """A fit of the two-age or the seasonal model. Intervals are 80%.

    Attributes:
        summary: `quantity, mean, median, lower, upper, estimate, sd` of the reference points and status.
        risk: `scenario, year, green, yellow, orange, red`; empty if the fit gave no uncertainty.
        tables: every table that `write` saves, by its file's stem, such as "trajectory".
        converged: whether the fit and its peels passed their checks.
        warnings: what to know before using the numbers.
    """

    def __init__(
        self, outcome: Outcome, notes: Sequence[str], options: dict[str, Any], simulated: bool
    ) -> None:
        self._outcome, self._options, self._simulated = outcome, options, simulated
        self.tables = {name: table for name, table in outcome.tables.items() if len(table)}
        self.summary, self.risk = self.tables["summary"], self.tables.get("risk", pd.DataFrame())
        self.converged = not outcome.failures
        self.warnings = [*outcome.failures, *outcome.warnings, *dict.fromkeys(notes)]

    def _write_tables(self, folder: Path) -> None:
        for name, table in self.tables.items():
            write_table(table, folder / f"{name}.csv")
        fit = self._outcome.fit
        flags = {"simulated": self._simulated, "converged": self.converged}
        write_json(truth_record(estimated_truth(fit.best)) | flags, folder / "stock.json")
        record = {
            "format": 1,
            **flags,
            "log_likelihood": -fit.optimum.objective,
            "max_gradient": fit.optimum.max_gradient,
            "parameters": dict(zip(self.tables["parameters"]["parameter"], fit.optimum.values, strict=True)),
            "warnings": self.warnings,
            "options": self._options,
            "seed": self._options["seed"],
            "versions": versions(),
        }
        write_json(record, folder / "fit.json")

    @property
    def _title(self) -> str:
        return age_title(self._outcome, self._simulated)

    @property
    def _finding(self) -> list[str]:
        return age_finding(self._outcome, self._simulated)

    def _headline(self) -> Table:
        return Table(self.summary)

    def _sections(self) -> Sequence[Section]:
        return age_sections(self._outcome, self.warnings)
