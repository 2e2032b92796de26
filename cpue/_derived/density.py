"""Density on a set of cells: its value, its bias correction and its derivatives in the latent vector."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, groupby, pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._engine.design import Design
from cpue._engine.products import predicted_covariances
from cpue._engine.solution import Solution
from cpue._families.distribution import Expansion
from cpue._model.effects import slots_of
from cpue._model.fit import Fit
from cpue._model.standard import Standard

Gradients = list[np.ndarray]  # one array for each of a fit's solutions: rows for x, and perhaps then for θ
ROWS_AT_ONCE = 200_000  # cells × combinations of averaged levels
STEP_ROWS_AT_ONCE = 50_000  # the same, over the time steps that are computed together
CELLS_AT_ONCE = 250


@dataclass(frozen=True)
class Density:
    """Catch per unit effort at standard catchability on `cells`: the weighted mean over any averaged levels.

    `standard` replaces the levels that the fit's options average over.
    """

    fit: Fit
    cells: pd.DataFrame
    standard: Standard | None = None

    @cached_property
    def value(self) -> np.ndarray:
        """At the mode of the random effects."""
        return np.sum([batch.mean(batch.value) for batch in self._batches], axis=0)

    @cached_property
    def corrected(self) -> np.ndarray:
        """With the bias correction, which takes the fixed effects as known under REML too."""
        fit = self.fit.given_fixed_effects
        batches = self._batches if fit is self.fit else replace(self, fit=fit)._batches
        return np.sum([batch.mean(batch.corrected) for batch in batches], axis=0)

    @property
    def se_log(self) -> np.ndarray:
        """Each cell's standard error of log density, the parameters' uncertainty included."""
        fit, (designs, in_theta) = self.fit, self._log_slopes()
        pairs = _covariances(fit, designs).items()
        variance = np.sum([value * (1 if a == b else 2) for (a, b), value in pairs], axis=0)
        for solution, slopes in zip(fit.solutions, in_theta, strict=True):
            own = [d for d, part in zip(designs, fit.parts, strict=True) if part.solution is solution]
            carried = sum(design.times(solution.uncertainty.spread) for design in own)
            variance += np.square(carried + slopes @ solution.uncertainty.parameter_spread).sum(axis=1)
            if solution.is_balanced:
                variance += _variances_from_balancing(solution, own)
        return np.sqrt(variance)

    def gradients(self, weights: np.ndarray, among: slice = slice(None)) -> Gradients:
        """Of Σ weights × density over the cells `among`, for each column of the (cells, sums) `weights`."""
        found = (batch.gradients(weights, among) for batch in self._batches)
        total = next(found)
        for more in found:
            total = [a + b for a, b in zip(total, more, strict=True)]
        return total

    def _log_slopes(self) -> tuple[list[Design], list[np.ndarray]]:
        """Of log density: a design for each part, and (cells, parameters) slopes for each solution."""
        fit, count = self.fit, len(self.cells)
        designs: dict[int, Design] = {}
        in_theta = [np.zeros((count, len(solution.held))) for solution in fit.solutions]
        for batch in self._batches:
            rows = np.arange(len(batch.value))
            shares = np.repeat(batch.weights, count) * batch.value / self.value[rows % count]
            adding = sparse.csr_array((shares, (rows % count, rows)))
            for number, (design, term) in enumerate(zip(batch.designs, batch.terms, strict=True)):
                weighted = sparse.csr_array(adding * term[1])
                slots, dense = weighted @ design.slots, weighted @ design.dense
                if number in designs:
                    slots, dense = slots + designs[number].slots, dense + designs[number].dense
                designs[number] = Design(
                    design.layout, *slots_of(slots), design.dense_columns, dense, np.zeros(count)
                )
            for total, solution in zip(in_theta, fit.solutions, strict=True):
                if (slopes := batch.theta_slopes(solution)) is not None:
                    total += adding @ slopes.T
        return list(designs.values()), in_theta

    @property
    def _batches(self) -> Iterable["_Batch"]:
        """Their designs are kept only if one batch holds everything."""
        return self._kept or self._make_batches()

    @cached_property
    def _kept(self) -> list["_Batch"]:
        count = (self.standard or self.fit.setup.standard).count
        return list(self._make_batches()) if count == 1 or count * len(self.cells) <= ROWS_AT_ONCE else []

    def _make_batches(self) -> Iterator["_Batch"]:
        standard, size = self.standard or self.fit.setup.standard, max(ROWS_AT_ONCE // len(self.cells), 1)
        for start in range(0, standard.count, size):
            numbers = np.arange(start, min(start + size, standard.count))
            yield _Batch(self.fit, standard.expand(self.cells, numbers), standard.weights[numbers])


@dataclass(frozen=True)
class _Batch:
    """`rows` has the same cells once for each of the `weights`."""

    fit: Fit
    rows: pd.DataFrame
    weights: np.ndarray

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self.weights @ values.reshape(len(self.weights), -1)

    @cached_property
    def designs(self) -> list[Design]:
        return self.fit.designs(self.rows, standard=True)

    @cached_property
    def dispersion_levels(self) -> np.ndarray:
        return self.fit.standard_dispersion_levels(self.rows)

    @cached_property
    def terms(self) -> list[Expansion]:
        return self.fit.log_density_terms(self.fit.eta(self.designs), self.dispersion_levels)

    @cached_property
    def value(self) -> np.ndarray:
        return np.exp(sum(term[0] for term in self.terms))

    @property
    def corrected(self) -> np.ndarray:
        """The epsilon method's mean (Thorson and Kristensen 2016), in closed form.

        To second order E g(u) = g + g'(mean − mode) + ½ tr(Σ g''), which is the method's derivative at ε = 0.
        """
        terms, factor = self.terms, np.ones(len(self.rows))
        for (a, b), value in _covariances(self.fit, self.designs).items():
            factor += value * ((terms[a][1] ** 2 + terms[a][2]) / 2 if a == b else terms[a][1] * terms[b][1])
        for part, design, term in zip(self.fit.parts, self.designs, terms, strict=True):
            factor += term[1] * design.times(part.solution.point.derivatives.shift)
        return self.value * factor

    def gradients(self, weights: np.ndarray, among: slice) -> Gradients:
        rows: slice | np.ndarray = among
        if len(self.weights) > 1:
            rows = np.arange(len(self.rows)).reshape(len(self.weights), -1)[:, among].ravel()
        scaled = (self.weights[:, None, None] * weights).reshape(-1, weights.shape[1]) * self.value[
            rows, None
        ]
        found = []
        for solution in self.fit.solutions:
            own = sum(
                design.take(rows).transposed_times(scaled * term[1][rows, None])
                for part, design, term in zip(self.fit.parts, self.designs, self.terms, strict=True)
                if part.solution is solution
            )
            in_theta = self.theta_slopes(solution)
            found.append(
                np.asarray(own) if in_theta is None else np.vstack([own, in_theta[:, rows] @ scaled])
            )
        return found

    def theta_slopes(self, solution: Solution) -> np.ndarray | None:
        """(parameters, rows) derivatives of log density at fixed x, where it has any."""
        fit, names = self.fit, solution.point.problem.names
        if not fit.family.mean_reads_theta or solution is not fit.parts[-1].solution:
            return None
        slopes = np.zeros((len(names), len(self.rows)))
        levels = self.dispersion_levels
        own = fit.family.log_rate_slopes(fit.eta(self.designs), fit.dispersions[:, levels], fit.mean_effort)
        for level in np.unique(levels):
            slopes[[names.index(name) for name in fit.dispersion_names(level)]] += own * (levels == level)
        return slopes


@dataclass(frozen=True)
class StepDensity:
    """The density of one time step: the cells `among` those of a `whole` that may hold other steps too."""

    year: int
    whole: Density
    among: slice

    @cached_property
    def cells(self) -> pd.DataFrame:
        return self.whole.cells.iloc[self.among]

    @property
    def value(self) -> np.ndarray:
        return self.whole.value[self.among]

    @property
    def corrected(self) -> np.ndarray:
        return self.whole.corrected[self.among]

    def gradients(self, weights: np.ndarray) -> Gradients:
        return self.whole.gradients(weights, self.among)


def densities_by_year(
    fit: Fit, standard: Standard | None = None
) -> Iterator[tuple[int, Iterator[StepDensity]]]:
    """Every year with its time steps, on the fit's grid. Several steps are computed together, which is faster."""
    setup = fit.setup
    together = max(STEP_ROWS_AT_ONCE // (len(setup.grid) * (standard or setup.standard).count), 1)

    def each_step() -> Iterator[StepDensity]:
        for start in range(0, len(setup.steps), together):
            steps = setup.steps.iloc[start : start + together]
            cells, counts = setup.cells_of_steps(steps)
            whole = Density(fit, cells, standard)
            for year, ends in zip(steps["year"], pairwise([0, *counts.cumsum()]), strict=True):
                yield StepDensity(year, whole, slice(*ends))

    return groupby(each_step(), lambda step: step.year)


def _covariances(fit: Fit, designs: Sequence[Design]) -> dict[tuple[int, int], np.ndarray]:
    """Of each pair of predictors that share a solution, given the parameters."""
    return {
        (a, b): predicted_covariances(designs[a], designs[b], fit.parts[a].solution.conditional_covariance)
        for a, b in combinations_with_replacement(range(len(fit.parts)), 2)
        if fit.parts[a].solution is fit.parts[b].solution
    }


def _variances_from_balancing(solution: Solution, designs: Sequence[Design]) -> np.ndarray:
    """Of each row's sum of these predictors."""
    count, found = len(designs[0].offset), []
    for start in range(0, count, CELLS_AT_ONCE):
        picks = np.eye(count, min(CELLS_AT_ONCE, count - start), -start)
        gradients = np.sum([design.transposed_times(picks) for design in designs], axis=0)
        found.append(solution.variances_from_balancing(gradients))
    return np.concatenate(found)


def covariance(fit: Fit, gradients: Sequence[np.ndarray]) -> np.ndarray:
    return np.sum([s.covariance(own) for s, own in zip(fit.solutions, gradients, strict=True)], axis=0)


def year_cells(fit: Fit, year: int, grid: pd.DataFrame | None = None) -> pd.DataFrame:
    """The grid in each of a year's time steps, with the area shared among them so that sums are annual means."""
    steps = fit.setup.steps[fit.setup.steps["year"] == year].to_dict("records")
    if len(steps) == 1:
        return fit.setup.cells(grid, **steps[0])
    cells = pd.concat([fit.setup.cells(grid, **step) for step in steps], ignore_index=True)
    return cells.assign(area=cells["area"] / len(steps))
