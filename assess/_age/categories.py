"""The output of `standardize --category`, from its files or its result."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from assess._inputs import HasIndex
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.options import ReadOptions
from cpue._common.tables.series import read_indices
from cpue._common.tables.sources import split_part
from cpue._common.tables.table import Table, read_table
from cpue._common.wording import listed, quoted

_COLUMNS = {"year", "category", "total", "total_se_log"}
STEPS_A_YEAR = {"quarter": 4, "month": 12}


@runtime_checkable
class HasCategories(Protocol):
    @property
    def categories(self) -> Mapping[str, HasIndex]: ...

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]: ...


@dataclass(frozen=True)
class Composition:
    """A composition.csv or a table like it. The categories' own fits, if available, hold their covariances."""

    table: Table
    folder: Path | None = None
    fits: Mapping[str, HasIndex] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return "The composition" if self.fits else self.table.source

    @property
    def categories(self) -> list[str]:
        return list(dict.fromkeys(self.table.text("category").astype(str)))

    @property
    def step_column(self) -> str | None:
        return next((name for name in STEPS_A_YEAR if name in self.table.columns), None)

    def index(self, category: str, options: ReadOptions, notes: list[str]) -> Index:
        """One category's totals, in the years in which it is present."""
        rows = self.table.text("category").astype(str) == category
        years, totals, errors = (self.table.numbers(name)[rows] for name in ("year", "total", "total_se_log"))
        if len(set(years)) < len(years) or not np.isfinite(years).all():
            raise InputError(
                f"{self.source} needs one row for each year and category. Give the yearly composition.csv."
            )
        own = self._own_index(category, options)
        kept = (totals > 0) & (np.isin(years, own.years) if own else True)
        if not kept.any():
            raise InputError(f"{self.source}: {quoted(category)} has no total above zero. Remove it.")
        if not kept.all():
            notes.append(
                f"{self.source}: {quoted(category)} is absent or has no records in "
                f"{listed(years[~kept].astype(int))}. The model fits logs, so those years are left out."
            )
        order = np.flatnonzero(kept)[years[kept].argsort()]
        index = Index(category, years[order].astype(int), totals[order], errors[order])
        covariance = own.covariance if own and np.array_equal(own.years, index.years) else None
        if covariance is not None and np.allclose(np.diag(covariance), errors[order] ** 2, rtol=0.05):
            return replace(index, covariance=covariance)
        notes.append(
            f"{self.source} has no matching folder `categories` beside it, so the errors of {quoted(category)} "
            "were taken as independent between years."
        )
        return index

    def times(self) -> pd.DataFrame:
        """Each row's calendar `year`, its `step` (or zero) and whether it is `observed`, not predicted."""
        keys = ["year", *filter(None, [self.step_column])]
        rows = pd.DataFrame({key: self.table.numbers(key) for key in keys})
        name = "index_by_step" if self.step_column else "index"
        beside = self.tables.get(name)
        if self.folder and (file := self.folder / f"{name}.csv").is_file():
            beside = read_table(file).frame()
        if beside is not None and set(keys) <= set(beside) and not beside.duplicated(keys).any():
            rows = rows.merge(beside.filter([*keys, "calendar_year", "records"]), "left", on=keys)
        steps = rows[self.step_column] if self.step_column else 0
        if (
            self.step_column
            and "calendar_year" not in rows
            and (rows.groupby("year")[keys[1]].diff() < 0).any()
        ):
            raise InputError(
                f"The steps of {self.source} are not in the order of a calendar year. If its years are fishing "
                "years, keep index_by_step.csv beside it. Otherwise sort its rows."
            )
        observed = rows.get("records", 1) != 0
        return pd.DataFrame(
            {"year": rows.get("calendar_year", rows["year"]), "step": steps, "observed": observed}
        )

    def _own_index(self, category: str, options: ReadOptions) -> Index | None:
        if category in self.fits:
            return self.fits[category]._as_index()
        files = self.folder.glob("categories/*/index.csv") if self.folder else ()
        for file in files:
            if _plain(file.parent.name) == _plain(category):
                return read_indices(file, options=options, notes=[], quiet=True)[0]
        return None


def _plain(name: str) -> str:
    """A category's name without the signs that a folder's name may lack."""
    return re.sub(r"[\W_]", "", name)


def find_composition(source: object, options: ReadOptions, *, by_step: bool = False) -> Composition | None:
    """None if the source is anything else. `by_step` takes a result's quarters or months, if it has them."""
    if isinstance(source, HasCategories) and source.categories:
        tables = source.tables
        frame = tables.get("composition_by_step" if by_step else "", tables["composition"])
        return Composition(read_table(frame), fits=source.categories, tables=tables)
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        with suppress(InputError):  # the usual reader says what is wrong
            table = read_table(source, wanted=[["year"]], options=options)
            folder = None if isinstance(source, pd.DataFrame) else split_part(source)[0].absolute().parent
            return Composition(table, folder) if set(table.columns) >= _COLUMNS else None
    return None
