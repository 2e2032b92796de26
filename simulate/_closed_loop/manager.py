"""The manager: its estimate of the stock in each replicate, and the catch limit that it sets."""

from dataclasses import dataclass

import numpy as np

from assess._advice.control_rule import HockeyStick
from simulate._closed_loop.estimator import StateEstimate, update
from simulate._closed_loop.truths import Population, points_of


@dataclass(frozen=True)
class Rule:
    """`kind` is one of `RULES`, and `name` also gives the cap on change if several are compared."""

    name: str
    kind: str
    stick: HockeyStick


class Manager:
    """It follows the stock with one filter for each of its sets of parameters.

    With one set, that is the assessment's estimate. With draws from the posterior, a refit weights each by its
    likelihood for all the new data, which gives the posterior of the longer series. The advice is then the
    weighted median over the draws.
    """

    def __init__(self, models: Population, first_errors: np.ndarray, index_sd: float, refit: int) -> None:
        self._shape = len(first_errors), len(models.state) if models.has_rows else 1
        if models.has_rows:
            models = models.rows(np.tile(np.arange(self._shape[1]), self._shape[0]))
        self._model, self._points = models.stock, points_of(models.stock)
        self._index_sd, self._refit, self._years = index_sd, refit, 0
        self._first_index = np.log(self._model.step(models.state, 0.0).exploitable)
        errors = self._for_each_model(first_errors)
        self._estimate = StateEstimate.around(models.state, self._model.equilibrium(0.0), errors, index_sd)
        self._log_likelihood, self._weights = np.zeros(self._shape), np.ones(self._shape)

    @property
    def effective_draws(self) -> np.ndarray:
        return self._weights.sum(axis=1) ** 2 / (self._weights**2).sum(axis=1)

    def advise(self, rule: Rule, previous: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The estimated biomass and the catch limit of each replicate."""
        model, points, stick, (state, twin) = self._model, self._points, rule.stick, self._estimate.states
        biomass = model.step(state, 0.0).biomass
        if rule.kind == "constant-catch":
            catch = np.broadcast_to(stick.fraction * points.msy, biomass.shape)
        else:
            capacity = model.step(twin, 0.0).biomass / points.b0 if rule.kind == "dynamic-b0" else 1.0
            status = np.inf if rule.kind == "constant-f" else biomass / (points.bmsy * capacity)
            intensity = model.intensity_at(state, stick.multiplier(status) * points.fmsy)
            catch = model.step(state, np.minimum(intensity, 1.0)).catch
        return self._median(biomass), stick.capped(self._median(catch), previous)

    def learn(self, catch: np.ndarray, log_index: np.ndarray) -> None:
        """Update the estimate with a year's catch, and its log index relative to that expected at the start."""
        seen = self._first_index + self._for_each_model(log_index)
        self._estimate, fit = update(
            self._estimate, self._model, self._for_each_model(catch), seen, self._index_sd
        )
        self._log_likelihood += np.nan_to_num(fit, nan=-1e100).reshape(self._shape)
        self._years += 1
        if self._refit and self._years % self._refit == 0:
            self._weights = np.exp(self._log_likelihood - self._log_likelihood.max(axis=1, keepdims=True))

    def _for_each_model(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self._shape[1])

    def _median(self, values: np.ndarray) -> np.ndarray:
        order = values.reshape(self._shape).argsort(axis=1)
        below = np.take_along_axis(self._weights, order, axis=1).cumsum(axis=1)
        middle, replicates = (below >= below[:, -1:] / 2).argmax(axis=1), np.arange(len(order))
        return values.reshape(self._shape)[replicates, order[replicates, middle]]
