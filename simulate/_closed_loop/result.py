"""What `closed_loop` returns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cpue._common.formats import versions, write_json, write_table
from cpue._common.page import Section, Table
from cpue._common.result import Result
from simulate._closed_loop.report import closed_loop_finding, closed_loop_sections, rule_means


class ClosedLoopResult(Result):
    """How each rule did against each truth.

    Attributes:
        scores: a row for each `steepness, regime, rule`, with its yield, variation, closures and risk.
        paths: their yearly `median, lower, upper` (80%) of B/BMSY and catch/MSY.
        warnings: what to know before using the numbers.
    """

    def __init__(
        self, scores: pd.DataFrame, paths: pd.DataFrame, warnings: Sequence[str], record: dict[str, Any]
    ) -> None:
        self.scores, self.paths, self.warnings, self._record = scores, paths, list(warnings), record
        self._simulated = record["simulated"]

    def _write_tables(self, folder: Path) -> None:
        write_table(self.scores, folder / "performance.csv")
        write_table(self.paths, folder / "paths.csv")
        write_json(
            {"format": 1, **self._record, "warnings": self.warnings, "versions": versions()},
            folder / "fit.json",
        )

    @property
    def _title(self) -> str:
        return f"Closed loop: {'simulated example of the ' * self._simulated}{self._record['model']} model"

    @property
    def _finding(self) -> Sequence[str]:
        return closed_loop_finding(self.scores, self._simulated)

    def _headline(self) -> Table:
        return Table(rule_means(self.scores))

    def _sections(self) -> Sequence[Section]:
        return closed_loop_sections(self.scores, self.paths, self._record["assumptions"], self.warnings)
