"""A fit's prediction of records that it has not seen."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from cpue._engine.design import Design
from cpue._model.effects import Effect, FieldEffect, RandomEffect, Rows
from cpue._model.fit import Fit, Part
from cpue._model.predictor import is_random_intercept
from cpue._model.time_effects import RandomTimeEffect

DRAWS = 60  # of the random effects, for each predictor's variance
NODES = {1: 31, 2: 9}  # of the quadrature on each axis, by the number of predictors in a likelihood


@dataclass(frozen=True)
class HeldOut:
    """If `ahead`, the records lie after the fit's last year, whose fixed effects they take.

    Effects that are random in time are then forecast: an AR1 decays, a random walk stays, and others are zero.
    """

    fit: Fit
    records: pd.DataFrame
    ahead: bool = False

    @cached_property
    def eta(self) -> np.ndarray:
        """(parts, records), at the estimates."""
        return np.array(
            [
                design.offset + self._varying(number, part.solution.x[:, None])[:, 0]
                for number, (part, design) in enumerate(zip(self.fit.parts, self._designs, strict=True))
            ]
        )

    @property
    def expected_catch(self) -> np.ndarray:
        return self.fit.family.mean(self.eta, self.fit.dispersion_at(self.records))

    def log_density(self, seed: int) -> np.ndarray:
        """Of each catch, with the random effects integrated out.

        At their estimates alone, a model with more random effects would seem overconfident about new trips or places.
        """
        fit, family, sd = self.fit, self.fit.family, self._eta_sd(np.random.default_rng(seed))
        levels, total = fit.dispersion_levels.of(self.records), np.zeros(len(self.records))
        for response in family.responses(self.records["catch"].to_numpy(float)):
            numbers = [family.parts.index(part) for part in response.parts]
            for level in np.unique(levels[response.rows]):
                rows, theta = response.rows & (levels == level), fit.dispersions[:, level]
                y, eta, spread = response.y[rows], self.eta[numbers][:, rows], sd[numbers][:, rows]
                kernel = np.full(len(y), -np.inf)
                for node, weight in _quadrature(len(numbers)):
                    with np.errstate(all="ignore"):
                        value = response.likelihood.expansion(y, eta + spread * node[:, None], theta)[0]
                    kernel = np.logaddexp(kernel, np.fmax(value, -np.inf) + np.log(weight))
                distinct, which = np.unique(y, return_inverse=True)
                total[rows] += kernel + response.likelihood.normalizer(distinct, theta)[which]
        return total

    @cached_property
    def _known(self) -> pd.DataFrame:
        return self.records.assign(year=self.fit.setup.records["year"].max()) if self.ahead else self.records

    @cached_property
    def _designs(self) -> list[Design]:
        return self.fit.designs(self._known)

    @cached_property
    def _steps_ahead(self) -> np.ndarray:
        setup = self.fit.setup
        return setup.time_of(self.records) - setup.times[-1]

    def _varying(self, number: int, x: np.ndarray) -> np.ndarray:
        """A part's predictor without its offset, for each column of `x`."""
        part, setup = self.fit.parts[number], self.fit.setup
        value = self._designs[number].times(x)
        if not self.ahead:
            return value
        last_step = self.records.assign(**setup.steps.iloc[-1].to_dict())

        def of(effect: Effect, frame: pd.DataFrame) -> np.ndarray:
            return part.predictor.design(Rows(frame, setup), keep={effect}.__contains__).times(x)

        for effect in part.predictor.effects:
            if is_random_intercept(effect):  # a level of the new year is unknown, and so is zero
                value = value + of(effect, self.records) - of(effect, self._known)
            elif (forecast := self._forecast(part, effect)) is not None:
                value = value + forecast[0][:, None] * of(effect, last_step) - of(effect, self._known)
        return value

    def _forecast(self, part: Part, effect: Effect) -> tuple[np.ndarray, np.ndarray] | None:
        """For an effect that is random in time: the share of its last value that is left, and the new variance."""
        if not (
            isinstance(effect, RandomTimeEffect)
            or (isinstance(effect, FieldEffect) and effect.kind == "yearly")
        ):
            return None
        theta, steps = part.solution.theta, self._steps_ahead
        variance = np.exp(2 * theta[effect.sd.name])
        if effect.structure == "rw":
            return np.ones(len(steps)), steps * variance
        left = (0.0 if effect.rho is None else np.tanh(theta[effect.rho.name])) ** steps
        return left, (1 - left**2) * variance

    def _eta_sd(self, rng: np.random.Generator) -> np.ndarray:
        variances = []
        for number, part in enumerate(self.fit.parts):
            errors = part.solution.draw(rng, DRAWS, with_parameters=False) - part.solution.x[:, None]
            variance = np.square(self._varying(number, errors)).mean(axis=1)
            variances.append(variance + sum(self._new_variance(part, own) for own in part.predictor.effects))
        return np.sqrt(variances)

    def _new_variance(self, part: Part, effect: Effect) -> np.ndarray | float:
        """That of the levels and time steps which the fit has no estimate of."""
        if isinstance(effect, RandomEffect) and is_random_intercept(effect) and effect.encoder.term.intercept:
            is_new = np.asarray(abs(effect.encoder.random(self.records)).sum(axis=1)) == 0
            return is_new * np.exp(2 * part.solution.theta[effect.sd.name])
        if not self.ahead:
            return 0.0
        if effect.role == "year" and effect.kind == "fixed":  # the change from one year to the next
            records = self.fit.setup.records[part.predictor.spec.informative]
            levels = pd.Series(part.contribution(self.fit.rows(records), {effect}.__contains__))
            changes = np.diff(levels.groupby(records["year"].to_numpy()).mean())
            return float(np.mean(changes**2)) if len(changes) else 0.0
        forecast = self._forecast(part, effect)
        return 0.0 if forecast is None else forecast[1]


def _quadrature(dimensions: int) -> Iterator[tuple[np.ndarray, float]]:
    """Gauss-Hermite nodes and weights for independent standard normals."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES[dimensions])
    for places in product(range(len(nodes)), repeat=dimensions):
        yield nodes[list(places)], float(np.prod(weights[list(places)] / weights.sum()))
