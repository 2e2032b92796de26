"""A cell is chosen with chance ∝ area × open × exp(φₜ × log density + β'h + access).

h is made from earlier records, so the choices inform density only through what the skippers know and the logbook
does not. φ is linear in time between a few years.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._engine.component import Component, Parameter
from cpue._families import FAMILIES
from cpue._formula.formula import parse_formula
from cpue._geo.closures import inside_closures
from cpue._model.building_predictors import prefix_of
from cpue._model.effects import Effect, Rows, Slots
from cpue._model.predictor import Predictor, PredictorSpec
from cpue._model.setup import Setup
from cpue._model.spatial_terms import JointPart
from cpue._treatments.joint import ACCESS, JointTreatment, access_fields, access_terms, refuse_empty_cells
from cpue._treatments.location_choice.choices import Choices, build_choices, logbook_history
from cpue._treatments.location_choice.likelihood import ChoiceLikelihood, StepDesign
from cpue._treatments.location_choice.logit import LARGEST_EFFECT, term_variances

SHORTEST_DRIFT = 4  # years
YEARS_PER_PIECE = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class HistoryEffect(Effect):
    """The coefficients β. Their terms belong to choices, so they add nothing to a record or a cell."""

    choices: Choices

    def columns(self, rows: Rows) -> Slots:
        return np.zeros((len(rows.frame), 0), np.int32), np.zeros((len(rows.frame), 0))


def drift_weights(years: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The years at which φ is estimated, and the (years, those years) weights that interpolate it."""
    distinct = np.unique(years)
    pieces = 0 if len(distinct) < SHORTEST_DRIFT else -(-(len(distinct) - 1) // YEARS_PER_PIECE)
    knots = distinct[np.linspace(0, len(distinct) - 1, pieces + 1).round().astype(int)]
    return knots, np.column_stack([np.interp(years, knots, own) for own in np.eye(len(knots))])


def step_years(choices: Choices) -> np.ndarray:
    return np.asarray(choices.ground.setup.steps["year"].to_numpy()[[sets.step for sets in choices.steps]])


class LocationChoiceTreatment(JointTreatment):
    def prepare(self, setup: Setup) -> Setup:
        if setup.closures is not None:
            _check_closures(setup, setup.closures)
        return super().prepare(setup)

    def joint_parts(self, setup: Setup) -> list[JointPart]:
        choices = build_choices(logbook_history(setup))
        history = HistoryEffect(
            label="history", role="history", kind="random", size=len(choices.terms), choices=choices
        )
        effects: list[Effect] = [history]
        if parse_formula(setup.options.access):
            cells = pd.concat(
                [choices.ground.in_step(sets.step)[0] for sets in choices.steps], ignore_index=True
            )
            effects += access_terms(setup, cells)
        effects += access_fields(setup)
        return [JointPart(PredictorSpec(ACCESS, effects), partial(_likelihood, setup, history))]


def _check_closures(setup: Setup, closures: pd.DataFrame) -> None:
    if (closures["months"].map(len) < 12).any() and "month" not in setup.records:
        raise InputError(
            "A closure in some months needs each record's month. Name it with --month or --date."
        )
    cells = setup.grid.drop_duplicates(["x", "y"])
    on_grid = inside_closures(closures, cells, degrees=setup.projection is not None).any(axis=1)
    if not on_grid.any():
        raise InputError(
            "No polygon of --closures contains the centre of a grid cell. Check their coordinates."
        )
    if not (
        on_grid & (closures["first_year"] <= setup.years[-1]) & (closures["last_year"] >= setup.years[0])
    ).any():
        raise InputError(
            "No polygon of --closures closes a grid cell in a year with records. Check their years."
        )


def _likelihood(setup: Setup, history: HistoryEffect, predictors: Mapping[str, Predictor]) -> Component:
    family, choices, access = FAMILIES[setup.options.family], history.choices, predictors[ACCESS]
    nonlinear = [part == "encounter" and family.effort_part != part for part in (*family.parts, ACCESS)]
    steps = []
    for sets in choices.steps:
        cells, averaging = choices.ground.in_step(sets.step)
        refuse_empty_cells(setup, predictors[family.parts[0]], cells)
        rows = Rows(cells, setup)
        designs = [
            *(predictors[part].design(rows, standard=True) for part in family.parts),
            access.design(rows),
        ]
        steps.append(StepDesign(sets, designs, nonlinear, averaging, access.places[history]))
    knots, drift = drift_weights(step_years(choices))
    preference = Parameter(prefix_of(ACCESS) + "preference", 0.0, -5.0, 5.0, np.sinh, is_loading=True)
    parameters = [replace(preference, name=f"{preference.name}[{year}]") for year in knots]
    estimated = tuple(parameters) if len(knots) > 1 else (preference,)
    precision = term_variances(choices.steps) / LARGEST_EFFECT**2
    return ChoiceLikelihood(access.layout, family, steps, estimated, drift, access.places[history], precision)


TREATMENT = LocationChoiceTreatment()
