"""The rule of three: what may be shared of a logbook without revealing a vessel's activity."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cpue._common.tables.names import USUAL, means
from cpue._formula.factors import level_label
from cpue._geo.cells import cell_size, has_degrees, plane_coordinates
from cpue._logbook.logbook import Logbook

LEAST_VESSELS = 3
HIDDEN = "[hidden]"
_QUOTED = r"""'[^']*'|"[^"]*\""""


@dataclass(frozen=True)
class Confidentiality:
    """Nothing is hidden unless `on` is true, so callers need not test it.

    With no vessel column nothing can be shown to have three vessels, so every cell is hidden.
    """

    logbook: Logbook
    on: bool

    @property
    def vessel(self) -> str | None:
        return self.logbook.columns.get("vessel")

    @cached_property
    def identifying(self) -> frozenset[str]:
        """The columns to hide: the vessel, and any that stands for it, such as a call sign or skipper."""
        if not self.on:
            return frozenset()
        records = self.logbook.records
        found = {name for name in records if any(means(name, usual) for usual in USUAL["vessel"])}
        if self.vessel is None:
            return frozenset(found)
        for name in set(records.select_dtypes(exclude=["number", "datetime"])) - found:
            vessels = records[self.vessel].groupby(records[name], observed=True).nunique()
            if (vessels == 1).mean() > 0.5:
                found.add(name)
        return frozenset({*found, self.vessel})

    def hides(self, variables: Iterable[str]) -> bool:
        """Whether the levels of a term in these variables must go unnamed."""
        return not self.identifying.isdisjoint(variables)

    def shown_groups(self, group: ArrayLike, count: int) -> np.ndarray:
        """Which of `count` groups may be shown, given each record's group by number (−1 for none)."""
        if not self.on or self.vessel is None:
            return np.full(count, not self.on)
        vessel = pd.factorize(self.logbook.records[self.vessel])[0]  # an unknown vessel counts for none
        group = np.asarray(group, np.int64)
        known, width = (group >= 0) & (vessel >= 0), max(vessel.max() + 1, 1)
        pairs = pd.unique(group[known] * width + vessel[known])
        return np.bincount(pairs // width, minlength=count) >= LEAST_VESSELS

    def shown_cells(self, cells: pd.DataFrame, *, yearly: bool = False) -> np.ndarray:
        """Which rows of a grid may be shown; if `yearly`, each in the `year` of its row.

        Unfished cells are hidden too, or the gaps would mark where one or two vessels had been.
        """
        if not self.on or cells.empty:
            return np.ones(len(cells), bool)
        from scipy.spatial import KDTree

        records = self.logbook.records
        axes = ["lon", "lat"] if has_degrees(cells) else ["x", "y"]
        place = cells.groupby(axes, sort=False).ngroup().to_numpy()
        distinct = cells.drop_duplicates(axes)
        centres, size = np.column_stack(plane_coordinates(distinct)), np.array(cell_size(distinct))
        points = np.column_stack(plane_coordinates(records[axes], np.median(centres[:, 0])))
        distance, nearest = KDTree(centres / size).query(points / size, p=np.inf)
        own = np.where(distance <= 0.5001, nearest, -1)
        if not yearly:
            return self.shown_groups(own, len(distinct))[place]
        keys = pd.Index(pd.unique(wanted := cells["year"].to_numpy(np.int64) * len(distinct) + place))
        group = keys.get_indexer(records["year"].to_numpy(np.int64) * len(distinct) + own)
        return self.shown_groups(np.where(own < 0, -1, group), len(keys))[keys.get_indexer(wanted)]

    def text(self, text: str) -> str:
        """A message, formula or file name without the vessels' names."""
        for pattern in self._patterns:
            text = pattern.sub(HIDDEN, text)
        return text

    def table(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table without the vessel column, names, or the rows of single levels of a `term` that `hides`."""
        if not self.on:
            return frame
        frame = frame.drop(columns=[self.vessel], errors="ignore")
        if "term" in frame and {"coefficient", "level"} & set(frame):
            frame = frame[~frame["term"].map(self.mentions_vessels).astype(bool)]
        frame = frame.rename(columns=lambda name: self.text(name) if isinstance(name, str) else name)
        for name in frame.select_dtypes(exclude=["number", "bool", "datetime"]):
            cleaned = {value: self.text(value) for value in frame[name].unique() if isinstance(value, str)}
            frame[name] = frame[name].astype(object).map(lambda value: cleaned.get(value, value))  # noqa: B023
        return frame.reset_index(drop=True)

    def mentions_vessels(self, expression: str) -> bool:
        """Whether a term's label or a filter reads an identifying column."""
        return any(re.search(rf"(?<!\w){re.escape(c)}(?!\w)", expression, re.I) for c in self.identifying)

    @cached_property
    def _patterns(self) -> list[re.Pattern[str]]:
        """A name that could be an ordinary number or word, such as 7 or A, is hidden only in context."""
        patterns = []
        for column in sorted(self.identifying):
            names = {level_label(value) for value in self.logbook.records[column].dropna().unique()}
            if "file" in self.logbook.records:  # combined logbooks write fleet:vessel
                names |= {name.partition(":")[2] or name for name in names}
            known, before = _any_of(names), re.escape(column)
            patterns += [
                rf"(?<=\b{before} )({known})(, ({known}))*(?!\w|\.\d)",
                rf"(?i)(?<!\w)`?{before}`? *([=!]=|%?in%?) *(c?\([^)]*\)|{_QUOTED}|[\w.]+)",
                rf"(?<=['\"])({known})(?=['\"])",
                rf"(?<=\bphi\[)({known})(?=\])",
            ]
            if plain := {name for name in names if len(name) > 2 and re.search(r"[^\W\d]", name)}:
                patterns.append(rf"(?<![A-Za-z0-9])({_any_of(plain)})(?![A-Za-z0-9])")
        return [re.compile(pattern) for pattern in patterns]


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=lambda name: (-len(name), name)))) or "(?!)"
