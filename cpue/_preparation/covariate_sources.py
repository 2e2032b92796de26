"""Give records and grid the variables that formulas name and the logbook does not hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from cpue._common.errors import InputError
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Setup

AXES = {"easting": "x", "northing": "y"}


@dataclass(frozen=True)
class CovariateSources:
    ocean: Any = None
    annual: Any = None
    targeting: str | Sequence[str] | None = None
    targeting_by: str | Sequence[str] | None = None


@dataclass(frozen=True)
class Added:
    warnings: Sequence[str]
    tables: Mapping[str, pd.DataFrame]


def add_to_records(
    logbook: Logbook, variables: Collection[str], sources: CovariateSources, seed: int
) -> tuple[Logbook, Added]:
    """A column of the logbook wins over a file's variable of the same name."""
    records = _with_axes(logbook.records, variables)
    notes: list[str] = []
    tables = {}
    if sources.ocean is not None:
        from cpue._covariates.ocean import match_ocean, ocean_variables

        names = _used("--ocean", ocean_variables(sources.ocean), variables)
        if kept := [name for name in names if name in records]:
            notes.append(
                f"The records keep their own {', '.join(kept)}; the --ocean file serves the grid alone."
            )
        if names := [name for name in names if name not in records]:
            dated = _with_calendar_year(records, logbook.options.get("year_start", 1))
            matched = match_ocean(sources.ocean, names, dated, cell=logbook.cell)
            records = records.assign(**{name: matched.frame[name].to_numpy() for name in names})
            notes += matched.warnings
    if sources.annual is not None:
        from cpue._covariates.annual import annual_variables, match_annual

        spelt = _spellings(annual_variables(sources.annual), set(variables).difference(records))
        offered = [spelt.get(name, name) for name in annual_variables(sources.annual)]
        names = _used("--annual", offered, variables)
        if twice := [name for name in names if name in records]:
            raise InputError(
                f"'{twice[0]}' is in both the logbook and the --annual table. Rename one of them."
            )
        records = records.join(match_annual(sources.annual, names, records))
    if sources.targeting is not None:
        from cpue._covariates.targeting import cluster_targeting

        _used("--targeting", ["targeting"], variables)
        found = cluster_targeting(
            records, sources.targeting, catch_name=logbook.columns.get("catch"), seed=seed
        )
        records, tables["targeting"] = records.assign(targeting=found.labels), found.composition
        notes += found.warnings
    return replace(logbook, records=records), Added(notes, tables)


def add_to_grid(
    grid: pd.DataFrame, variables: Collection[str], sources: CovariateSources, setup: Setup
) -> tuple[pd.DataFrame, list[str]]:
    """A column of the grid wins. A variable with one value a year, such as a climate index, comes from the records."""
    attributes, records, notes = grid.attrs, setup.records, []
    grid = grid.rename(columns=_spellings(list(grid), variables))
    for name, axis in AXES.items():
        # A logbook's own easting may be in any projection or unit, so the grid must then bring its own too.
        if name in variables and name in records and records[name].equals(records[axis]):
            grid = grid.assign(**{name: grid[axis]})
    if sources.ocean is not None:
        from cpue._covariates.ocean import ocean_on_grid, ocean_variables

        if names := [
            name for name in ocean_variables(sources.ocean) if name in variables and name not in grid
        ]:
            if setup.season:
                grid = _in_every_step(grid, setup.steps)
            dated = _with_calendar_year(records, setup.options.year_start)
            matched = ocean_on_grid(sources.ocean, names, grid, dated, cell=setup.cell)
            grid, notes = matched.frame, list(matched.warnings)
    for name in sorted(variables):
        if name not in grid and name in records and (records.groupby("year")[name].nunique() == 1).all():
            grid = _in_every_step(grid, setup.steps[["year"]].drop_duplicates())
            grid = grid.assign(**{name: grid["year"].map(records.groupby("year")[name].first())})
    grid.attrs = attributes
    return grid, notes


def _used(option: str, offered: Sequence[str], variables: Collection[str]) -> list[str]:
    names = [name for name in offered if name in variables]
    if not names:
        raise InputError(
            f"No formula uses what {option} provides ({', '.join(offered)}). "
            "Name one of them in --covariates or --density, or leave the option out."
        )
    return names


def _spellings(columns: Sequence[str], variables: Collection[str]) -> dict[str, str]:
    """The variable that a column stands for, where they differ in case alone."""
    found = {}
    for name in sorted(set(variables).difference(columns)):
        alike = [own for own in columns if own.casefold() == name.casefold() and own not in variables]
        if len(alike) == 1:
            found[alike[0]] = name
    return found


def _with_axes(frame: pd.DataFrame, variables: Collection[str]) -> pd.DataFrame:
    return frame.assign(
        **{name: frame[axis] for name, axis in AXES.items() if name in variables and name not in frame}
    )


def _in_every_step(grid: pd.DataFrame, steps: pd.DataFrame) -> pd.DataFrame:
    shared = [name for name in steps if name in grid]
    return steps.merge(grid, on=shared) if shared else steps.merge(grid, how="cross")


def _with_calendar_year(records: pd.DataFrame, year_start: int) -> pd.DataFrame:
    if year_start == 1 or "month" not in records:
        return records
    return records.assign(calendar_year=records["year"] + (records["month"] < year_start))
