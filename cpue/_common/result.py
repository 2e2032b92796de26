"""What every result offers: `tables`, `warnings`, `converged`, `plot`, `write` and a notebook view."""

import copy
import inspect
import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from cpue._common.errors import InputError, log_warnings
from cpue._common.folder import result_folder
from cpue._common.formats import versions, write_json, write_table
from cpue._common.page import Block, Notice, Plot, Section, notebook_html, write_report
from cpue._common.public import public
from cpue._common.source_types import FilePath
from cpue._common.spelling import respell

FORMAT = 1  # of fit.json


def check_figures(figures: str | None, report: bool) -> None:
    if figures and not report:
        raise InputError(
            "--figures writes the report's figures, so it cannot go with --no-report. Remove one."
        )


class Plots:
    """A result's figures. Each public method of a subclass returns the Figure that the report shows."""

    def __repr__(self) -> str:
        methods = inspect.getmembers(type(self), inspect.isfunction)
        lines = [
            f"plot.{name}(): {(inspect.getdoc(method) or '').partition(chr(10))[0]}"
            for name, method in methods
            if not name.startswith("_")
        ]
        return "\n".join(lines) or "This result has no figures."


class Result(ABC):
    """A subclass gives its tables, its record and the parts of its page. Users get only copies."""

    _writing: Mapping[str, Any] = {}  # the keywords of `write`, other than the folder and the report

    def __init__(self, warnings: Iterable[str], converged: bool = True) -> None:
        self._warnings = tuple(dict.fromkeys(map(respell, warnings)))
        self._converged = bool(converged)

    @property
    def warnings(self) -> list[str]:
        """What to know before using the numbers, the most serious first."""
        return list(self._warnings)

    @property
    def converged(self) -> bool:
        """Whether every fit passed its convergence checks."""
        return self._converged

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table that `write` writes, by its file's name without `.csv`."""
        return {name: table.copy() for name, table in self._tables.items()}

    @property
    def plot(self) -> Plots:
        """The report's figures, as methods that return a matplotlib Figure. Print it for a list."""
        return Plots()

    @public()
    def write(self, out: FilePath, report: bool = True) -> None:
        """Write the tables, and the report unless `report` is false, into the folder `out`."""
        check_figures(self._writing.get("figures"), report)
        with result_folder(out) as folder:
            self._write_files(folder)
            if report:
                logging.getLogger("cpuekit").info("Drawing the report")
                self._write_report(folder)

    def _write_report(self, folder: Path) -> None:
        write_report(
            folder,
            title=self._title,
            subtitle=self._subtitle,
            finding=self._finding,
            sections=self._report_sections(),
        )

    def _report_sections(self) -> list[Section]:
        """With each figure also in the format that `write` was given."""
        also = self._writing.get("figures")
        return [
            Section(own.title, [replace(b, also=also) if isinstance(b, Plot) else b for b in own.blocks])
            for own in self._sections()
        ]

    @abstractmethod
    def _make_tables(self) -> Mapping[str, pd.DataFrame]: ...

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """What fit.json holds besides the format, `converged`, the warnings and the versions."""

    @property
    @abstractmethod
    def _title(self) -> str: ...

    @property
    @abstractmethod
    def _finding(self) -> Sequence[str]: ...

    @abstractmethod
    def _headline(self) -> Sequence[Block]:
        """What a notebook shows below the finding and the warnings."""

    @abstractmethod
    def _sections(self) -> Sequence[Section]: ...

    @property
    def _subtitle(self) -> str:
        return ""

    @property
    def _simulated(self) -> bool:
        return False

    @cached_property
    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return self._make_tables()

    def _announced(self) -> Self:
        log_warnings(self._warnings)
        return self

    def _as_written(self, **writing: Any) -> Self:
        """The same result under these keywords of `write`, which `_writing` then holds."""
        shown = copy.copy(self)
        shown._writing = writing
        if all(value is None or value is False for value in [*writing.values(), *self._writing.values()]):
            shown._tables = self._tables
        else:
            vars(shown).pop("_tables", None)
        return shown

    def _shareable(self, record: Any) -> Any:
        """A record without what `_writing` hides."""
        return record

    def _write_files(self, folder: Path) -> None:
        for name, table in self._tables.items():
            write_table(table, folder / f"{name}.csv")
        record = {"format": FORMAT, "converged": self.converged, **self._record(), "warnings": self.warnings}
        write_json(self._shareable(record | {"versions": versions()}), folder / "fit.json")

    def __repr__(self) -> str:
        return "\n".join([self._title, *self._finding])

    def _repr_html_(self) -> str:
        return notebook_html(self._title, self._finding, [*map(Notice, self.warnings), *self._headline()])
