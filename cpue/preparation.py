"""From a logbook and the user's files to a setup that any treatment can take."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cpue.covariates.sources import CovariateSources, add_to_grid, add_to_records
from cpue.errors import InputError, check_choice, suggest
from cpue.families import FAMILIES
from cpue.geo.grid import check_same_ground, default_grid, read_grid
from cpue.geo.mesh import read_mesh
from cpue.geo.projection import Projection
from cpue.logbook import Logbook
from cpue.model.abundance import REGION_COLUMN
from cpue.model.drafting import user_terms
from cpue.model.selection import terms_of
from cpue.model.setup import STEPS_A_YEAR, TIME_STRUCTURES, Options, Setup
from cpue.strata.source import within_strata
from cpue.terms.encoding import check_variables, missing_rows
from cpue.terms.formula import parse_formula

AUTOMATIC = "auto"


@dataclass(frozen=True)
class Inputs:
    """The user's files or frames, other than the logbook."""

    mesh: Any = None
    grid: Any = None
    strata: Any = None
    regions: Any = None
    covariates: CovariateSources = CovariateSources()  # noqa: RUF009


def prepare(logbook: Logbook, options: Options, inputs: Inputs) -> tuple[Logbook, Setup]:
    """Check the options against the records, and drop with a reason the records that the model cannot use."""
    _check_options(options)
    options = replace(options, year_start=logbook.options.get("year_start", 1))
    options, notes = _with_fleet_effect(options, logbook.records)
    variables = {name for term in terms_of(options) for name in term.variables}
    if "catch" in variables:
        raise InputError("A formula uses `catch`, which is what the model explains. Remove that term.")
    logbook = _with_season(logbook, options)

    projection = None
    if "lon" in logbook.records:
        projection = Projection.centred_on(logbook.records["lon"], logbook.records["lat"])
        x, y = projection.forward(logbook.records["lon"], logbook.records["lat"])
        logbook = replace(logbook, records=logbook.records.assign(x=x, y=y))
    logbook, added = add_to_records(logbook, variables, inputs.covariates, options.seed)
    for name, missing in missing_rows(terms_of(options), logbook.records).items():
        if missing.any():
            logbook = logbook.drop(logbook.records[name].isna(), f"missing {name}")
    logbook = within_strata(logbook, inputs.strata)
    logbook = _with_usable_weights(logbook, options.weights)
    options, family_notes = _with_family(options, logbook.records)

    records = logbook.records
    grid = (
        default_grid(records, projection, logbook.cell)
        if inputs.grid is None
        else read_grid(inputs.grid, projection)
    )
    mesh = None if inputs.mesh is None else read_mesh(inputs.mesh, projection)
    setup = Setup(records, grid, options, projection, mesh, logbook.cell, inputs.strata, details=added.tables)
    grid, grid_notes = complete_grid(setup, grid, inputs.covariates)
    check_same_ground(grid[["x", "y"]].to_numpy(float), records[["x", "y"]].to_numpy(float))
    if mesh is not None:
        mesh.locate(grid[["x", "y"]].to_numpy(float), what="grid cells")
    if inputs.regions is not None:
        grid = _with_regions(grid, inputs.regions, projection is not None)
    return logbook, replace(setup, grid=grid, warnings=(*notes, *added.warnings, *family_notes, *grid_notes))


def complete_grid(
    setup: Setup, grid: pd.DataFrame, sources: CovariateSources
) -> tuple[pd.DataFrame, list[str]]:
    """The grid with every variable of the density terms, or a refusal that names the one it lacks."""
    terms = [
        term
        for part in FAMILIES[setup.options.family].parts
        for term, role in user_terms(setup.options, part).items()
        if role == "density"
    ] + list(parse_formula(setup.options.access))
    needed = {name for term in terms for name in term.variables} - {"year", setup.season}
    grid, notes = add_to_grid(grid, needed, sources, setup)
    for name in sorted(needed):
        if name not in grid and name in setup.records:
            raise InputError(
                f"The density variable '{name}' must be known in every cell, and the grid does not have it. Give a "
                "--grid with that column or an --ocean file. If it acts on catchability, move it to --covariates."
            )
        if name in grid and grid[name].isna().any():
            raise InputError(
                f"The grid lacks '{name}' in {grid[name].isna().sum():,} of its rows. Fill them in, or remove them."
            )
    check_variables(terms, [*grid.columns, "year", *filter(None, [setup.season])], source="the grid")
    return grid, notes


def _check_options(options: Options) -> None:
    check_choice("family", options.family, [AUTOMATIC, *FAMILIES])
    check_choice("--spatiotemporal value", options.spatiotemporal, TIME_STRUCTURES)
    check_choice("--access-field value", options.access_field, ("off", "spatial", "yearly"))
    check_choice("time step", options.time_step, STEPS_A_YEAR)
    if options.seed < 0:
        raise InputError(f"--seed must be zero or more, not {options.seed}.")


def _with_fleet_effect(options: Options, records: pd.DataFrame) -> tuple[Options, list[str]]:
    """Logbooks of several members differ in units and power, so they are never pooled without one."""
    if "file" not in records or "fleet" not in records or records["fleet"].nunique() < 2:
        return options, []
    if any("fleet" in term.variables for term in terms_of(options)):
        return options, []

    def extended(formula: str | None) -> str:
        return " + ".join([*(term.label for term in parse_formula(formula)), "fleet"])

    encounter = None if options.encounter_covariates is None else extended(options.encounter_covariates)
    note = "The logbooks come from several fleets, so `fleet` was added to the catchability terms."
    return replace(options, covariates=extended(options.covariates), encounter_covariates=encounter), [note]


def _with_season(logbook: Logbook, options: Options) -> Logbook:
    season, records = options.time_step, logbook.records
    if season == "year":
        return logbook
    if season == "quarter" and options.year_start % 3 != 1:
        raise InputError("With --time-step quarter, --year-start must begin a quarter: 1, 4, 7 or 10.")
    if "month" in records and records["month"].notna().any():
        values = (records["month"].astype(float) - 1) // (12 // STEPS_A_YEAR[season]) + 1
    elif named := [name for name in records if name.lower() in ("quarter", "qtr") and season == "quarter"]:
        values = pd.to_numeric(
            records[named[0]].astype(str).str.upper().str.removeprefix("Q"), errors="coerce"
        )
    else:
        raise InputError(
            f"--time-step {season} needs each record's {season}. Name the column with --month or --date."
        )
    logbook = replace(logbook, records=records.assign(**{season: values}))
    return logbook.drop(~values.isin(range(1, STEPS_A_YEAR[season] + 1)), f"missing or impossible {season}")


def _with_usable_weights(logbook: Logbook, name: str | None) -> Logbook:
    if name is None:
        return logbook
    if name not in logbook.records:
        raise InputError(
            f"--weights names no column of the logbook: '{name}'. {suggest(name, logbook.records)}"
        )
    weights = logbook.records[name]
    if not pd.api.types.is_numeric_dtype(weights):
        raise InputError(
            f"The weights in '{name}' are not all numbers. Correct them, or name another column."
        )
    return logbook.drop(~(np.isfinite(weights) & (weights > 0)), "missing, zero or negative weight")


def _with_family(options: Options, records: pd.DataFrame) -> tuple[Options, list[str]]:
    catch, name, notes = records["catch"].to_numpy(float), options.family, []
    zeros = int((catch == 0).sum())
    if zeros == len(catch):
        raise InputError("Every catch is zero, so there is no index. Check --catch and --where.")
    if name == AUTOMATIC:
        name = "delta-lognormal" if zeros else "lognormal"
    family = FAMILIES[name]
    if zeros and not family.allows_zero:
        fitting = ", ".join(other for other in FAMILIES if FAMILIES[other].allows_zero)
        raise InputError(
            f"{zeros:,} of the {len(catch):,} catches are zero, which the {name} cannot fit. "
            f"Use a --family that can: {fitting}."
        )
    if len(family.parts) == 1 and (options.encounter_covariates, options.encounter_density) != (None, None):
        raise InputError(
            f"The {name} has no encounter part, so --encounter-covariates and --encounter-density do not apply. "
            "Remove them, or use a delta or poisson-link family."
        )
    if len(family.parts) > 1 and not zeros:
        name = next(
            other for other, f in FAMILIES.items() if type(f.distribution) is type(family.distribution)
        )
        notes.append(f"No catch is zero, so the encounter rate is 1 and the model is the {name}.")
        options = replace(options, encounter_covariates=None, encounter_density=None)
    if family.distribution.is_count and (fractions := int((catch % 1 != 0).sum())):
        notes.append(
            f"The {name} is for counts, but {fractions:,} catches are not whole numbers. The index then depends on "
            "the catch's unit; for weights, use tweedie or a delta family."
        )
    return replace(options, family=name), notes


def _with_regions(grid: pd.DataFrame, source: Any, degrees: bool) -> pd.DataFrame:
    from cpue.geo.polygons import assign_polygons, read_polygons

    polygons = read_polygons(source, degrees=degrees)
    east, north = (grid[name] for name in (("lon", "lat") if degrees else ("x", "y")))
    names = pd.Series(assign_polygons(polygons, east, north, degrees=degrees), grid.index)
    empty = [name for name in polygons if not (names == name).any()]
    if len(empty) == len(polygons):
        raise InputError("No polygon of --regions holds a cell of the grid. Check their coordinates.")
    outside = "outside the regions" if "outside the regions" not in polygons else None
    grid = grid.copy()
    grid[REGION_COLUMN] = names.fillna(outside)
    return grid
