"""What `simulate.study` returns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cpue._common.errors import check_whole
from cpue._common.formats import write_table
from cpue._common.page import Section, Table
from cpue._common.public import public
from cpue._common.result import Result
from cpue._common.source_types import FilePath
from simulate._options import StudyWriting
from simulate._study import arguments as parse
from simulate._study import report as reporting
from simulate._study.figures import SimulationPlots
from simulate._study.tables import StudyScores, failure_warnings


class SimulationResult(Result):
    """The errors of each method against a known truth."""

    def __init__(self, found: StudyScores, options: dict[str, Any]) -> None:
        failures = failure_warnings(found.scores, found.baseline)
        super().__init__(failures, not failures)
        self._found, self._options = found, options

    @property
    def plot(self) -> SimulationPlots:
        return SimulationPlots(self._found)

    @property
    def scores(self) -> pd.DataFrame:
        """The table of scores.csv. It has a row for each fit, including failed ones."""
        return self._tables["scores"].copy()

    @property
    def summary(self) -> pd.DataFrame:
        """The mean scores for each preference and method, with the counts of failed fits."""
        return self._tables["score_summary"].copy()

    @property
    def indices(self) -> pd.DataFrame:
        """Each fit's `true` and estimated `index`, its interval and its `relative_error`, by year."""
        return self._tables["indices"].copy()

    @public()
    def logbook(self, preference: float | None = None, replicate: int = 1) -> pd.DataFrame:
        """The simulated logbook that the methods were given, with its truth in `.attrs["true_index"]`.

        By default it is that of the study's first preference.
        """
        check_whole("`replicate`", replicate, 1)
        preference = next(iter(self._found.titles)) if preference is None else preference
        return self._found.logbook(parse.number("preference", preference, 0, 1000), replicate)

    @public(StudyWriting)
    def write(self, out: FilePath, report: bool = True, *, logbooks: bool = False) -> None:
        """Write the tables, and the report unless `report` is false, into the folder `out`."""
        Result.write(self._as_written(logbooks=logbooks), out, report)

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        found = self._found
        tables = {"scores": found.scores, "score_summary": found.summary, "indices": found.indices}
        return tables | ({"status_with_true_index": found.baseline} if found.design.assess else {})

    def _record(self) -> dict[str, Any]:
        found = self._found
        return {
            "fits": len(found.scores),
            "failed": found.summary["failed"].sum(),
            "cpu_seconds": {method: round(seconds, 1) for method, seconds in found.cpu_seconds.items()},
            "options": self._options,
            "seed": found.design.seed,
        }

    def _write_files(self, folder: Path) -> None:
        super()._write_files(folder)
        if self._writing.get("logbooks"):
            write_table(self._found.design.grid, folder / "logbooks" / "grid.csv")
            for preference, replicate in (
                self.scores[["preference", "replicate"]].drop_duplicates().to_numpy()
            ):
                name = f"simulated-preference-{preference:.12g}-replicate-{replicate:.0f}.csv"
                write_table(self.logbook(preference, int(replicate)), folder / "logbooks" / name)

    @property
    def _simulated(self) -> bool:
        return True

    @property
    def _title(self) -> str:
        return reporting.TITLE

    @property
    def _finding(self) -> Sequence[str]:
        return reporting.simulation_finding(self._found)

    def _headline(self) -> list[Table]:
        return [reporting.summary_block(self.summary)]

    def _sections(self) -> Sequence[Section]:
        return reporting.simulation_sections(self._found, self.warnings)

    def __repr__(self) -> str:
        return f"{self._title}\n{self._headline()[0].frame.to_string(index=False)}"
