"""The result of either age model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from assess._age.outcome import Outcome
from assess._report.age import age_finding, age_sections, age_title
from cpue._common.formats import write_json
from cpue._common.page import Block, Section, Table
from cpue._common.result import Result
from simulate._closed_loop.truths import estimated_truth, truth_record


class AgeResult(Result):
    """A fit of the two-age or the seasonal model. Intervals are 80%."""

    def __init__(
        self, outcome: Outcome, notes: Sequence[str], options: dict[str, Any], simulated: bool
    ) -> None:
        super().__init__([*outcome.failures, *outcome.warnings, *notes], not outcome.failures)
        self._outcome, self._options, self._is_example = outcome, options, simulated

    @property
    def summary(self) -> pd.DataFrame:
        """`quantity, mean, median, lower, upper, estimate, sd` of the reference points and status."""
        return self._tables["summary"].copy()

    @property
    def risk(self) -> pd.DataFrame:
        """`scenario, year, green, yellow, orange, red`: the projected Kobe probabilities. Empty without uncertainty."""
        return self._tables.get("risk", pd.DataFrame()).copy()

    @property
    def _simulated(self) -> bool:
        return self._is_example

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in self._outcome.tables.items() if len(table)}

    def _write_files(self, folder: Path) -> None:
        super()._write_files(folder)
        flags = {"simulated": self._simulated, "converged": self.converged}
        write_json(truth_record(estimated_truth(self._outcome.fit.best)) | flags, folder / "stock.json")

    def _record(self) -> dict[str, Any]:
        fit = self._outcome.fit
        return {
            "simulated": self._simulated,
            "log_likelihood": -fit.optimum.objective,
            "max_gradient": fit.optimum.max_gradient,
            "parameters": dict(zip(self.tables["parameters"]["parameter"], fit.optimum.values, strict=True)),
            "options": self._options,
            "seed": self._options["seed"],
        }

    @property
    def _title(self) -> str:
        return age_title(self._outcome, self._simulated)

    @property
    def _finding(self) -> list[str]:
        return age_finding(self._outcome, self._simulated)

    def _headline(self) -> list[Block]:
        return [Table(self.summary)]

    def _sections(self) -> Sequence[Section]:
        return age_sections(self._outcome, self.warnings)
