"""The choices as a component of the engine: a conditional logit whose log odds are φ × log density + access + β'h.

With z the slopes of a row's log odds in the latent vector, the Hessian is the covariance of z within each set. It
joins all the field values of a time step, so each step is computed as one small dense problem.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from cpue._engine.arrow import Arrow, Layout
from cpue._engine.cholesky import Covariance
from cpue._engine.component import Parameter, Sensitivity
from cpue._engine.design import Design
from cpue._families.family import Family
from cpue._treatments.location_choice.logit import ChoiceSets, with_values


class StepDesign:
    """One time step's predictors at its places, as dense columns.

    Latent values that have the same column, as the spatial and the yearly field have at a vertex, are summed into
    one local value. The local values are those of each predictor in turn, and then the history's coefficients.
    """

    def __init__(
        self,
        sets: ChoiceSets,
        designs: Sequence[Design],
        nonlinear: Sequence[bool],
        averaging: sparse.csr_array,
        history_columns: np.ndarray,
    ) -> None:
        """`averaging` takes the designs' rows to places. Constant columns cancel, unless a predictor is `nonlinear`."""
        self.sets, self.layout = sets, designs[0].layout
        places, place = np.unique(sets.place, return_inverse=True)
        self.places, self.place = places, place.astype(np.int32)
        self.chosen = self.at_places(sets.chosen)
        self.sets_by_place = sparse.csr_array((sets.chosen, self.place, sets.starts))
        self.places_by_set = self.sets_by_place.T
        self.places_by_row = sparse.csc_array(
            (sets.chosen, self.place, np.arange(len(place) + 1, dtype=np.int32))
        )
        averaging = averaging[places]
        self.offsets = np.array([averaging @ design.offset for design in designs])
        bases: list[np.ndarray] = []
        columns, local, self.spans, used = [], [], [], 0
        for design, is_nonlinear in zip(designs, nonlinear, strict=True):
            slots = sparse.csc_array(averaging @ design.slots)
            filled = np.flatnonzero(np.diff(slots.indptr))
            matrix = np.hstack([slots[:, filled].toarray(), averaging @ design.dense])
            kept = matrix.any(axis=0) if is_nonlinear else np.ptp(matrix, axis=0) > 1e-9
            distinct = {column.tobytes(): column for column in matrix.T[kept]}
            numbers = {key: used + number for number, key in enumerate(distinct)}
            bases += distinct.values()
            columns.append(np.r_[filled, design.dense_columns][kept])
            local += [numbers[column.tobytes()] for column in matrix.T[kept]]
            self.spans.append(slice(used, used := used + len(distinct)))
        self.basis = np.ascontiguousarray(np.reshape(bases, (used, len(places))).T)
        self.columns = np.concatenate([*columns, history_columns]).astype(np.int32)
        self.local = np.r_[local, used + np.arange(len(history_columns))].astype(np.intp)
        self.size, self.split = used + len(history_columns), used
        self.layout.expect(*self.columns[np.array(np.triu_indices(len(self.columns)))])

    def at_places(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.place, values, len(self.places))

    def paired(self, of_sets: np.ndarray, of_places: np.ndarray) -> np.ndarray:
        """For each row, the dot product of its set's vector and its place's, which is zero where the basis is."""
        filled, places = self._filled, np.arange(len(self.places))[:, None]
        values = of_places[places, filled].take(self.place, axis=0)
        return _dots(np.ascontiguousarray(of_sets).take(self._filled_by_row), values)

    @cached_property
    def _filled(self) -> np.ndarray:
        """For each place, columns of the basis that hold all its entries. They are few: a field fills three."""
        most = int(np.count_nonzero(self.basis, axis=1).max())
        return np.argsort(self.basis == 0, axis=1, kind="stable")[:, :most]

    @cached_property
    def _filled_by_row(self) -> np.ndarray:
        first = self.sets.to_rows(np.arange(len(self.sets.sizes)) * self.split)
        return np.asarray(first[:, None] + self._filled[self.place], np.int32)

    def by_predictor(self, values: np.ndarray) -> np.ndarray:
        """Each predictor's row of `values` laid over its columns of the basis."""
        return np.repeat(values.T, [span.stop - span.start for span in self.spans], axis=1)

    def back(self, values: np.ndarray) -> np.ndarray:
        """From slopes in each predictor at each place to slopes in the local values."""
        return np.concatenate(
            [own @ self.basis[:, span] for own, span in zip(values, self.spans, strict=True)]
        )

    @cached_property
    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each pair of columns: its position in the Hessian, that in the local one, and its share of a half."""
        first, second = np.triu_indices(len(self.columns))
        positions = self.layout.positions(self.columns[first], self.columns[second])
        local = (self.local[first] * self.size + self.local[second]).astype(np.int32)
        return positions, local, np.where(first == second, 0.5, 1.0).astype(np.float32)

    def covariance(self, whole: Covariance) -> np.ndarray:
        positions, local, shares = self.entries
        half = np.bincount(local, whole.flat[positions] * shares, self.size**2).reshape(self.size, -1)
        return np.asarray(half + half.T)


class StepState:
    """One time step at given latent values. The last predictor is access, which φ does not multiply."""

    def __init__(self, design: StepDesign, family: Family, preference: float, x: np.ndarray) -> None:
        self.design, self.sets, self.preference = design, design.sets, preference
        local = np.bincount(design.local, x[design.columns], design.size)
        eta = design.offsets + [design.basis[:, span] @ local[span] for span in design.spans]
        terms: np.ndarray = np.array(family.log_mean_terms(eta[:-1]))
        self.log_density, self.access = terms[:, 0].sum(axis=0), eta[-1]
        # The first three derivatives of log density, and of the log odds: (order, predictor, place).
        self.in_density = np.concatenate([terms[:, 1:], np.zeros((1, 3, eta.shape[1]))]).swapaxes(0, 1)
        self.in_odds = preference * self.in_density
        self.in_odds[0, -1] = 1
        of_places, of_history = preference * self.log_density + self.access, local[design.split :]
        utility = of_places[design.place] + self.sets.terms @ of_history
        self.log_likelihood, self.expected = self.sets.expected(utility)
        self.at_places = design.at_places(self.expected)
        self.excess = self.at_places - design.chosen

    def gradient(self) -> np.ndarray:
        return self._along_slopes(self.expected - self.sets.chosen)

    def _along_slopes(self, values: np.ndarray) -> np.ndarray:
        """Σ values × z over the rows."""
        return np.r_[
            self.design.back(self.in_odds[0] * self.design.at_places(values)), values @ self.sets.terms
        ]

    @cached_property
    def _moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """z at the places, its mean in each set, and Σ expected × h at each place."""
        design, sets = self.design, self.sets
        slopes = design.basis * design.by_predictor(self.in_odds[0])
        chances, weighted = with_values(design.sets_by_place, self.expected), sets.by_set(self.expected)
        means = np.hstack([chances @ slopes, weighted @ sets.terms]) / sets.choices[:, None]
        summed = with_values(design.places_by_row, self.expected) @ sets.terms
        return slopes, means, summed

    def hessian(self, convex: bool) -> np.ndarray:
        design, split = self.design, self.design.split
        slopes, means, summed = self._moments
        out = -_gram(means, self.sets.choices)
        out[:split, :split] += _gram(slopes, self.at_places)
        out[split:, split:] += _gram(self.sets.terms, self.expected)
        out[:split, split:] += slopes.T @ summed
        out[split:, :split] = out[:split, split:].T
        for span, curvature in zip(design.spans, self.in_odds[1], strict=True):
            if curvature.any() and not convex:
                out[span, span] += design.basis[:, span].T * (self.excess * curvature) @ design.basis[:, span]
        return out

    def trace_slopes(self, covariance: np.ndarray) -> tuple[np.ndarray, float]:
        """The slopes of ½ tr(ΣH) in the local values and in φ, for Σ = `covariance`."""
        design, sets, split = self.design, self.sets, self.design.split
        slopes, means, summed = self._moments
        at_place, at_mean = slopes @ covariance[:split], means @ covariance
        # (z − mean)'Σ(z − mean), without what is the same in all of a set's rows.
        squares = _dots(at_place[:, :split], slopes)[design.place] - 2 * design.paired(
            at_mean[:, :split], slopes
        )
        with_terms = sets.terms @ covariance[split:, split:]
        with_terms += (2 * at_place[:, split:]).take(design.place, axis=0)
        with_terms -= sets.to_rows(2 * at_mean[:, split:])
        squares += _dots(with_terms, sets.terms)
        # Σ expected × (z − mean) at each place, times Σ: half the slope of tr(ΣH) in that place's z.
        toward = self.at_places[:, None] * at_place[:, :split] + summed @ covariance[split:, :split]
        toward -= with_values(design.places_by_set, self.expected) @ at_mean[:, :split]
        in_slope, variances = np.zeros((2, len(design.spans), len(slopes)))
        for number, span in enumerate(design.spans):
            own = design.basis[:, span]
            in_slope[number] = _dots(toward[:, span], own)
            if self.in_density[1, number].any():
                variances[number] = _dots(own @ covariance[span, span], own)
        squares += (self.in_odds[1] * variances).sum(axis=0)[design.place]
        in_row, in_curvature = (
            self.expected * sets.centred(squares, self.expected) / 2,
            self.excess * variances / 2,
        )
        pull = self._along_slopes(in_row)
        pull[:split] += design.back(in_slope * self.in_odds[1] + in_curvature * self.in_odds[2])
        direct = np.sum(in_slope * self.in_density[0] + in_curvature * self.in_density[1])
        return pull, float(design.at_places(in_row) @ self.log_density + direct)

    def preference_slopes(self) -> tuple[float, np.ndarray, float]:
        """∂f/∂φ, ∂²f/∂φ∂x in the local values, and ∂²f/∂φ²."""
        centred = self.sets.centred(self.log_density[self.design.place], self.expected)
        mixed = self._along_slopes(self.expected * centred)
        mixed[: self.design.split] += self.design.back(self.excess * self.in_density[0])
        return float(self.excess @ self.log_density), mixed, float(self.expected @ centred**2)


def _gram(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    scaled = rows * np.sqrt(weights)[:, None]
    return np.asarray(scaled.T @ scaled)


def _dots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij,ij->i", left, right))


@dataclass(frozen=True, eq=False)
class ChoiceLikelihood:
    """Each step's φ is its row of `drift` times sinh θ. The history's coefficients have a weak normal prior."""

    layout: Layout
    family: Family
    steps: Sequence[StepDesign]
    parameters: tuple[Parameter, ...]
    drift: np.ndarray
    history_columns: np.ndarray
    precision: np.ndarray
    quadratic = False

    def at(self, theta: np.ndarray) -> "BoundChoices":
        return BoundChoices(self, theta)


class BoundChoices:
    def __init__(self, data: ChoiceLikelihood, theta: np.ndarray) -> None:
        self.data, self.theta = data, theta
        self._last: tuple[np.ndarray, list[StepState]] | None = None

    def states(self, x: np.ndarray) -> list[StepState]:
        if self._last is None or self._last[0] is not x:
            pairs = zip(self.data.steps, self.data.drift @ np.sinh(self.theta), strict=True)
            self._last = x, [StepState(step, self.data.family, preference, x) for step, preference in pairs]
        return self._last[1]

    def value(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient, columns = np.zeros(len(x)), self.data.history_columns
        gradient[columns] = self.data.precision * x[columns]
        value = x @ gradient / 2
        for state in self.states(x):
            value -= state.log_likelihood
            gradient[state.design.columns] += state.gradient()[state.design.local]
        return float(value), gradient

    def add_hessian(self, x: np.ndarray, half: Arrow, convex: bool) -> None:
        columns = self.data.history_columns
        half.flat[self.data.layout.positions(columns, columns)] += self.data.precision / 2
        for state in self.states(x):
            positions, local, shares = state.design.entries
            np.add.at(half.flat, positions, state.hessian(convex).take(local) * shares)

    def variances(self, covariance: Covariance) -> list[np.ndarray]:
        return [step.covariance(covariance) for step in self.data.steps]

    def pull(self, x: np.ndarray, variances: list[np.ndarray]) -> np.ndarray:
        return self._trace_slopes(x, variances)[0]

    def _trace_slopes(self, x: np.ndarray, variances: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        pull, in_preference = np.zeros(len(x)), []
        for state, covariance in zip(self.states(x), variances, strict=True):
            own, slope = state.trace_slopes(covariance)
            pull[state.design.columns] += own[state.design.local]
            in_preference.append(slope)
        return pull, np.array(in_preference)

    def sensitivity(self, x: np.ndarray, covariance: Covariance) -> Sensitivity:
        pull, gradient = self._trace_slopes(x, self.variances(covariance))
        chain = self.data.drift * np.cosh(self.theta)
        mixed, information = np.zeros((len(x), len(self.theta))), np.zeros(len(chain))
        for number, state in enumerate(self.states(x)):
            slope, own, information[number] = state.preference_slopes()
            gradient[number] += slope
            mixed[state.design.columns] += np.outer(own[state.design.local], chain[number])
        return Sensitivity(gradient @ chain, mixed, chain.T * information @ chain, pull)
