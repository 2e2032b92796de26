"""What `run_study` returns."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cpue._common.page import Notice, Table, notebook_html


class StudyResult:
    """What a run did. The results themselves are in `out`, in a folder for each step.

    Attributes:
        steps: `step, command, redone, reason, converged`, in the order of running. In a dry run `redone` is
            what would be, and `converged` is missing for those steps.
        converged: whether every step passed its checks, those kept from an earlier run included.
        warnings: those of every step, each after its step's name.
        out: the folder of the results.
    """

    def __init__(self, title: str, out: Path, steps: pd.DataFrame, warnings: Sequence[str]) -> None:
        self._title, self.out, self.steps, self.warnings = title, out, steps, list(warnings)
        self.converged = bool(steps["converged"].all())

    @property
    def _table(self) -> pd.DataFrame:
        def status(row: pd.Series) -> str:
            if pd.isna(row["converged"]):
                return f"to run: {row['reason']}"
            verdict = "" if row["converged"] else "; NOT converged"
            return (f"ran: {row['reason']}" if row["redone"] else "unchanged") + verdict

        return self.steps[["step", "command"]].assign(status=self.steps.apply(status, axis=1))

    def __repr__(self) -> str:
        rows, width = self._table.to_numpy(), self.steps["step"].str.len().max()
        return "\n".join(
            [self._title, *(f"  {step:{width}}  {own:11}  {status}" for step, own, status in rows)]
        )

    def _repr_html_(self) -> str:
        return notebook_html(self._title, [], [*map(Notice, self.warnings), Table(self._table)])
