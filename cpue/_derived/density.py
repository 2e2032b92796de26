"""Density on a set of cells: its value, its bias correction and its derivatives in the latent vector."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from cpue._engine.design import Design, Product
from cpue._engine.solution import Solution
from cpue._families.distribution import Expansion
from cpue._model.fit import Fit

Gradients = list[np.ndarray]  # one array for each of a fit's solutions: rows for x, and perhaps then for θ


@dataclass(frozen=True)
class Density:
    """Catch per unit effort at standard catchability, on `cells`."""

    fit: Fit
    cells: pd.DataFrame

    @cached_property
    def designs(self) -> list[Design]:
        return self.fit.designs(self.cells, standard=True)

    @cached_property
    def terms(self) -> list[Expansion]:
        return self.fit.log_density_terms(self.fit.eta(self.designs))

    @cached_property
    def value(self) -> np.ndarray:
        """At the mode of the random effects."""
        return np.exp(sum(term[0] for term in self.terms))

    @cached_property
    def _covariances(self) -> dict[tuple[int, int], np.ndarray]:
        """Of the predictors, given the parameters."""
        parts, designs = self.fit.parts, self.designs
        return {
            (a, b): Product(designs[a], designs[b]).covariances(parts[a].solution.conditional_covariance)
            for a, b in combinations_with_replacement(range(len(parts)), 2)
            if parts[a].solution is parts[b].solution
        }

    @cached_property
    def _log_variance(self) -> np.ndarray:
        slopes = [term[1] for term in self.terms]
        pairs = self._covariances.items()
        return np.sum(
            [slopes[a] * slopes[b] * value * (1 if a == b else 2) for (a, b), value in pairs], axis=0
        )

    @cached_property
    def corrected(self) -> np.ndarray:
        """The epsilon method's mean (Thorson and Kristensen 2016), in closed form.

        To second order E g(u) = g + g'(mean − mode) + ½ tr(Σ g''), which is the method's derivative at ε = 0.
        """
        factor = 1 + self._log_variance / 2
        for number, (part, design, term) in enumerate(
            zip(self.fit.parts, self.designs, self.terms, strict=True)
        ):
            shift = design.times(part.solution.point.derivatives.shift)
            factor += term[1] * shift + term[2] * self._covariances[number, number] / 2
        return self.value * factor

    @property
    def se_log(self) -> np.ndarray:
        """Each cell's standard error of log density, the parameters' uncertainty included."""
        variance = self._log_variance.copy()
        for solution in self.fit.solutions:
            spread = solution.uncertainty.spread
            carried = sum(slope[:, None] * design.times(spread) for design, slope in self._slopes(solution))
            if (in_theta := self._theta_slopes(solution)) is not None:
                carried = carried + in_theta.T @ solution.uncertainty.parameter_spread
            variance += np.square(carried).sum(axis=1)
        return np.sqrt(variance)

    def gradients(self, weights: np.ndarray) -> Gradients:
        """Of Σ weights × density, for each column of the (cells, sums) `weights`."""
        scaled = weights * self.value[:, None]
        found = []
        for solution in self.fit.solutions:
            own = sum(
                design.transposed_times(scaled * slope[:, None]) for design, slope in self._slopes(solution)
            )
            in_theta = self._theta_slopes(solution)
            found.append(np.asarray(own) if in_theta is None else np.vstack([own, in_theta @ scaled]))
        return found

    def _theta_slopes(self, solution: Solution) -> np.ndarray | None:
        """(parameters, cells) derivatives of log density at fixed x, where it has any."""
        fit, names = self.fit, solution.point.problem.names
        if not fit.family.mean_reads_theta or solution is not fit.parts[-1].solution:
            return None
        slopes = np.zeros((len(names), len(self.cells)))
        slopes[[names.index(name) for name in fit.dispersion_names()]] = fit.family.log_rate_slopes(
            fit.eta(self.designs), fit.dispersions[:, 0], fit.mean_effort
        )
        return slopes

    def _slopes(self, solution: object) -> Iterator[tuple[Design, np.ndarray]]:
        for part, design, term in zip(self.fit.parts, self.designs, self.terms, strict=True):
            if part.solution is solution:
                yield design, term[1]


def covariance(fit: Fit, gradients: Sequence[np.ndarray]) -> np.ndarray:
    return np.sum([s.covariance(own) for s, own in zip(fit.solutions, gradients, strict=True)], axis=0)


def year_cells(fit: Fit, year: int, grid: pd.DataFrame | None = None) -> pd.DataFrame:
    """The grid in each of a year's time steps, with the area shared among them so that sums are annual means."""
    steps = fit.setup.steps[fit.setup.steps["year"] == year].to_dict("records")
    if len(steps) == 1:
        return fit.setup.cells(grid, **steps[0])
    cells = pd.concat([fit.setup.cells(grid, **step) for step in steps], ignore_index=True)
    return cells.assign(area=cells["area"] / len(steps))
