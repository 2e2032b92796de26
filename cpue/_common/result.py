"""What the results of the analyses share: how they are written and shown."""

import logging
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from cpue._common.folder import result_folder
from cpue._common.page import Notice, Section, Table, notebook_html, write_report


class Result(ABC):
    """A subclass gives its tables and the parts of its page. A study file's report reads the same parts."""

    warnings: list[str]
    _simulated = False

    @property
    @abstractmethod
    def _title(self) -> str: ...

    @property
    @abstractmethod
    def _finding(self) -> Sequence[str]: ...

    @abstractmethod
    def _headline(self) -> Table:
        """The one table that a notebook shows."""

    @abstractmethod
    def _sections(self) -> Sequence[Section]: ...

    @abstractmethod
    def _write_tables(self, folder: Path) -> None: ...

    def write(self, out: str | os.PathLike[str], report: bool = True) -> None:
        """Write the tables, and the report unless `report` is false, into the folder `out`."""
        with result_folder(out) as folder:
            self._write_tables(folder)
            if report:
                self._write_report(folder)

    def _write_report(self, folder: Path) -> None:
        logging.getLogger("cpuekit").info("Drawing the report")
        write_report(folder, title=self._title, finding=self._finding, sections=self._sections())

    def __repr__(self) -> str:
        return "\n".join([self._title, *self._finding])

    def _repr_html_(self) -> str:
        return notebook_html(self._title, self._finding, [*map(Notice, self.warnings), self._headline()])
