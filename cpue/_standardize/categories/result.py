"""What `standardize` returns with `category`."""

import logging
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.page import Block, Section
from cpue._common.public import public
from cpue._common.result import Result
from cpue._common.source_types import FilePath
from cpue._derived.time_series import TimeSeries
from cpue._logbook.confidentiality import Confidentiality
from cpue._report import categories as reporting
from cpue._report.choices import Choices, against_previous
from cpue._review.categories import CategoryAnalyses
from cpue._standardize import files
from cpue._standardize.categories.saved import write_categories
from cpue._standardize.result import Standardization, finding_rows

_RESERVED_BY_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d|", re.IGNORECASE)


class CategoryStandardization(Standardization):
    """An index for each category, and their composition. `index` is that of their sum."""

    def __init__(self, found: CategoryAnalyses, inputs: dict[str, Any]) -> None:
        Result.__init__(self, (own.text for own in found.findings), found.converged)
        self._found, self._inputs, self._choices = found, inputs, Choices()
        self._findings = finding_rows(found.findings)
        self._categories = {name: Standardization(own, inputs) for name, own in found.analyses.items()}

    def __getattr__(self, name: str) -> Any:
        """Inherited methods that need a single model read `_analysis`, and get this message instead."""
        if name == "_analysis":
            raise reporting.one_category_needed(self._found, "coefficients")
        raise AttributeError(name)

    @property
    def categories(self) -> dict[str, Standardization]:
        return dict(self._categories)

    @property
    def composition(self) -> pd.DataFrame:
        return self._found.yearly.composition.copy()

    @property
    def plot(self) -> reporting.CategoryPlots:
        return reporting.CategoryPlots(self._found)

    @property
    def index(self) -> pd.DataFrame:
        return self._found.index.copy()

    @property
    def dropped(self) -> pd.DataFrame:
        return self._found.dropped.copy()

    @property
    def log_likelihood(self) -> float:
        return sum(own.log_likelihood for own in self._categories.values())

    @public()
    def save(self, path: FilePath) -> None:
        """Write every category's fit to one file for `load_fit`. It holds the records."""
        write_categories(self._found, self._inputs, path)

    def _as_index(self) -> Index:
        table = self._found.index
        known = ((table["index"] > 0) & (table["records"] > 0)).to_numpy()
        years, values, errors = (table[name].to_numpy()[known] for name in ("year", "index", "se_log"))
        return Index("index", years, values, errors, self._found.yearly.summed.whole.take(known).covariance)

    @property
    def _steps(self) -> TimeSeries | None:
        return None if self._found.stepwise is None else self._found.stepwise.summed

    def _as_written(self, **writing: Any) -> Self:
        shown = Result._as_written(self, **writing)
        shown._choices = Choices(**writing)
        if shown._rule.hides([self._found.column]):
            raise InputError(
                f"--confidential cannot hide the vessels, since the categories of '{self._found.column}' are vessels."
            )
        own = {name: value for name, value in writing.items() if name not in ("previous", "save_fit")}
        shown._categories = {name: result._as_written(**own) for name, result in self._categories.items()}
        return shown

    @property
    def _rule(self) -> Confidentiality:
        return Confidentiality(self._found.first.logbook, self._choices.confidential)

    @cached_property
    def _folders(self) -> dict[str, str]:
        return folder_names(self._categories)

    def _make_tables(self) -> dict[str, pd.DataFrame]:
        found, earlier = self._found, self._choices.earlier
        tables = {
            "index": found.index,
            "index_covariance": found.yearly.summed.covariance_table(),
            "index_by_category": found.yearly.indices,
            "composition": found.yearly.composition,
            "dropped": found.dropped,
        }
        if (steps := found.stepwise) is not None:
            tables |= {
                "index_by_step": steps.summed.table(),
                "index_by_step_covariance": steps.summed.covariance_table(),
                "composition_by_step": steps.composition,
            }
        if earlier is not None:
            tables["index_against_previous"] = against_previous(found.index, earlier)
        return {name: self._rule.table(table) for name, table in tables.items()}

    def _record(self) -> dict[str, Any]:
        found = self._found
        own = {name: files.summary(analysis, self._inputs) for name, analysis in found.analyses.items()}
        first = next(iter(own.values()))
        return {
            "log_likelihood": None if found.first.fit is None else self.log_likelihood,
            "records": sum(summary["records"] for summary in own.values()),
            "dropped": len(found.dropped),
            "years": len(found.years),
            "columns": first["columns"],
            "categories": list(found.names),
            "folders": self._folders,
            "parameters": {name: summary["parameters"] for name, summary in own.items()},
            "options": first["options"],
            "seed": first["seed"],
            "confidential": self._rule.on,
            "findings": self.findings.to_dict("records"),
        }

    def _write_files(self, folder: Path) -> None:
        Result._write_files(self, folder)
        for name, result in self._categories.items():
            (own := folder / self._folders[name]).mkdir(parents=True)
            result._write_files(own)
        if self._choices.save_fit:
            self.save(folder / files.SAVED_FIT)

    def _write_report(self, folder: Path) -> None:
        super()._write_report(folder)
        for name, result in self._categories.items():
            logging.getLogger("cpuekit").info("Drawing the report of %s %s", self._found.column, name)
            result._write_report(folder / self._folders[name])

    @property
    def _simulated(self) -> bool:
        return self._first._simulated

    @property
    def _first(self) -> Standardization:
        return next(iter(self._categories.values()))

    @property
    def _title(self) -> str:
        return reporting.category_title(self._found)

    @property
    def _subtitle(self) -> str:
        return self._first._subtitle

    @property
    def _finding(self) -> list[str]:
        from cpue._report.standardization import sharing_note

        return [*map(self._rule.text, reporting.category_finding(self._found)), sharing_note(self._rule)]

    def _headline(self) -> list[Block]:
        return reporting.category_headline(self._found)

    def _sections(self) -> list[Section]:
        from cpue._report.index import previous_blocks
        from cpue._report.standardization import without_vessels

        table = self._tables.get("index_against_previous")
        previous = [] if table is None else previous_blocks(table)
        return without_vessels(reporting.category_sections(self._found, previous), self._rule)

    def __repr__(self) -> str:
        found, verdict = self._found, "all converged" if self.converged else "NOT all converged"
        table = found.yearly.composition.pivot(index="year", columns="category", values="proportion")[
            list(found.names)
        ]
        shown = (
            table.rename_axis(columns=None).reset_index().to_string(index=False, float_format="{:.3f}".format)
        )
        return f"Proportions by {found.column} ({found.first.setup.options.method}), {verdict}\n{shown}"


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A folder for each category, whose name is allowed and distinct on every file system."""
    folders: dict[str, str] = {}
    for name in names:
        safe = re.sub(r"[^\w+.-]", "_", name)[:60].strip(".")
        if _RESERVED_BY_WINDOWS.fullmatch(safe.partition(".")[0]):
            safe = f"_{safe}"
        while f"categories/{safe}".casefold() in map(str.casefold, folders.values()):
            safe += "_"
        folders[name] = f"categories/{safe}"
    return folders
