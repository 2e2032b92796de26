"""The output of `standardize --category`, as indices by age and as length samples."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd

from assess._age.seasonal.spec import LARGEST_SAMPLE, Lengths, SeasonalModel
from assess._inputs import HasIndex
from cpue._common.errors import InputError, suggest
from cpue._common.index import Index
from cpue._common.tables.options import ReadOptions
from cpue._common.tables.series import read_indices
from cpue._common.tables.sources import split_part
from cpue._common.tables.table import Table, read_table
from cpue._common.wording import listed, quoted

_COLUMNS = {"year", "category", "total", "total_se_log"}
_STEPS = {"quarter": 4, "month": 12}


@runtime_checkable
class HasCategories(Protocol):
    @property
    def categories(self) -> Mapping[str, HasIndex]: ...

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]: ...


@dataclass(frozen=True)
class Composition:
    """A composition.csv or a table like it. The categories' own fits, if at hand, hold their covariances."""

    table: Table
    folder: Path | None = None
    fits: Mapping[str, HasIndex] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return "The composition" if self.fits else self.table.source

    @property
    def categories(self) -> list[str]:
        return list(dict.fromkeys(self.table.text("category").astype(str)))

    @property
    def step_column(self) -> str | None:
        return next((name for name in _STEPS if name in self.table.columns), None)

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
        return Composition(read_table(frame), fits=source.categories)
    if isinstance(source, str | os.PathLike | pd.DataFrame):
        with suppress(InputError):  # the usual reader says what is wrong
            table = read_table(source, wanted=[["year"]], options=options)
            folder = None if isinstance(source, pd.DataFrame) else split_part(source)[0].absolute().parent
            return Composition(table, folder) if set(table.columns) >= _COLUMNS else None
    return None


def length_samples(
    composition: Composition, name: str | None, model: SeasonalModel, span: np.ndarray, notes: list[str]
) -> Lengths:
    """A sample for each year or step, whose categories are the lower edges of length bins."""
    table, source, gear = composition.table, composition.source, _gear(composition, name, model)
    years = table.numbers("calendar_year" if "calendar_year" in table.columns else "year")
    if column := composition.step_column:
        steps = table.numbers(column)
        seasons = 1 + (steps - 0.5) * model.biology.seasons // _STEPS[column]
    elif gear in model.indices and model.indices[gear].season:
        steps = seasons = np.full(len(table), model.indices[gear].season)
    else:
        raise InputError(
            f"{source} is yearly, and the model file gives '{gear}' no season. Give it one under [indices], or "
            "use the composition_by_step.csv of a standardization by quarter."
        )
    shares, sizes = (table.numbers(table.require(own)) for own in ("proportion", "effective_size"))
    rows = pd.DataFrame({"year": years, "step": steps, "season": seasons, "size": sizes, "share": shares})
    rows["bin"] = _bins(composition, model, notes)
    usable = (
        rows["year"].isin(span)
        & rows["season"].between(1, model.biology.seasons)
        & (sizes > 0)
        & (shares >= 0)
    )
    if not usable.any():
        raise InputError(
            f"{source} has no sample with an effective size in {span[0]}-{span[-1]}. Leave it out."
        )
    if not usable.all():
        notes.append(
            f"{source}: samples of {listed(rows['year'][~usable].dropna().astype(int).unique())} are left out, as "
            "they have no effective size or lie outside the years of catch."
        )
    keys = ["year", "step", "season", "size"]
    wide = rows[usable].pivot_table("share", keys, "bin", "sum", fill_value=0.0)
    if not np.allclose(wide.sum(axis=1), 1, atol=0.01):
        raise InputError(f"{source}: the proportions of a sample do not add to 1. Give the whole table.")
    wide, samples = (
        wide.reindex(columns=range(len(model.biology.edges)), fill_value=0.0),
        wide.index.to_frame(),
    )
    notes.append(
        f"{source} was taken as the lengths of '{gear}', in numbers of fish. If the standardized catch was in "
        "weight, the large fish count too much."
    )
    return Lengths(
        samples["year"].to_numpy(int),
        samples["season"].to_numpy(int),
        np.full(len(wide), gear),
        samples["size"].to_numpy().clip(max=LARGEST_SAMPLE),
        wide.to_numpy() / wide.to_numpy().sum(axis=1, keepdims=True),
    )


def _gear(composition: Composition, name: str | None, model: SeasonalModel) -> str:
    """The name given, that of the file's folder, or that of the model's only index."""
    gears = [*model.indices, *model.fleets]
    if name is None and composition.folder and composition.folder.name in gears:
        return composition.folder.name
    if name is None and len(model.indices) == 1:
        return gears[0]
    if name not in gears:
        raise InputError(
            f"{composition.source} needs the name of its index or fleet in the model file, as in "
            f"--lengths {gears[0]}=FILE. {suggest(name or '', gears)}"
        )
    return str(name)


def _bins(composition: Composition, model: SeasonalModel, notes: list[str]) -> np.ndarray:
    """The model's bin of each row. A category such as 20, L20, 20+ or [20,21) starts at its first number."""
    edges, width, places = model.biology.edges, model.biology.length_bins[2], {}
    for category in composition.categories:
        number = re.search(r"\d+(\.\d+)?", category)
        place = (float(number[0]) - edges[0]) / width if number and "<" not in category else np.nan
        if not abs(place - np.round(place)) < 1e-6:
            raise InputError(
                f"{composition.source}: the category {quoted(category)} is not the lower edge of a length bin "
                f"({edges[0]:g}, {edges[1]:g}, ..., {edges[-1]:g}). Rename it, or change `length_bins`."
            )
        places[category] = round(place)
    found = sorted(places.values())
    if np.gcd.reduce(np.diff(found)) > 1 or found[0] >= len(edges) - 1 or found[-1] <= 0:
        raise InputError(
            f"{composition.source} has the categories {listed(composition.categories)}, and the model's length "
            f"bins run from {edges[0]:g} to {edges[-1]:g} by {width:g}. Use the same bins in both."
        )
    if found[0] < 0 or found[-1] >= len(edges):
        notes.append(
            f"{composition.source}: lengths beyond {edges[0]:g}-{edges[-1]:g} were added to the end bins."
        )
    return np.clip([places[str(own)] for own in composition.table.text("category")], 0, len(edges) - 1)
