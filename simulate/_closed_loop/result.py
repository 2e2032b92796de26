"""What `closed_loop` returns."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from assess._diagnostics.doubts import Doubt
from cpue._common.page import Section, Table
from cpue._common.result import Result
from simulate._closed_loop.figures import ClosedLoopPlots
from simulate._closed_loop.report import closed_loop_finding, closed_loop_sections, rule_table
from simulate._closed_loop.scores import Performance


class ClosedLoopResult(Result):
    """The scores of each rule in each scenario."""

    def __init__(
        self,
        performance: Performance,
        doubts: Sequence[Doubt],
        warnings: Sequence[str],
        about: dict[str, Any],
    ) -> None:
        super().__init__([*(doubt.warning for doubt in doubts), *warnings])
        self._performance, self._doubts, self._about = performance, doubts, about

    @property
    def plot(self) -> ClosedLoopPlots:
        return ClosedLoopPlots(self._performance)

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each `steepness, regime, rule`, with its yield, variation, closures and risk."""
        return self._tables["performance"].copy()

    @property
    def paths(self) -> pd.DataFrame:
        """Each run's yearly `median, lower, upper` (80%) of B/BMSY and catch/MSY."""
        return self._tables["paths"].copy()

    @property
    def _simulated(self) -> bool:
        return bool(self._about["simulated"])

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        found = self._performance
        return {"performance": found.scores, "paths": found.paths, "rules": found.rules}

    def _record(self) -> dict[str, Any]:
        return self._about

    @property
    def _title(self) -> str:
        return f"Closed loop: {'simulated example of the ' * self._simulated}{self._about['model']} model"

    @property
    def _finding(self) -> Sequence[str]:
        return closed_loop_finding(self._performance, self._doubts, self._simulated)

    def _headline(self) -> list[Table]:
        return [Table(rule_table(self._performance))]

    def _sections(self) -> Sequence[Section]:
        return closed_loop_sections(self._performance, self._about["assumptions"], self.warnings)
