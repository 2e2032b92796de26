"""A table before it becomes records, and the reasons for which some of its rows cannot be used."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.numbers import Numbers
from cpue._common.tables.table import Table
from cpue._common.wording import counted
from cpue._geo.positions import AXIS_NAMES


class MissingOptions(InputError):
    """A refusal that `options` would remove. `check` continues with them, to show what they give."""

    def __init__(self, message: str, options: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.options = options or {}


class Unusable(NamedTuple):
    reason: str
    rows: np.ndarray
    columns: frozenset[str] | None = None  # if given, it matters only when one of these takes a role


@dataclass(frozen=True)
class FileRows:
    """`roles` and `date_order` are those that the file's format fixes. `notes` say how it was read.

    If rows were summed into hauls, `within_hauls` has each row's `catch` and other columns, and its haul's `line`.
    """

    table: Table
    roles: dict[str, str] = field(default_factory=dict)
    date_order: str | None = None
    unusable: tuple[Unusable, ...] = ()
    notes: tuple[str, ...] = ()
    within_hauls: pd.DataFrame | None = None

    def take(self, places: np.ndarray) -> "FileRows":
        """The rows at these places. The place -1 gives a row of blanks."""
        unusable = tuple(one._replace(rows=one.rows[places] & (places >= 0)) for one in self.unusable)
        return replace(self, table=self.table.take(places), unusable=unusable)

    def noting(self, note: str) -> "FileRows":
        return replace(self, notes=(*self.notes, note))

    def excluding(self, reason: str, rows: np.ndarray, columns: frozenset[str] | None = None) -> "FileRows":
        return replace(self, unusable=(*self.unusable, Unusable(reason, rows, columns)))


class Faults:
    """The first reason found against each row."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.codes = np.full(len(table), -1, np.int8)
        self.reasons: list[str] = []
        self.examples: list[str] = []
        self.warned: set[str] = set()

    @property
    def usable(self) -> np.ndarray:
        return self.codes < 0

    def add(self, rows: np.ndarray, reason: str, column: str = "") -> np.ndarray:
        rows = rows & self.usable
        if rows.any():
            self.reasons += [reason] * (reason not in self.reasons)
            self.codes[rows] = self.reasons.index(reason)
            row = int(rows.argmax())
            cell = (
                f"{self.table.cell(column, row)} in column '{column}' "
                if column in self.table.columns
                else "the first " * bool(rows.sum() > 1)
            )
            self.examples.append(
                f"{reason} in {counted(rows.sum(), 'record')} ({cell}on line {self.table.lines[row]})"
            )
        return rows

    def add_and_warn(self, rows: np.ndarray, reason: str, column: str = "") -> None:
        if self.add(rows, reason, column).any():
            self.warned.add(reason)
            self.table.warnings.append(
                f"{self.table.source}: {self.examples[-1]}. Such records were dropped."
            )

    def add_unread(self, parsed: Numbers, role: str, column: str) -> None:
        word = AXIS_NAMES.get(role, role)
        self.add_and_warn(parsed.unreadable, f"unreadable {word}", column)
        self.add(np.isnan(parsed.values), f"missing {word}", column)
