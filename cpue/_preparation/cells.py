"""The grid as the model needs it: without a barrier's land, and with its density variables and its regions."""

from collections.abc import Sequence

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.source_types import PolygonSource
from cpue._common.wording import listed, quoted
from cpue._families import FAMILIES
from cpue._formula.encoding import check_variables
from cpue._formula.factors import level_label
from cpue._formula.formula import parse_formula
from cpue._formula.term import Term
from cpue._formula.values import is_numeric
from cpue._geo.projection import Projection
from cpue._model.setup import REGION_COLUMN, STEPS_A_YEAR, Options, Setup
from cpue._model.user_terms import user_terms
from cpue._preparation.covariate_sources import AXES, CovariateSources, add_to_grid

RANGE_MARGIN = 0.25  # of the records' range: a value on the grid is extrapolated if it is this far beyond it
NOTABLE_SHARE = 0.01  # of the grid's area
_PLACE = {"x", "y", "lon", "lat", *AXES}


def complete_grid(
    setup: Setup, grid: pd.DataFrame, sources: CovariateSources, *, with_access: bool = True
) -> tuple[pd.DataFrame, list[str]]:
    """The grid with every variable of the density terms, or a refusal that names the one it lacks."""
    density = _density_terms(setup.options)
    terms = density + list(parse_formula(setup.options.access if with_access else None))
    needed = {name for term in terms for name in term.variables} - {"year", setup.season}
    grid, notes = add_to_grid(grid, needed, sources, setup)
    for name in sorted(needed):
        if name not in grid and name in setup.records:
            remedy = "a --grid with that column" + " or an --ocean file" * setup.has_positions
            remedy = f"--time-step {name}" if name in STEPS_A_YEAR else remedy
            raise InputError(
                f"The density variable '{name}' must be known in every cell, and the grid does not have it. "
                f"Give {remedy}. If it acts on catchability, move it to --covariates."
            )
        if name in grid and grid[name].isna().any():
            raise InputError(
                f"The grid lacks '{name}' in {grid[name].isna().sum():,} of its rows. Fill them in, or remove them."
            )
    check_variables(terms, [*grid.columns, "year", *filter(None, [setup.season])], source="the grid")
    return grid, notes + _unlike_the_records(density, needed - _PLACE, grid, setup.records)


def density_variables(options: Options) -> set[str]:
    formulas = (options.density, options.encounter_density)
    return {name for formula in formulas for term in parse_formula(formula) for name in term.variables}


def _density_terms(options: Options) -> list[Term]:
    roles = [pair for part in FAMILIES[options.family].parts for pair in user_terms(options, part).items()]
    return [term for term, role in roles if role == "density"]


def _unlike_the_records(
    terms: Sequence[Term], names: set[str], grid: pd.DataFrame, records: pd.DataFrame
) -> list[str]:
    """Where the grid's values are unlike any record's, as when its unit, sign or spelling differs."""
    notes = []
    for name in sorted(names.intersection(name for term in terms for name in term.variables)):
        own, known = grid[name], records[name]
        using = [term for term in terms if name in term.variables]
        if all(term.kind == "random" for term in using):
            seen = set(map(level_label, known.unique()))
            unlike = own.isin([level for level in own.unique() if level_label(level) not in seen])
            fault = "has a level that no record has, and its random effect is zero there"
        elif is_numeric(own) and is_numeric(known):
            low, high = known.min(), known.max()
            unlike = ~own.between(low - RANGE_MARGIN * (high - low), high + RANGE_MARGIN * (high - low))
            fault = (
                f"lies well outside its range in the records ({low:.4g} to {high:.4g}, against {own.min():.4g} "
                f"to {own.max():.4g} in the grid), so density is extrapolated there"
            )
        else:
            continue
        share = grid["area"][unlike].sum() / grid["area"].sum()
        if share > NOTABLE_SHARE:
            notes.append(
                f"In {share:.0%} of the grid's area, '{name}' {fault}. "
                "Check that the grid and the records use the same unit, sign and spelling."
            )
    return notes


def without_land_cells(
    grid: pd.DataFrame, barrier: PolygonSource | None, projection: Projection | None
) -> pd.DataFrame:
    """Leave out the cells whose centre is in the user's polygons. The bundled coastline is already left out."""
    if barrier is None:
        return grid
    import shapely

    from cpue._geo.coast import BUNDLED, land_within

    if isinstance(barrier, str) and barrier.casefold() == BUNDLED:
        return grid
    centres = grid[["x", "y"]].to_numpy(float)
    land = land_within(barrier, projection, shapely.multipoints(centres).convex_hull.buffer(1))
    at_sea = ~shapely.contains_xy(land, *centres.T)
    if not at_sea.any():
        raise InputError("Every fished cell lies in the polygons of --barrier. Give the land, not the sea.")
    return grid[at_sea].reset_index(drop=True)


def with_regions(grid: pd.DataFrame, source: PolygonSource, degrees: bool) -> tuple[pd.DataFrame, list[str]]:
    from cpue._geo.polygons import assign_polygons, read_polygons

    polygons = read_polygons(source, degrees=degrees)
    east, north = (grid[name] for name in (("lon", "lat") if degrees else ("x", "y")))
    names = pd.Series(assign_polygons(polygons, east, north, degrees=degrees), grid.index)
    empty = [name for name in polygons if not (names == name).any()]
    if len(empty) == len(polygons):
        raise InputError("No polygon of --regions contains a cell of the grid. Check their coordinates.")
    outside = "outside the regions"
    while outside in polygons:
        outside += " given"
    grid = grid.copy()
    grid[REGION_COLUMN] = names.fillna(outside)
    note = f"Regions that contain the centre of no grid cell have no index: {listed(map(quoted, empty))}."
    return grid, [note] if empty else []
