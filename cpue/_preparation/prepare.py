"""From a logbook and the user's files to a setup that any treatment can take."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.options import pick
from cpue._common.wording import listed, year_runs
from cpue._formula.encoding import missing_rows
from cpue._formula.formula import parse_formula
from cpue._formula.term import Term
from cpue._geo.closures import read_closures
from cpue._geo.grid import check_grid_near_records, default_grid
from cpue._geo.grid_file import read_grid_file
from cpue._geo.mesh import read_mesh
from cpue._geo.polygons import polygon_warnings
from cpue._geo.projection import Projection, unwrap_longitude
from cpue._logbook.logbook import Logbook
from cpue._model.setup import Options, Setup, Strata
from cpue._model.user_terms import terms_of
from cpue._options.model import ModelInputs
from cpue._preparation.areas import area_grid, refuse_what_needs_positions
from cpue._preparation.cells import complete_grid, with_regions, without_land_cells
from cpue._preparation.covariate_sources import CovariateSources, add_to_records
from cpue._preparation.family_options import with_family, with_usable_records
from cpue._preparation.fleets import with_fleet_effect
from cpue._preparation.formulas import with_adapted_formulas
from cpue._preparation.index_options import check_standard, check_time_effects, with_standard
from cpue._preparation.seasons import with_season
from cpue._treatments.strata.source import within_strata

NOTABLE_LOSS = 0.1  # of the records


def prepare(logbook: Logbook, options: Options, inputs: ModelInputs) -> tuple[Logbook, Setup]:
    """Check the options against the records, and drop with a reason the records that the model cannot use."""
    sources = pick(CovariateSources, vars(inputs))
    options = replace(options, year_start=logbook.options.get("year_start", 1))
    whole, logbook = logbook, with_season(logbook, options.time_step)
    options, formula_notes = with_adapted_formulas(options, logbook, sources)
    terms = [*terms_of(options), *parse_formula(options.access)]
    variables = {name for term in terms for name in term.variables}
    _refuse_reserved_names(variables, logbook)
    if not logbook.has_positions:
        refuse_what_needs_positions(logbook, options, inputs)

    projection = None
    if "lon" in logbook.records:
        projection = Projection.centred_on(logbook.records["lon"], logbook.records["lat"])
        x, y = projection.forward(logbook.records["lon"], logbook.records["lat"])
        logbook = replace(logbook, records=logbook.records.assign(x=x, y=y))
    logbook, added = add_to_records(logbook, variables, sources, options.seed)
    for name, missing in missing_rows(terms_of(options), logbook.records).items():
        if missing.any():
            logbook = logbook.drop(logbook.records[name].isna(), f"missing {name}")
    logbook, weight_notes = with_usable_records(logbook, options)
    notes = [*_losses(whole, logbook), *formula_notes, *weight_notes, *added.warnings]
    logbook = within_strata(logbook, inputs.strata)
    options, fleet_notes = with_fleet_effect(options, logbook.records)
    options, family_notes = with_family(options, logbook.records)

    options, records = with_standard(options, logbook), logbook.records
    grid, source_notes = _grid(logbook, options, inputs, projection, variables)
    notes += source_notes
    notes += polygon_warnings(inputs.strata, inputs.regions)
    mesh = None if inputs.mesh is None else read_mesh(Path(inputs.mesh), projection)
    closures = None if inputs.closures is None else read_closures(inputs.closures, degrees="lon" in records)
    setup = Setup(
        records,
        grid,
        options,
        projection,
        mesh,
        logbook.cell,
        Strata(inputs.strata),
        barrier=inputs.barrier,
        targeting=added.targeting,
        vessel=logbook.columns.get("vessel"),
        closures=closures,
    )
    notes += [*check_time_effects(setup), *check_standard(setup)]
    grid, grid_notes = complete_grid(setup, grid, sources)
    if setup.has_positions:
        check_grid_near_records(grid[["x", "y"]].to_numpy(float), records[["x", "y"]].to_numpy(float))
    if projection is not None and "lon" in variables:
        _check_longitude_terms(terms, np.r_[records["lon"], grid["lon"]], projection)
    if mesh is not None:
        mesh.locate(grid[["x", "y"]].to_numpy(float), what="grid cells")
    if inputs.regions is not None:
        grid, region_notes = with_regions(grid, inputs.regions, projection is not None)
        grid_notes += region_notes
    return logbook, replace(setup, grid=grid, warnings=(*fleet_notes, *notes, *family_notes, *grid_notes))


def _refuse_reserved_names(variables: set[str], logbook: Logbook) -> None:
    if "catch" in variables:
        raise InputError("A formula uses `catch`, which is the response of the model. Remove that term.")
    for name in sorted(variables & {"x", "y", "line", "file"}):
        if f"{name}_input" in logbook.records:
            raise InputError(
                f"In a formula '{name}' is cpuekit's own column, and the logbook's column of that name is "
                f"{name}_input. Write that instead. For a coordinate, write easting or northing."
            )


def _grid(
    logbook: Logbook,
    options: Options,
    inputs: ModelInputs,
    projection: Projection | None,
    variables: set[str],
) -> tuple[pd.DataFrame, list[str]]:
    """A table of areas, the default grid or the user's grid, with its warnings."""
    if not logbook.has_positions:
        return area_grid(logbook.records, options, inputs)
    if inputs.grid is None:
        cells = default_grid(logbook.records, projection, logbook.cell)
        return without_land_cells(cells, inputs.barrier, projection), []
    given = read_grid_file(inputs.grid, projection, options.time_step, variables)
    return given.cells, list(given.warnings)


def _losses(whole: Logbook, kept: Logbook) -> list[str]:
    """Warn of many dropped records, or of a dropped year or fleet, since the index then describes another fishery."""
    before, after = whole.records, kept.records
    if len(before) == len(after):
        return []
    lost = []
    if len(years := np.setdiff1d(before["year"].unique(), after["year"].unique())):
        lost.append(f"all of {year_runs(years)}")
    if "fleet" in before and (fleets := set(before["fleet"].dropna()) - set(after["fleet"])):
        lost.append(f"all of fleet {listed(sorted(map(str, fleets)))}")
    if not lost and len(after) > (1 - NOTABLE_LOSS) * len(before):
        return []
    reasons = sorted(set(kept.dropped["reason"]) - set(whole.dropped["reason"]))
    return [
        f"The model cannot use {len(before) - len(after):,} of the {len(before):,} records"
        + (f", among them {' and '.join(lost)}" if lost else "")
        + (f" ({listed(reasons)})." if reasons else ".")
        + " They are listed in dropped.csv."
    ]


def _check_longitude_terms(terms: Sequence[Term], lon: np.ndarray, projection: Projection) -> None:
    if np.ptp(unwrap_longitude(lon, projection.lon0) - lon) < 180:
        return
    for term in terms:
        if term.jumps_with("lon"):
            raise InputError(
                f"The term {term.label} takes lon as a number, but the region spans 180°, where lon jumps "
                "from 180 to -180. Use easting, or I(lon %% 360)."
            )
