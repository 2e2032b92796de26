"""The manager's estimate of status: an iterated extended Kalman filter on catches and indices."""

from dataclasses import dataclass

import numpy as np

from assess._age.stock import Stock, intensity_for_catch
from simulate._closed_loop.production import ProductionStock

ITERATIONS = 3
LARGEST_STEP = 1.0
DIFFERENCE = 1e-5
SMALLEST_VARIANCE = 1e-12
TOLERANCE = 1e-9
LARGEST_SHARE_CAUGHT = 0.9


@dataclass(frozen=True)
class StateEstimate:
    """A normal distribution, for each replicate, of the log state and of its twin, a copy that is not fished.

    The twin gets the same recruitment deviations, so it is the estimate of dynamic unfished biomass.
    """

    mean: np.ndarray
    covariance: np.ndarray

    @classmethod
    def around(cls, state: np.ndarray, twin: np.ndarray, errors: np.ndarray, sd: float) -> "StateEstimate":
        """A first estimate, whose log level has one of `errors` in each replicate."""
        mean = np.log(np.concatenate([state, twin], axis=-1)) + errors[:, None]
        return cls(mean, np.full((*mean.shape, mean.shape[1]), sd**2))

    @property
    def states(self) -> list[np.ndarray]:
        return np.split(np.exp(self.mean), 2, axis=-1)


def _year(model: Stock, inputs: np.ndarray, catch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From the log states and the deviation: the next log states and log index, and their Jacobian."""
    size = inputs.shape[1]
    # Rows: the inputs as they are, then with a small change of each, and last with a small change of the intensity.
    points = inputs + DIFFERENCE * np.eye(size + 2, size, k=-1)[:, None, :]
    (state, twin), deviation = np.split(np.exp(points[..., :-1]), 2, axis=-1), points[..., -1]
    needed = intensity_for_catch(model, state[0], catch, deviation[0])
    year = model.step(
        state, needed * np.exp(DIFFERENCE * (np.arange(size + 2) == size + 1))[:, None], deviation
    )
    outputs = [year.state, model.step(twin, 0.0, deviation).state, year.exploitable[..., None]]
    logs = np.log(np.concatenate(outputs, axis=-1))
    slopes, catch_slopes = (logs[1:] - logs[0]) / DIFFERENCE, year.catch[1:] - year.catch[0]
    # The catch is known, so a larger stock means less fishing.
    adjusts = (needed < 1) & (catch_slopes[-1] > 0)
    intensity_slopes = adjusts * catch_slopes[:-1] / np.where(adjusts, catch_slopes[-1], 1.0)
    return logs[0], np.moveaxis(slopes[:-1] - intensity_slopes[..., None] * slopes[-1], 0, -1)


def _able_to_supply(model: Stock, inputs: np.ndarray, catch: np.ndarray) -> np.ndarray:
    """A catch can empty a production model's stock. One that was taken shows that the stock was larger."""
    if not isinstance(model, ProductionStock):
        return inputs
    year = model.step(np.exp(inputs[:, :1]), 1.0)
    share = catch / np.maximum(year.catch, year.biomass)
    return inputs + np.log(np.maximum(share / LARGEST_SHARE_CAUGHT, 1.0))[:, None] * [1, 0, 0]


def update(
    estimate: StateEstimate, model: Stock, catch: np.ndarray, log_index: np.ndarray, index_sd: float
) -> tuple[StateEstimate, np.ndarray]:
    """The estimate one year later, given that year's catch and index, and the log-likelihood of that index.

    The index is taken as proportional to exploitable biomass. The year is linearized again at each estimate,
    since a catch has a much larger effect on a smaller stock.
    """
    replicates, size = estimate.mean.shape
    prior = np.column_stack([estimate.mean, np.full(replicates, model.deviation_mean)])
    covariance = np.zeros((replicates, size + 1, size + 1))
    covariance[:, :-1, :-1], covariance[:, -1, -1] = estimate.covariance, model.deviation_sd**2
    inputs = prior
    outputs, jacobian = _year(model, inputs, catch)
    for _ in range(ITERATIONS):
        slope = jacobian[:, -1]
        shared = np.einsum("rij,rj->ri", covariance, slope)
        variance = np.vecdot(shared, slope) + index_sd**2 + SMALLEST_VARIANCE
        gain = shared / variance[:, None]
        innovation = log_index - outputs[:, -1] + np.vecdot(slope, inputs - prior)
        step = (prior + gain * innovation[:, None] - inputs).clip(-LARGEST_STEP, LARGEST_STEP)
        last, inputs = inputs, _able_to_supply(model, inputs + step, catch)
        if np.abs(inputs - last).max() < TOLERANCE:
            break
        outputs, jacobian = _year(model, inputs, catch)
    covariance -= gain[:, :, None] * shared[:, None, :]
    ahead = jacobian[:, :-1]
    after = StateEstimate(outputs[:, :-1].clip(-300, 300), ahead @ covariance @ ahead.swapaxes(1, 2))
    return after, -(innovation**2 / variance + np.log(2 * np.pi * variance)) / 2
