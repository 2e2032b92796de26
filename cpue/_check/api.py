"""The public `check`: what was read from a file, what was dropped and why, and which command to run next."""

import html
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cpue._check.account import account
from cpue._check.coverage import by_year, thin_years
from cpue._check.quoting import command_lines
from cpue._check.recognition import AssessmentTable, recognize
from cpue._check.suggestion import assess_command, standardize_command
from cpue._common.errors import InputError
from cpue._common.page import Block, Notice, Section, Table, Text
from cpue._common.public import public
from cpue._common.result import Result
from cpue._logbook.logbook import Logbook
from cpue._options.reading import LogbookSource, ReadingOptions


class Check(Result):
    """A summary of how a logbook was read. Print it to see it.

    Its warnings are the logbook's own, and the years with few records or none. `write` adds check.txt to
    dropped.csv, suspects.csv and years.csv. A table for an assessment has only its `command`.
    """

    def __init__(self, read: Logbook | AssessmentTable) -> None:
        self._read = read
        if isinstance(read, Logbook):
            self._years, words = by_year(read), standardize_command(read)
            super().__init__([*read.warnings, *thin_years(self._years)])
        else:
            self._years, words = pd.DataFrame(), assess_command(read.path, read.flags)
            super().__init__([])
        self._commands = command_lines(words)

    @property
    def logbook(self) -> Logbook:
        """What was read, with its `dropped` and `suspects` tables."""
        if not isinstance(self._read, Logbook):
            raise InputError(f"{self._finding[0]} Use it as in `{self.command}`.")
        return self._read

    @property
    def years(self) -> pd.DataFrame:
        """`year, records, vessels, cells, catch, effort, nominal, zeros`; `zeros` is a share."""
        return self._years.copy()

    @property
    def command(self) -> str:
        """The command to start from."""
        return next(iter(self._commands.values()))

    def _make_tables(self) -> Mapping[str, pd.DataFrame]:
        if not isinstance(self._read, Logbook):
            return {}
        return {"dropped": self._read.dropped, "suspects": self._read.suspects, "years": self._years}

    def _record(self) -> dict[str, Any]:
        columns = self._read.columns if isinstance(self._read, Logbook) else {}
        return {"columns": columns, "command": self.command}

    def _write_files(self, folder: Path) -> None:
        super()._write_files(folder)
        (folder / "check.txt").write_text(f"{self!r}\n", encoding="utf-8")

    @property
    def _title(self) -> str:
        return f"Check of {self._read.source if isinstance(self._read, Logbook) else self._read.path}"

    @property
    def _finding(self) -> Sequence[str]:
        read = self._read
        if not isinstance(read, Logbook):
            return [f"{read.path} is {read.kind}. It is an input of an assessment, and not a logbook."]
        return [f"{len(read.records):,} records were kept, and {len(read.dropped):,} dropped."]

    def _headline(self) -> Sequence[Block]:
        return [Table(self._years)] if len(self._years) else []

    def _sections(self) -> Sequence[Section]:
        return [
            Section("Warnings", [*map(Notice, self.warnings)]),
            Section("By year", self._headline()),
            Section("Suggested command", [Text(self.command)]),
        ]

    def __repr__(self) -> str:
        read = self._read
        sections = (
            account(read, self._years, self.warnings)
            if isinstance(read, Logbook)
            else {"Read": self._finding[0]}
        )
        for shell, line in self._commands.items():
            sections["Suggested command" + f" for {shell}" * bool(shell)] = line
        return "\n\n".join(
            f"{title}\n  " + text.replace("\n", "\n  ") for title, text in sections.items() if text
        )

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@public(ReadingOptions)
def check(logbook: Logbook | LogbookSource, **reading: Any) -> Check:
    """Summarize a `Logbook`, or any source that `read_logbook` takes. The options are those of `read_logbook`."""
    if not isinstance(logbook, Logbook):
        return Check(
            recognize(logbook, {name: value for name, value in reading.items() if value is not None})
        )
    if reading:
        raise InputError(f"The logbook is already read. Give {', '.join(reading)} to read_logbook instead.")
    return Check(logbook)
