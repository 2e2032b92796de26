"""What `simulate` returns."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cpue._common.arguments import whole_number
from cpue._common.folder import result_folder
from cpue._common.formats import versions, write_json, write_table
from cpue._common.page import Section, Table
from cpue._common.result import Result
from simulate._study import arguments as parse
from simulate._study import report as reporting
from simulate._study.design import Study
from simulate._study.fits import Outcome, Task
from simulate._study.tables import baseline_table, score_table, summary_table, yearly_table


class SimulationResult(Result):
    """How near each method came to a known truth.

    Attributes:
        scores: the table of scores.csv, a row a fit, failed ones included.
        summary: its means for each preference and method, with the counts of failed fits.
        indices: each fit's `true` and estimated `index`, its interval and its `relative_error`, by year.
        converged: whether every fit passed its checks.
        warnings: what to know before using the numbers.
    """

    _simulated = True

    def __init__(self, study: Study, outcomes: Mapping[Task, Outcome], options: dict[str, Any]) -> None:
        self._study, self._options = study, options
        self.scores, self.indices = score_table(outcomes), yearly_table(outcomes)
        self.summary = summary_table(self.scores)
        self._baseline = baseline_table(outcomes)
        self._cpu_seconds: dict[str, float] = defaultdict(float)
        for task, outcome in outcomes.items():
            self._cpu_seconds[task.method] += outcome.cpu_seconds
        self.warnings = reporting.failure_warnings(self.scores, self._baseline)
        self.converged = not self.warnings

    def logbook(self, preference: float, replicate: int = 1) -> pd.DataFrame:
        """The simulated logbook that the methods were given, with its truth in `.attrs["true_index"]`."""
        replicate = whole_number("replicate", replicate, 1)
        population = self._study.population(replicate)
        logbook = self._study.logbook(population, parse.number("preference", preference, 0, 1000), replicate)
        logbook.attrs["true_index"] = population.index.to_dict()
        return logbook

    def write(self, out: str | os.PathLike[str], report: bool = True, *, logbooks: bool = False) -> None:
        """Write the tables and the report into the folder `out`; with `logbooks`, the data too."""
        with result_folder(out) as folder:
            self._write_tables(folder)
            if logbooks:
                self._write_logbooks(folder / "logbooks")
            if report:
                self._write_report(folder)

    def _write_tables(self, folder: Path) -> None:
        write_table(self.scores, folder / "scores.csv")
        write_table(self.summary, folder / "score_summary.csv")
        write_table(self.indices, folder / "indices.csv")
        if self._study.assess:
            write_table(self._baseline, folder / "status_with_true_index.csv")
        record = {
            "format": 1,
            "converged": self.converged,
            "fits": len(self.scores),
            "failed": self.summary["failed"].sum(),
            "warnings": self.warnings,
            "cpu_seconds": {method: round(seconds, 1) for method, seconds in self._cpu_seconds.items()},
            "options": self._options,
        }
        write_json(record | {"seed": self._study.seed, "versions": versions()}, folder / "fit.json")

    def _write_logbooks(self, folder: Path) -> None:
        write_table(self._study.grid, folder / "grid.csv")
        for preference, replicate in self.scores[["preference", "replicate"]].drop_duplicates().to_numpy():
            name = f"simulated-preference-{preference:.12g}-replicate-{replicate:.0f}.csv"
            write_table(self.logbook(preference, int(replicate)), folder / name)

    @property
    def _title(self) -> str:
        return reporting.TITLE

    @property
    def _finding(self) -> Sequence[str]:
        return reporting.simulation_finding(self)

    def _headline(self) -> Table:
        return reporting.summary_block(self.summary)

    def _sections(self) -> Sequence[Section]:
        return reporting.simulation_sections(self)

    def __repr__(self) -> str:
        return f"{self._title}\n{self._headline().frame.to_string(index=False)}"
