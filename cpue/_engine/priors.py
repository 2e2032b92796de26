"""Gaussian priors on parts of the latent vector: independent effects, and fields through time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpue._engine.arrow import Arrow, Layout
from cpue._engine.cholesky import gram, inverse_root
from cpue._engine.component import Parameter, Sensitivity, nudged, slope
from cpue._engine.spde import Spde

LOG_2PI = float(np.log(2 * np.pi))


def serial_precision(structure: str, times: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """The precision of an iid, rw or ar1 series at `times`. θ is the log SD, and then the ar1's atanh ρ.

    Times need not be consecutive: the steps in a gap are integrated out exactly.
    """
    gaps = np.diff(times)
    carried, variances = np.zeros(len(gaps)), np.ones(len(gaps))
    if structure == "rw":
        carried, variances = np.ones(len(gaps)), gaps
    elif structure == "ar1":
        # NumPy takes large complex powers through the log, which would lose the complex step of a negative ρ.
        carried = np.cumprod(np.full(gaps.max(initial=0), np.tanh(theta[1])))[gaps - 1]
        variances = 1 - carried**2
    linked = carried / variances
    diagonal = 1 / np.r_[1.0, variances] + np.r_[carried * linked, 0]
    return (np.diag(diagonal) - np.diag(linked, 1) - np.diag(linked, -1)) * np.exp(-2 * theta[0])


@dataclass(frozen=True)
class Independent:
    """x[columns] ~ N(0, σ²), independently."""

    layout: Layout
    columns: np.ndarray
    sd: Parameter
    quadratic = True

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (self.sd,)

    @cached_property
    def positions(self) -> np.ndarray:
        return self.layout.positions(self.columns, self.columns)

    def at(self, theta: np.ndarray) -> "BoundIndependent":
        return BoundIndependent(self.columns, self.positions, float(theta[0]))


@dataclass(frozen=True)
class BoundIndependent:
    columns: np.ndarray
    positions: np.ndarray
    log_sd: float

    @property
    def precision(self) -> float:
        return float(np.exp(-2 * self.log_sd))

    def value(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = np.zeros_like(x)
        gradient[self.columns] = self.precision * x[self.columns]
        return x @ gradient / 2 + len(self.columns) * (self.log_sd + LOG_2PI / 2), gradient

    def add_hessian(self, x: np.ndarray, half: Arrow, convex: bool) -> None:
        half.flat[self.positions] += self.precision / 2

    def effective_size(self, covariance: Arrow) -> float:
        """q − tr(ΣQ): the effective number of parameters of these effects."""
        return len(self.columns) - self.precision * covariance.flat[self.positions].sum()

    def sensitivity(self, x: np.ndarray, covariance: Arrow) -> Sensitivity:
        pull = self.value(x)[1]
        gradient = self.effective_size(covariance) - x @ pull
        return Sensitivity(np.array([gradient]), -2 * pull[:, None], np.array([[2 * x @ pull]]))


@dataclass(frozen=True)
class Field:
    """Matérn fields x[columns[t]] at `times`, with precision (time precision / σ²) ⊗ (space precision).

    `space` is the log range, then the two anisotropy parameters if there are any.
    """

    layout: Layout
    columns: np.ndarray
    spde: Spde
    sd: Parameter
    space: tuple[Parameter, ...]
    times: np.ndarray
    structure: str = "iid"
    rho: Parameter | None = None
    quadratic = True

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.space, self.sd) if self.rho is None else (*self.space, self.sd, self.rho)

    @cached_property
    def time_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        steps = np.arange(len(self.times))
        if self.structure == "iid":
            return steps, steps
        return np.r_[steps, steps[:-1]], np.r_[steps, steps[1:]]

    @property
    def _entries(self) -> tuple[np.ndarray, np.ndarray]:
        first, second = self.time_pairs
        return self.columns[first][:, self.spde.rows], self.columns[second][:, self.spde.columns]

    @cached_property
    def positions(self) -> np.ndarray:
        return self.layout.positions(*self._entries)

    @cached_property
    def shares(self) -> np.ndarray:
        """Each entry's weight in a half: 1 above the diagonal, ½ on it and 0 below."""
        rows, columns = self._entries
        return (1 + np.sign(columns - rows)) / 2

    def time_precision(self, theta: np.ndarray) -> np.ndarray:
        return serial_precision(self.structure, self.times, theta[len(self.space) :])

    def space_values(self, theta: np.ndarray) -> np.ndarray:
        return self.spde.values(*theta[: len(self.space)])

    def at(self, theta: np.ndarray) -> "BoundField":
        return BoundField(self, theta)


class BoundField:
    def __init__(self, field: Field, theta: np.ndarray) -> None:
        self.field, self.theta = field, theta
        self.time, self.values = field.time_precision(theta), field.space_values(theta)
        self.space = field.spde.matrix(self.values)
        self.time_root, time_log = inverse_root(self.time.copy())
        self.space_root, space_log = inverse_root(self.space.toarray())
        self.constant = field.columns.size * (LOG_2PI / 2 - time_log.mean() - space_log.mean())

    def _spread(self, block: np.ndarray) -> np.ndarray:
        out = np.zeros(self.field.layout.size)
        out[self.field.columns] = block
        return out

    def value(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = self._spread(self.time @ (self.space @ x[self.field.columns].T).T)
        return x @ gradient / 2 + self.constant, gradient

    def add_hessian(self, x: np.ndarray, half: Arrow, convex: bool) -> None:
        entries = np.outer(self.time[self.field.time_pairs], self.values) * self.field.shares
        np.add.at(half.flat, self.field.positions.ravel(), entries.ravel())

    def _trace_weights(self, covariance: Arrow) -> np.ndarray:
        """M with tr(Σ (R ⊗ S)) = r' M s, for r and s the entries on the two patterns."""
        return 2 * covariance.flat[self.field.positions] * self.field.shares

    def effective_size(self, covariance: Arrow) -> float:
        trace = self.time[self.field.time_pairs] @ self._trace_weights(covariance) @ self.values
        return self.field.columns.size - trace

    def sensitivity(self, x: np.ndarray, covariance: Arrow) -> Sensitivity:
        field, spde, fields = self.field, self.field.spde, x[self.field.columns]
        weights = self._trace_weights(covariance)
        time_inverse, space_inverse = gram(self.time_root), gram(self.space_root)
        gradient, mixed = [], []
        for which in range(len(self.theta)):
            step = nudged(self.theta, which)
            if which < len(field.space):
                time, values = self.time, slope(field.space_values(step))
                log_determinant = len(field.times) * space_inverse[spde.rows, spde.columns] @ values
            else:
                time, values = slope(field.time_precision(step)), self.values
                log_determinant = spde.size * np.sum(time_inverse * time)
            pull = time @ (spde.matrix(values) @ fields.T).T
            trace = time[field.time_pairs] @ weights @ values
            gradient.append((np.sum(fields * pull) + trace - log_determinant) / 2)
            mixed.append(pull)
        white = np.array([(self.time_root @ pull @ self.space_root.T).ravel() for pull in mixed])
        return Sensitivity(
            np.array(gradient), np.column_stack([*map(self._spread, mixed)]), white @ white.T / 2
        )
