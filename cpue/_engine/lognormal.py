"""Lognormal records as cross-products, so that no later step depends on how many there are."""

from functools import cached_property

import numpy as np
from scipy import sparse

from cpue._engine.arrow import Arrow
from cpue._engine.component import Parameter, Sensitivity
from cpue._engine.design import Design
from cpue._engine.priors import LOG_2PI


class LognormalSummary:
    """log y ~ N(η − φ²/2, φ²), through Z'WZ, Z'Wr and Z'W1, where r = log y − offset."""

    quadratic = True

    def __init__(self, y: np.ndarray, design: Design, weights: np.ndarray, phi: Parameter) -> None:
        self.parameters = (phi,)
        log_y, layout = np.log(y), design.layout
        response = log_y - design.offset
        self.count = weights.sum()
        self.level = weights @ response / self.count  # centring keeps the sums of squares small
        self.squares = weights @ (response - self.level) ** 2
        self.jacobian = weights @ log_y
        self.with_response = design.transposed_times(weights * (response - self.level))
        self.with_ones = design.transposed_times(weights)

        self._layout, self.half = layout, design.crossed_half(weights)
        rows, columns = self._entries
        is_slot = ~np.isin(columns, design.dense_columns)
        layout.expect(rows[is_slot], columns[is_slot], design.dense_columns)

    @property
    def _entries(self) -> tuple[np.ndarray, np.ndarray]:
        return np.repeat(np.arange(self._layout.size), np.diff(self.half.indptr)), self.half.indices

    @cached_property
    def positions(self) -> np.ndarray:
        """Where the entries of `half` lie in the Hessian's storage."""
        return self._layout.positions(*self._entries)

    @cached_property
    def whole(self) -> sparse.csr_array:
        return self.half + self.half.T

    def at(self, theta: np.ndarray) -> "BoundLognormal":
        return BoundLognormal(self, float(theta[0]))


class BoundLognormal:
    def __init__(self, data: LognormalSummary, log_phi: float) -> None:
        self.data, self.log_phi, self.variance = data, log_phi, float(np.exp(2 * log_phi))

    def _residuals(self, x: np.ndarray) -> tuple[float, float, np.ndarray]:
        """e'We, 1'We and Z'We for the residuals e = r + φ²/2 − Zx."""
        data, shift = self.data, self.data.level + self.variance / 2
        target = data.with_response + shift * data.with_ones
        projected = target - data.whole @ x
        squares = data.squares + data.count * shift**2 - x @ (target + projected)
        return squares, data.count * shift - data.with_ones @ x, projected

    def value(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        squares, _, projected = self._residuals(x)
        constant = self.data.count * (self.log_phi + LOG_2PI / 2) + self.data.jacobian
        return squares / (2 * self.variance) + constant, -projected / self.variance

    def add_hessian(self, x: np.ndarray, half: Arrow, convex: bool) -> None:
        np.add.at(half.flat, self.data.positions, self.data.half.data / self.variance)

    def sensitivity(self, x: np.ndarray, covariance: Arrow) -> Sensitivity:
        data = self.data
        squares, total, projected = self._residuals(x)
        trace = 2 * covariance.flat[data.positions] @ data.half.data
        gradient = data.count + total - (squares + trace) / self.variance
        mixed = 2 * projected / self.variance - data.with_ones
        information = 2 * squares / self.variance - 2 * total + data.count * self.variance / 2
        return Sensitivity(np.array([gradient]), mixed[:, None], np.array([[information]]))
