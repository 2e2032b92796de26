"""Give records and grid the variables that formulas name and the logbook does not hold."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from cpue._common.errors import InputError
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Setup

if TYPE_CHECKING:
    from cpue._covariates.netcdf import OceanSources

AXES = {"easting": "x", "northing": "y"}


@dataclass(frozen=True)
class CovariateSources:
    ocean: OceanSources | None = None
    annual: str | Path | pd.DataFrame | None = None
    targeting: str | Sequence[str] | None = None
    targeting_by: str | Sequence[str] | None = None


@dataclass(frozen=True)
class Added:
    """`targeting` has the species composition of each targeting cluster."""

    warnings: Sequence[str]
    targeting: pd.DataFrame | None


def file_variables(sources: CovariateSources) -> list[str]:
    """The names of the variables in the ocean files and the annual table."""
    names: list[str] = []
    if sources.ocean is not None:
        from cpue._covariates.ocean import ocean_variables

        names += ocean_variables(sources.ocean)
    if sources.annual is not None:
        from cpue._covariates.annual import annual_variables

        names += annual_variables(sources.annual)
    return names


def add_to_records(
    logbook: Logbook, variables: Collection[str], sources: CovariateSources, seed: int
) -> tuple[Logbook, Added]:
    """A column of the logbook is used in preference to a file's variable of the same name."""
    records = _with_axes(logbook.records, variables)
    notes: list[str] = []
    targeting = None
    if sources.ocean is not None:
        from cpue._covariates.ocean import match_ocean, ocean_variables, unused_files

        offered = _as_in_formulas(ocean_variables(sources.ocean), variables, records)
        _used("--ocean", list(offered.values()), variables)
        used = {own: name for own, name in offered.items() if name in variables}
        notes += unused_files(sources.ocean, list(used))
        if kept := [name for name in used.values() if name in records]:
            notes.append(
                f"The records keep their own {', '.join(kept)}. The --ocean file is used only for the grid."
            )
        if names := [own for own, name in used.items() if name not in records]:
            dated = _with_calendar_year(records, logbook.options.get("year_start", 1))
            matched = match_ocean(sources.ocean, names, dated, cell=logbook.cell)
            records = records.assign(**{used[own]: matched.frame[own].to_numpy() for own in names})
            notes += matched.warnings
    if sources.annual is not None:
        from cpue._covariates.annual import annual_variables, match_annual

        offered = _as_in_formulas(annual_variables(sources.annual), variables, records)
        names = _used("--annual", list(offered.values()), variables)
        if twice := [name for name in names if name in records]:
            raise InputError(
                f"'{twice[0]}' is in both the logbook and the --annual table. Rename one of them."
            )
        matched = match_annual(sources.annual, names, records)
        records = records.join(matched.frame)
        notes += matched.warnings
    if sources.targeting is None and sources.targeting_by is not None:
        raise InputError("--targeting-by needs the species to cluster. Name their columns with --targeting.")
    if sources.targeting is not None:
        from cpue._covariates.targeting import cluster_targeting

        _used("--targeting", ["targeting"], variables)
        found = cluster_targeting(
            records, sources.targeting, by=sources.targeting_by, headers=logbook.columns, seed=seed
        )
        records, targeting = records.assign(targeting=found.labels), found.composition
        notes += found.warnings
    return replace(logbook, records=records), Added(notes, targeting)


def add_to_grid(
    grid: pd.DataFrame, variables: Collection[str], sources: CovariateSources, setup: Setup
) -> tuple[pd.DataFrame, list[str]]:
    """The grid keeps its own columns. A variable with one value a year comes from the records."""
    attributes, records, notes = grid.attrs, setup.records, []
    grid = grid.rename(columns=_spellings(list(grid), variables))
    for name, axis in AXES.items():
        # A logbook's own easting may be in any projection or unit, so the grid must then have its own too.
        if name in variables and name in records and records[name].equals(records.get(axis)):
            grid = grid.assign(**{name: grid[axis]})
    if sources.ocean is not None:
        from cpue._covariates.ocean import ocean_on_grid, ocean_variables

        offered = _as_in_formulas(ocean_variables(sources.ocean), variables, grid)
        if used := {own: name for own, name in offered.items() if name in variables and name not in grid}:
            if setup.season or setup.has_random_time:
                grid = _in_every_step(grid, setup.steps)
            dated = _with_calendar_year(records, setup.options.year_start)
            matched = ocean_on_grid(sources.ocean, list(used), grid, dated, cell=setup.cell)
            grid, notes = matched.frame.rename(columns=used), list(matched.warnings)
    for name in sorted(variables):
        if name not in grid and name in records and (records.groupby("year")[name].nunique() == 1).all():
            grid = _in_every_step(grid, setup.steps[["year"]].drop_duplicates())
            grid = grid.assign(**{name: grid["year"].map(_by_year(name, sources, setup))})
    grid.attrs = attributes
    return grid, notes


def _by_year(name: str, sources: CovariateSources, setup: Setup) -> pd.Series:
    """Years that are only predicted have no records, so their values come from --annual or the fit's grid."""
    values, years = setup.records.groupby("year")[name].first(), setup.steps[["year"]].drop_duplicates()
    if {name, "year"} <= set(setup.grid):
        values = values.combine_first(setup.grid.groupby("year")[name].first())
    if len(values) >= len(years) or sources.annual is None:
        return values
    from cpue._covariates.annual import annual_variables, match_annual

    if name.casefold() not in map(str.casefold, annual_variables(sources.annual)):
        return values
    return match_annual(sources.annual, [name], years).frame[name].set_axis(years["year"])


def _used(option: str, offered: Sequence[str], variables: Collection[str]) -> list[str]:
    names = [name for name in offered if name in variables]
    if not names:
        raise InputError(
            f"No formula uses what {option} provides ({', '.join(offered)}). "
            "Name one of them in --covariates or --density, or leave the option out."
        )
    return names


def _as_in_formulas(
    offered: Sequence[str], variables: Collection[str], frame: pd.DataFrame
) -> dict[str, str]:
    """Each of a file's names, and the name by which the formulas know it."""
    spelt = _spellings(offered, set(variables).difference(frame))
    return {own: spelt.get(own, own) for own in offered}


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
