"""The public `check`: what was read from a logbook, what was dropped and why, and how to go on."""

import html
import os
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cpue._check.account import account
from cpue._check.coverage import by_year, thin_years
from cpue._check.quoting import command_lines
from cpue._check.suggestion import standardize_command
from cpue._common.errors import InputError, suggests_options
from cpue._common.folder import result_folder
from cpue._common.formats import write_table
from cpue._logbook.logbook import Logbook, read_logbook


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """The account of a logbook. Print it to read it.

    Attributes:
        logbook: what was read, with its `dropped` and `suspects` tables.
        years: `year, records, vessels, cells, catch, effort, nominal, zeros`; `zeros` is a share.
        command: the `cpuekit standardize` command to start from.
        warnings: the logbook's own, and the years with few records or none.
    """

    logbook: Logbook
    years: pd.DataFrame
    command: str

    @property
    def warnings(self) -> list[str]:
        return [*self.logbook.warnings, *thin_years(self.years)]

    def __repr__(self) -> str:
        sections = account(self.logbook, self.years, self.warnings) | {"Suggested command": self.command}
        return "\n\n".join(
            f"{title}\n  " + text.replace("\n", "\n  ") for title, text in sections.items() if text
        )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"

    def write(self, out: str | os.PathLike[str]) -> None:
        """Write check.txt, and every line in question to dropped.csv and suspects.csv."""
        with result_folder(out) as folder:
            (folder / "check.txt").write_text(f"{self!r}\n", encoding="utf-8")
            write_table(self.logbook.dropped, folder / "dropped.csv")
            write_table(self.logbook.suspects, folder / "suspects.csv")


def check(logbook: Any, **reading: Any) -> Check:
    """Account for a `Logbook`, or for whatever `read_logbook` takes, with its options."""
    if not isinstance(logbook, Logbook):
        logbook = suggests_options(read_logbook)(logbook, **reading)
    elif reading:
        raise InputError(f"The logbook is already read. Give {', '.join(reading)} to read_logbook instead.")
    return Check(logbook, by_year(logbook), next(iter(command_lines(standardize_command(logbook)).values())))
