"""Logbooks without positions: the options that they cannot use, and a table of areas in place of the grid."""

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.source_types import TableSource
from cpue._common.tables.names import fold
from cpue._common.tables.table import read_table
from cpue._common.wording import listed, quoted
from cpue._formula.factors import level_label, sort_levels
from cpue._formula.names import find
from cpue._geo.coordinates import refuse_rows
from cpue._logbook.logbook import Logbook
from cpue._model.setup import CELL_COLUMN, NOMINAL, Options
from cpue._model.user_terms import terms_of
from cpue._model.weights import BY_CELL
from cpue._options.model import ModelInputs
from cpue._preparation.cells import density_variables
from cpue._preparation.covariate_sources import AXES
from cpue._treatments.strata.source import strata_column

SIZE_COLUMN = "area_km2"


def refuse_what_needs_positions(logbook: Logbook, options: Options, inputs: ModelInputs) -> None:
    records = logbook.records
    by_column = options.method == "adhoc" and strata_column(inputs.strata, records) is not None
    if options.method not in ("glm", NOMINAL) and not by_column:
        subject = (
            "--strata other than a column" if options.method == "adhoc" else f"--method {options.method}"
        )
        raise InputError(
            f"{subject} needs positions, and {logbook.no_positions} With named areas alone, use --method glm "
            "with the area in --covariates, or --method adhoc with its column in --strata."
        )
    variables = {name for term in terms_of(options) for name in term.variables}.difference(records)
    given = {
        "--regions": inputs.regions is not None,
        "--ocean": inputs.ocean is not None,
        "--weights 1/n": BY_CELL in (options.weights, options.encounter_weights),
        "A term in a coordinate": not variables.isdisjoint([*AXES, "x", "y", "lon", "lat"]),
    }
    if refused := [subject for subject, is_given in given.items() if is_given]:
        raise InputError(f"{refused[0]} needs positions, and {logbook.no_positions}")
    if "area" in density_variables(options):
        raise InputError(
            "In --density, `area` is the size of a cell. To give the logbook's areas their own densities, "
            "put the term in --covariates and add --average area, or use --method adhoc with --strata area."
        )


def area_grid(records: pd.DataFrame, options: Options, inputs: ModelInputs) -> tuple[pd.DataFrame, list[str]]:
    """A row for each area. Without --grid their sizes are equal and sum to 1, so `total` is a mean CPUE."""
    column, notes = strata_column(inputs.strata, records), list[str]()
    if inputs.grid is not None:
        grid, notes = _read_areas(inputs.grid, column, density_variables(options) - {"year"})
    elif column is None:
        grid = pd.DataFrame({"area": [1.0]})
    else:
        names = sort_levels(list(map(level_label, records[column].unique())))
        grid = pd.DataFrame({"area": 1 / len(names), "stratum": names})
        notes = [
            "The logbook has no positions, so the sizes of its strata are unknown and each has the same weight "
            f"in the index. Give the sizes with --grid, as a table with the columns {column} and {SIZE_COLUMN}."
        ] * (len(names) > 1)
    return grid.assign(**{CELL_COLUMN: np.arange(len(grid))}), notes


def _read_areas(
    source: TableSource, strata: str | None, variables: set[str]
) -> tuple[pd.DataFrame, list[str]]:
    table = read_table(source)
    size = next((name for name in table.columns if fold(name) == fold(SIZE_COLUMN)), None)
    own = strata and find(strata, table.columns)
    if size is None or (strata and not own):
        raise InputError(
            f"The logbook has no positions, so --grid must be a table of its areas, with the "
            f"{f'columns {strata} and' if strata else 'column'} {SIZE_COLUMN}. {table.source} has "
            f"{listed(map(quoted, table.columns), 20)}."
        )
    sizes, frame = table.numbers(size), table.frame()
    refuse_rows(table, ~((sizes > 0) & np.isfinite(sizes)), "the size must be a positive number.")
    used = {name: found for name in sorted(variables) if (found := find(name, table.columns))}
    grid = pd.DataFrame({"area": sizes, **{name: frame[found] for name, found in used.items()}})
    if own:
        refuse_rows(table, frame[own].isna().to_numpy(), f"{quoted(own)} is blank.")
        grid["stratum"] = frame[own].astype(object).map(level_label)
    if len(grid.columns) == 1:
        raise InputError(
            f"No term of the model differs among the areas of {table.source}, so their sizes would not change the "
            "index. Use --method adhoc with --strata, or name the area's column in --density."
        )
    refuse_rows(
        table,
        frame.drop(columns=size).duplicated().to_numpy(),
        "this area is listed twice, and would count twice. Keep one row for each area.",
    )
    for name in filter(None, map(table.find, ("year", "quarter", "month"))):
        if frame[name].nunique() > 1:
            raise InputError(
                f"{table.source} has several values of {quoted(name)}, but a table of areas applies to all "
                "times. Keep one row for each area."
            )
    return grid, list(table.warnings)
