"""What `run_study` returns."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cpue._common.page import Notice, Section, Table
from cpue._common.result import Result


class StudyResult(Result):
    """What a run did. The results themselves are already written, in a folder for each step.

    `converged` and `warnings` cover every step, those kept from an earlier run included.
    """

    def __init__(self, title: str, out: Path, steps: pd.DataFrame, warnings: Sequence[str]) -> None:
        super().__init__(warnings, steps["converged"].all())
        self._name, self._out, self._steps = title, out, steps

    @property
    def out(self) -> Path:
        """The folder of the results."""
        return self._out

    @property
    def steps(self) -> pd.DataFrame:
        """`step, command, redone, reason, converged`, in the order of running. A dry run gives what would be."""
        return self._steps.copy()

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        return {"steps": self._steps}

    def _record(self) -> dict[str, object]:
        return {"out": self._out}

    @property
    def _title(self) -> str:
        return self._name

    @property
    def _finding(self) -> list[str]:
        return []

    def _headline(self) -> list[Table]:
        def status(row: pd.Series) -> str:
            if pd.isna(row["converged"]):
                return f"to run: {row['reason']}"
            verdict = "" if row["converged"] else "; NOT converged"
            return (f"ran: {row['reason']}" if row["redone"] else "unchanged") + verdict

        return [Table(self._steps[["step", "command"]].assign(status=self._steps.apply(status, axis=1)))]

    def _sections(self) -> list[Section]:
        return [Section("Steps", [*map(Notice, self.warnings), *self._headline()])]

    def __repr__(self) -> str:
        rows, width = self._headline()[0].frame.to_numpy(), self._steps["step"].str.len().max()
        return "\n".join(
            [self._title, *(f"  {step:{width}}  {own:11}  {status}" for step, own, status in rows)]
        )
