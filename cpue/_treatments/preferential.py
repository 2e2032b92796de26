"""A joint model of catches and of where they were taken (Diggle, Menezes and Su 2010).

Given a time step's number of records, a cell is chosen with chance ∝ area × density^φ × exp(access).
That multinomial is fitted as Poisson counts with a free intercept for each step, which is integrated out.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from cpue._common.errors import InputError
from cpue._engine.component import Component, Parameter
from cpue._engine.design import Design
from cpue._engine.observations import Observations
from cpue._engine.spde import Spde
from cpue._families import FAMILIES
from cpue._families.distribution import Expansion, chain
from cpue._families.family import Family
from cpue._families.poisson import Poisson
from cpue._model.building_predictors import prefix_of
from cpue._model.effects import Effect, FieldEffect, Rows, Slots
from cpue._model.fit import Fit, fit_model
from cpue._model.goodness import conditional_log_likelihood
from cpue._model.predictor import Predictor, PredictorSpec
from cpue._model.setup import Setup
from cpue._model.spatial_terms import JointPart
from cpue._model.weights import part_weights
from cpue._treatments.joint import (
    ACCESS,
    JointTreatment,
    access_fields,
    access_terms,
    catches_alone,
    cell_reach,
    refuse_empty_cells,
)
from cpue._treatments.spde import SpdeTreatment

BLOCKS_PER_EDGE = 4
DOUBTFUL_DISPERSION = 1.5
DOUBTFUL_LOSS = 0.1  # log-likelihood for each record; for the lognormal, residuals that are 10% larger


@dataclass(frozen=True)
class CellChoice:
    """Counts with log mean φ × log density + access. The last predictor is access; φ = sinh θ."""

    family: Family

    def parameters(self, y: np.ndarray) -> tuple[Parameter, ...]:
        return (Parameter("preference", 0.0, -5.0, 5.0, np.sinh, is_loading=True),)

    def normalizer(self, y: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return np.zeros(len(y))

    def expansion(self, y: np.ndarray, eta: np.ndarray, theta: np.ndarray) -> Expansion:
        preference, ones, zeros = np.sinh(theta[0]), np.ones(len(y)), np.zeros(len(y))
        terms = [[preference * order for order in term] for term in self.family.log_mean_terms(eta[:-1])]
        terms.append([eta[-1], ones, zeros, zeros])
        outer = Poisson().kernel(y, sum((term[0] for term in terms), zeros), theta)
        return chain(outer, [term[1:] for term in terms])


class CellCounts(Observations):
    def __init__(self, family: Family, cells: pd.DataFrame, designs: list[Design]) -> None:
        counts = cells["_count"].to_numpy()
        super().__init__(CellChoice(family), counts, designs, np.ones(len(cells)), prefix_of(ACCESS))
        self.cells = cells


@dataclass(frozen=True, eq=False, kw_only=True)
class StepIntercept(Effect):
    times: np.ndarray

    def columns(self, rows: Rows) -> Slots:
        steps = np.searchsorted(self.times, rows.setup.time_of(rows.frame))
        return steps[:, None], np.ones((len(steps), 1))


def cell_counts(setup: Setup) -> pd.DataFrame:
    """The grid in each time step that has a catch, with the weight of the records nearest to each cell."""
    records, tables = setup.records, []
    times, position, reach = setup.time_of(records), records[["x", "y"]].to_numpy(), cell_reach(setup.grid)
    for time, step in zip(setup.times, setup.steps.to_dict("records"), strict=True):
        own = times == time
        if (records["catch"].to_numpy()[own] > 0).any():
            cells = setup.cells(**step)
            distance, nearest = KDTree(cells[["x", "y"]].to_numpy()).query(position[own])
            # Records beyond the grid would all count for its edge cells, and look like a preference.
            counts = np.bincount(
                nearest, part_weights(setup, ACCESS, records[own]) * (distance <= reach), len(cells)
            )
            cells = cells.assign(_count=counts)[cells["area"] > 0]
            if cells["_count"].any():
                tables.append(cells)
    if not tables:
        raise InputError(
            "No record lies in a cell of the grid, so the fleet's choice among its cells cannot be modelled. "
            "Give a --grid that covers the fished region, or use --method spde."
        )
    return _pooled(pd.concat(tables, ignore_index=True), setup)


def _pooled(cells: pd.DataFrame, setup: Setup) -> pd.DataFrame:
    """With no grid covariates density is linear across a mesh triangle, so much smaller cells can be merged."""
    options = setup.options
    # A formula that --select has emptied still counts, since pooling changes the likelihood's constant.
    formulas = options.density, options.encounter_density, options.access
    if setup.mesh is None or any(formula is not None for formula in formulas):
        return cells
    position = cells[["x", "y"]].to_numpy()
    size = Spde(setup.mesh.vertices, setup.mesh.triangles).edge_length / BLOCKS_PER_EDGE
    column, row = np.rint(position / size).T
    moments = cells[["x", "y"]].mul(cells["area"], axis=0).join(cells[["area", "_count"]])
    sums = moments.groupby([*(cells[name] for name in setup.steps), column, row]).sum()
    sums[["x", "y"]] = sums[["x", "y"]].div(sums["area"], axis=0)
    return sums.reset_index(list(setup.steps)).reset_index(drop=True)


def _within_step(predictor: Predictor, rows: Rows) -> Design:
    """The design of whatever in log density differs among the cells of a time step."""
    spec = predictor.spec

    def differs(effect: Effect) -> bool:
        in_cells = isinstance(effect, FieldEffect) or bool(spec.varying(effect) - {"year"})
        return in_cells or effect.role == "density"

    return predictor.design(rows, standard=True, keep=differs)


def _choices(setup: Setup, cells: pd.DataFrame, predictors: Mapping[str, Predictor]) -> Component:
    family, rows = FAMILIES[setup.options.family], Rows(cells, setup)
    refuse_empty_cells(setup, predictors[family.parts[0]], cells)
    # A term that is the same in all of a step's cells cancels from the choice, unless its link is the logit.
    designs = [
        predictors[part].design(rows, standard=True)
        if part == "encounter" and family.effort_part != part
        else _within_step(predictors[part], rows)
        for part in family.parts
    ]
    steps = cells.groupby(setup.time_of(cells))
    even_share = cells["area"] / steps["area"].transform("sum") * steps["_count"].transform("sum")
    designs.append(replace(predictors[ACCESS].design(rows), offset=np.log(even_share.to_numpy())))
    return CellCounts(family, cells, designs)


class PreferentialTreatment(JointTreatment):
    def joint_parts(self, setup: Setup) -> list[JointPart]:
        cells = cell_counts(setup)
        times = np.unique(setup.time_of(cells))
        intercept = StepIntercept(label="step", role="year", kind="random", size=len(times), times=times)
        effects = [intercept, *access_terms(setup, cells), *access_fields(setup)]
        return [JointPart(PredictorSpec(ACCESS, effects), partial(_choices, setup, cells))]

    def cautions(self, fit: Fit) -> list[str]:
        doubt = _worse_fit_to_catches(fit) or _clumped(fit)
        if doubt is None:
            return []
        return [
            f"The preferential method's assumption is doubtful: {doubt[0]}. Its index can then be worse than "
            f"spde's. Try {doubt[1]}, and compare with --method spde. --method location-choice does not make "
            "this assumption."
        ]


def _worse_fit_to_catches(fit: Fit) -> tuple[str, str] | None:
    """If the fleet follows density alone, a density that explains the locations still explains the catches."""
    plain = fit_model(catches_alone(fit.setup), SpdeTreatment(), rough=True)
    records = part_weights(fit.setup, ACCESS).sum()
    loss = (conditional_log_likelihood(plain) - conditional_log_likelihood(fit)) / records
    if loss < DOUBTFUL_LOSS:
        return None
    return (
        f"it fits the catches worse than spde does, by {loss:.2f} log-likelihood units a record, so it treats "
        "heavy fishing as a sign of high density, as when the fleet follows last year's catch",
        "--access-field yearly",
    )


def _clumped(fit: Fit) -> tuple[str, str] | None:
    """If the model of choice is right, counts near each mesh vertex vary as Poisson counts do."""
    setup, solution = fit.setup, fit.other_parts[0].solution
    assert setup.mesh is not None
    choice = next(own for own in solution.point.problem.components if isinstance(own, CellCounts))
    cells = choice.cells
    theta = np.array([fit.theta[choice.parameters[0].name]])
    surplus = choice.likelihood.expansion(choice.y, choice.predictors(solution.x), theta)[1][-1]
    counts = pd.DataFrame({"surplus": surplus, "expected": choice.y - surplus})
    vertex = KDTree(setup.mesh.vertices).query(cells[["x", "y"]].to_numpy())[1]
    for groups, cause, remedy in [
        (
            [vertex, setup.time_of(cells)],
            "the records are clustered in ways that density does not explain, as when vessels fish "
            "together or stay for days",
            "--access-field yearly",
        ),
        (
            [vertex],
            "the same places are fished more, year after year, than their density explains, as near a port",
            "--access or --access-field spatial",
        ),
    ]:
        sums = counts.groupby(groups).sum().query("expected > 0.2")
        dispersion = (sums["surplus"] ** 2 / sums["expected"]).mean()
        if dispersion > max(DOUBTFUL_DISPERSION, 1 + 4 * np.sqrt(2 / max(len(sums), 1))):
            return f"{cause} (counts vary {dispersion:,.1f} times as much as it expects)", remedy
    return None


TREATMENT = PreferentialTreatment()
