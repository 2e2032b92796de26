"""What `preferential` and `location-choice` share: both fit the catches jointly with the fishing locations."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from cpue._common.errors import InputError
from cpue._families import FAMILIES
from cpue._formula.encoding import encode
from cpue._formula.formula import parse_formula
from cpue._model.building_predictors import prefix_of, term_effects
from cpue._model.effects import Effect
from cpue._model.fixed_encounter_rates import ABSENT
from cpue._model.predictor import Predictor
from cpue._model.setup import Setup
from cpue._model.weights import BY_CELL
from cpue._treatments.spde import SpdeTreatment, matern_fields

ACCESS = "access"  # the predictor of all that attracts the fleet besides density


class JointTreatment(SpdeTreatment):
    def prepare(self, setup: Setup) -> Setup:
        options = setup.options
        if options.weights == BY_CELL:
            raise InputError(
                "--weights 1/n gives every fished cell the same weight, which hides the choice of cells that "
                f"--method {options.method} models. Use one or the other."
            )
        if FAMILIES[options.family].mean_reads_theta:
            raise InputError(
                f"--method {options.method} cannot take the {options.family}, whose density depends on its "
                "dispersion. Use --family negbin, or --method spde."
            )
        return super().prepare(setup)


def access_terms(setup: Setup, cells: pd.DataFrame) -> list[Effect]:
    terms = parse_formula(setup.options.access)
    return term_effects(encode(terms, cells), dict.fromkeys(terms, "density"), cells, prefix_of(ACCESS))


def access_fields(setup: Setup) -> list[Effect]:
    field = setup.options.access_field
    if field == "off":
        return []
    return matern_fields(setup, prefix_of(ACCESS), True, "iid" if field == "yearly" else "off")


def catches_alone(setup: Setup) -> Setup:
    """The same model without the fishing locations."""
    return replace(setup, options=replace(setup.options, method="spde", access=None, access_field="off"))


def refuse_empty_cells(setup: Setup, predictor: Predictor, cells: pd.DataFrame) -> None:
    for rate in predictor.spec.fixed_rates:
        if rate.offset == ABSENT and not rate.is_catchability and rate.rows(cells).any():
            raise InputError(
                f"Every catch is zero for {rate.listing}, so its density is zero, and --method "
                f"{setup.options.method} cannot explain why it was fished. Leave it out of the records and the "
                "grid, or use --method spde."
            )


def usual_spacing(xy: np.ndarray) -> float:
    """The median distance from a point to the nearest other one."""
    return float(np.median(KDTree(xy).query(xy[:: 1 + len(xy) // 500], [2])[0]))


def cell_reach(grid: pd.DataFrame) -> float:
    """How far a record may be from a cell's centre and still count for that cell.

    It is almost a cell's width: beyond the corner of an oblong cell, but short of the next cell's centre.
    """
    centres = grid[["x", "y"]].drop_duplicates().to_numpy(float)
    return 0.95 * max(usual_spacing(centres), float(np.sqrt(grid["area"].max())))
