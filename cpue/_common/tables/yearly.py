"""A table by year: its columns of numbers, and what tells apart the rows of one year."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cpue._common.errors import InputError, log_warnings
from cpue._common.tables.table import Table
from cpue._common.tables.value_checks import SURE_CODES, missing_codes
from cpue._common.wording import listed, on_lines, quoted


@dataclass(frozen=True)
class Yearly:
    table: Table
    year_column: str  # empty if the years are in the header
    years: np.ndarray
    lines: np.ndarray
    numbers: dict[str, np.ndarray]
    labels: dict[str, np.ndarray] = field(default_factory=dict)  # the columns that name series
    steps: dict[str, np.ndarray] = field(default_factory=dict)  # months, quarters and other parts of a year
    mixed: tuple[str, ...] = ()  # columns that show rows to be of different units or species
    percent: frozenset[str] = frozenset()  # columns that were written as 20%, and hold 0.2

    @property
    def source(self) -> str:
        return self.table.source

    @property
    def notes(self) -> list[str]:
        return self.table.warnings

    @property
    def numeric(self) -> list[str]:
        return list(self.numbers)

    def pass_notes(self, notes: list[str] | None) -> None:
        """Add what had to be decided to the caller's list, or log it if there is none."""
        if notes is None:
            log_warnings(self.notes)
        else:
            notes += self.notes

    def roles(self) -> dict[str, Iterable[str]]:
        return {"year": [self.year_column or "the header"], "series named by": self.labels}

    def series_of_rows(self) -> np.ndarray:
        names = [" ".join(parts) for parts in zip(*self.labels.values(), strict=True)]
        return np.array(names or [""] * len(self.years))

    def by_series(self, columns: list[str], name: str | None = None) -> pd.DataFrame:
        """A row for each year, in order, and a column for each series, called `name` if that is given."""
        label = self.series_of_rows()
        keys = pd.MultiIndex.from_arrays([self.years, label])
        if keys.has_duplicates:
            year, series = keys[keys.duplicated()][0]
            lines = self.lines[(self.years == year) & (label == series)]
            raise InputError(
                f"{self.source} has the year {year} more than once{f' for {series}' if series else ''} "
                f"({on_lines(lines)}). Keep one row for each year."
            )
        found = {}
        for series in dict.fromkeys(label.tolist()):
            rows = label == series
            for column in columns:
                title = series if series and len(columns) == 1 else f"{series} {name or column}".strip()
                found[title] = pd.Series(self.numbers[column][rows], self.years[rows])
        return pd.DataFrame(found).sort_index().rename_axis("year")


def announce(subject: str, table: Table, roles: Mapping[str, Iterable[str]]) -> None:
    """Print the columns that took each role."""
    taken = {role: listed(map(quoted, columns), 50) for role, columns in roles.items()}
    parts = "; ".join(f"{role} {columns}" for role, columns in taken.items() if columns)
    form = f" ({table.format})" if table.format else ""
    logging.getLogger("cpuekit").info(f"{subject} from {table.source}{form}: {parts}")


def check_codes(table: Table, name: str, values: np.ndarray) -> None:
    """Refuse a sure code for a missing value among catches or indices, and warn of a doubtful one."""
    for code in missing_codes(values)[:1]:
        found = f"{table.source}: {quoted(name)} holds {code:g}, which looks like a code for a missing value"
        if code in SURE_CODES or code < 0:
            raise InputError(f"{found}. If it is one, give --missing={code:g}. Otherwise, correct it.")
        table.warnings.append(f"{found}, but was used as a number. If it is one, give --missing={code:g}.")


def note_unread(table: Table, role: str, reasons: Mapping[str, str], remedy: str) -> None:
    if reasons:
        table.warnings.append(
            f"{table.source}: these columns were not read as {role}: {with_reasons(reasons)}. {remedy}"
        )


def with_reasons(reasons: Mapping[str, str]) -> str:
    return listed((f"{quoted(name)} ({reason})" for name, reason in reasons.items()), 20)
