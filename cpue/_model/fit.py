"""A fitted model, and its predictions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._engine.design import Design
from cpue._engine.field_priors import Penalty
from cpue._engine.laplace import Point
from cpue._engine.mode import NoModeError
from cpue._engine.solution import Solution, solve
from cpue._engine.threads import suitable_threads
from cpue._families import FAMILIES
from cpue._families.distribution import Expansion
from cpue._families.family import Family
from cpue._model.building_predictors import prefix_of
from cpue._model.dispersion import DispersionLevels
from cpue._model.effects import Effect, FixedEffect, Rows
from cpue._model.model import build_systems, with_effort
from cpue._model.predictor import Predictor
from cpue._model.setup import Setup
from cpue._model.spatial_terms import SpatialTerms
from cpue._model.standard import HELD


@dataclass(frozen=True)
class Part:
    """One linear predictor and the solution that holds its coefficients, which other parts may share."""

    name: str
    predictor: Predictor
    solution: Solution

    def coefficients(self, effect: Effect) -> np.ndarray:
        return self.solution.x[self.predictor.places[effect]]

    def contribution(self, rows: Rows, keep: Callable[[Effect], bool], standard: bool = False) -> np.ndarray:
        """What the effects that `keep` accepts add to each row's predictor."""
        if rows.are_the_records and not standard:
            return self.predictor.design(rows).times(self.solution.x * self.predictor.has_column(keep))
        return self.predictor.design(rows, standard=standard, keep=keep).times(self.solution.x)


@dataclass(frozen=True)
class Fit:
    """`parts` are the family's; `other_parts` are those that a treatment adds, such as access."""

    setup: Setup
    parts: Sequence[Part]
    other_parts: Sequence[Part] = ()
    treatment: SpatialTerms = field(default_factory=SpatialTerms)

    @property
    def given_fixed_effects(self) -> "Fit":
        """The same estimates, with the random effects' distribution conditional on the fixed effects."""
        return self._with_fixed_effects_apart if self.setup.options.reml else self

    @cached_property
    def _with_fixed_effects_apart(self) -> "Fit":
        """REML counts the fixed effects among the random ones. With no tilt, ML's layout has the same mode."""
        setup, parts = replace(self.setup, options=replace(self.setup.options, reml=False)), dict[str, Part]()
        for system in build_systems(setup, self.treatment):
            own = next(part.solution for part in self.parts if part.name in system.predictors)
            point = Point(system.problem, np.r_[own.point.outer, np.zeros(system.problem.tilts)], own.x)
            solution = Solution(point, own.held)
            parts |= {name: Part(name, predictor, solution) for name, predictor in system.predictors.items()}
        return Fit(setup, [parts.pop(part.name) for part in self.parts], list(parts.values()), self.treatment)

    @property
    def family(self) -> Family:
        return FAMILIES[self.setup.options.family]

    @property
    def solutions(self) -> list[Solution]:
        return list({id(part.solution): part.solution for part in self.parts}.values())

    @property
    def theta(self) -> dict[str, float]:
        """The variance parameters on the optimizer's scale: a warm start for a similar model."""
        return {name: value for solution in self.solutions for name, value in solution.theta.items()}

    @cached_property
    def dispersion_levels(self) -> DispersionLevels:
        return DispersionLevels.learn(self.setup.records, self.setup.options)

    def dispersion_names(self, level: int) -> list[str]:
        """The names of the distribution's parameters at one level of --dispersion."""
        own, prefix = self.family.distribution.parameters(np.ones(1)), prefix_of(self.parts[-1].name)
        return [prefix + self.dispersion_levels.name(parameter.name, level) for parameter in own]

    @cached_property
    def dispersions(self) -> np.ndarray:
        """The θ of the family's distribution, with a column for each level of --dispersion."""
        theta, levels = self.theta, range(len(self.dispersion_levels.values))
        return np.array([[theta[name] for name in self.dispersion_names(level)] for level in levels]).T

    def dispersion_at(self, frame: pd.DataFrame) -> np.ndarray:
        """θ, with a column for each row if it differs among them."""
        return self.dispersions[:, self.dispersion_levels.of(frame) if self.dispersions.shape[1] > 1 else 0]

    @property
    def dispersion(self) -> np.ndarray:
        return self.dispersion_at(self.setup.records)

    @property
    def log_likelihood(self) -> float:
        """Priors on the fields' ranges and SDs are left out of it."""
        value = -sum(solution.point.value for solution in self.solutions)
        value += sum(own.amount for s in self.solutions for own in s.point.parts if isinstance(own, Penalty))
        if self.setup.options.reml:  # a flat prior is flat in the user's units, not the standardized ones
            effects = [effect for part in self.parts for effect in part.predictor.effects]
            value -= sum(np.log(effect.scale).sum() for effect in effects if isinstance(effect, FixedEffect))
        return float(value)

    @property
    def parameter_count(self) -> int:
        """Fixed effects and variance parameters, less those of collapsed terms."""
        effects = [e for part in [*self.parts, *self.other_parts] for e in part.predictor.effects]
        fixed = sum(effect.size for effect in effects if effect.kind == "fixed")
        return fixed + sum(int((~solution.held).sum()) for solution in self.solutions)

    @property
    def aic(self) -> float:
        return 2 * self.parameter_count - 2 * self.log_likelihood

    def rows(self, frame: pd.DataFrame) -> Rows:
        return Rows(frame, self.setup)

    def designs(self, frame: pd.DataFrame, *, standard: bool = False) -> list[Design]:
        """Each part's design: of density if `standard`, and otherwise of the catch, effort included."""
        rows = self.rows(frame)
        if standard:
            return [part.predictor.design(rows, standard=True) for part in self.parts]
        return [with_effort(part.predictor.design(rows), part.name, self.family, rows) for part in self.parts]

    def eta(self, designs: Sequence[Design]) -> np.ndarray:
        return np.array([d.predict(part.solution.x) for d, part in zip(designs, self.parts, strict=True)])

    def expected_catch(self, frame: pd.DataFrame) -> np.ndarray:
        return self.family.mean(self.eta(self.designs(frame)), self.dispersion_at(frame))

    @property
    def fitted_catch(self) -> np.ndarray:
        return self.family.mean(self.record_eta, self.dispersion)

    @cached_property
    def mean_effort(self) -> float:
        return float(self.setup.records["effort"].mean())

    def standard_dispersion_levels(self, cells: pd.DataFrame) -> np.ndarray:
        """Each cell's level of --dispersion: the averaged or held one, else its own, else the most common."""
        name, held = self.dispersion_levels.variable, self.parts[-1].predictor.spec.reference
        if name is None or not self.family.mean_reads_theta:
            return np.zeros(len(cells), int)
        values = cells.get(HELD + name, held[name] if name in held else cells.get(name))
        return self.dispersion_levels.of(pd.DataFrame({name: values}, cells.index))

    def log_density_terms(self, eta: np.ndarray, levels: np.ndarray) -> list[Expansion]:
        """Log density as one term for each part, with its derivatives. `eta` is from standard designs."""
        return self.family.log_rate_terms(eta, self.dispersions[:, levels], self.mean_effort)

    def density(self, eta: np.ndarray) -> np.ndarray:
        levels = self.standard_dispersion_levels(pd.DataFrame(index=[0]))
        return np.exp(sum(term[0] for term in self.log_density_terms(eta, levels)))

    @cached_property
    def record_eta(self) -> np.ndarray:
        return self.eta(self.designs(self.setup.records))


def fit_model(
    setup: Setup,
    treatment: SpatialTerms,
    *,
    start: Mapping[str, float] | None = None,
    rough: bool = False,
    near: Fit | None = None,
) -> Fit:
    """Fit a setup that its treatment has prepared. Standard errors are worked out when first asked for.

    `start` is another fit's `theta`; `rough` stops early, for fits that are only ranked or scored.
    `near` is the same model's fit to nearly the same records, whose coefficients are a start too.
    """
    parts: dict[str, Part] = {}
    optima = {} if near is None else {part.name: part.solution.point for part in near.parts}
    for system in build_systems(setup, treatment):
        try:
            with suitable_threads(system.problem.layout):
                solution = solve(system.problem, start, rough, optima.get(next(iter(system.predictors))))
        except NoModeError:
            raise InputError(
                "The model could not be started: its likelihood has no finite maximum for these records. "
                "A term may separate zeros from catches, or a value may be extreme. Run `cpuekit check`, "
                "or remove terms until it fits."
            ) from None
        parts |= {name: Part(name, predictor, solution) for name, predictor in system.predictors.items()}
    own = [parts.pop(name) for name in FAMILIES[setup.options.family].parts]
    return Fit(setup, own, list(parts.values()), treatment)
