"""The result of either age model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from assess._age.assessment import AgeAssessment
from assess._age.figures import AgePlots
from assess._age.report import age_finding, age_sections, age_title
from assess._age.stock_file import stock_record
from cpue._common.formats import write_json
from cpue._common.page import Block, Section, Table
from cpue._common.result import Result


class AgeResult(Result):
    """A fit of the two-age or the seasonal model. Intervals are 80%."""

    def __init__(
        self, found: AgeAssessment, notes: Sequence[str], options: dict[str, Any], simulated: bool
    ) -> None:
        doubts = [doubt.warning for doubt in found.doubts]
        super().__init__([*found.failures, *found.warnings, *doubts, *notes], not found.failures)
        self._found, self._options, self._is_example = found, options, simulated

    @property
    def plot(self) -> AgePlots:
        return AgePlots(self._found)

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
        return {name: table for name, table in self._found.tables.items() if len(table)}

    def _write_files(self, folder: Path) -> None:
        super()._write_files(folder)
        write_json(self._stock_record(), folder / "stock.json")

    def _stock_record(self) -> dict[str, Any]:
        flags = {"simulated": self._simulated, "converged": self.converged}
        return flags | stock_record(self._found.fit, self._found.last_catch)

    def _record(self) -> dict[str, Any]:
        fit = self._found.fit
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
        return age_title(self._found, self._simulated)

    @property
    def _finding(self) -> list[str]:
        return age_finding(self._found, self._simulated)

    def _headline(self) -> list[Block]:
        return [Table(self.summary)]

    def _sections(self) -> Sequence[Section]:
        return age_sections(self._found, self.warnings)
