"""The two-age model's joint density and its Laplace approximation.

The catches and the survival from age 0 to 1 are exact, so they are solved rather than penalized. Given F at
age 1, the catches fix a cohort's numbers and its F at age 0, and every value of F gives a possible stock.
The random effects are therefore log F at age 1 in each year, log F at age 0 in the last year, log
recruitment in the year after it, and each year's standardized logit γ.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg
from jax.scipy.stats import norm

from assess._age.compiled import compiled
from assess._age.recruitment import beverton_holt, steepness_penalty
from assess._age.two_age.stock import unfished_per_recruit

SHARED = (
    "log_R0", "steepness", "gamma", "gamma_sd", "log_recruitment_sd",
    "log_F0_sd", "log_F1_sd", "F_correlation", "survey0_sd", "survey1_sd",
)  # fmt: skip
PER_INDEX = ("log_q", "b", "age0_selectivity")
THIRD_DERIVATIVE_STEP = 1e-3  # in standard deviations of the random effects


class Arrays(NamedTuple):
    """The data as arguments, so that scenarios and peels share one compilation.

    A peel keeps its length by starting with years that are not `used`. Index arrays have a row a series and
    a column for each year of catch and the next. If a series has a covariance, `rotation` (series, years,
    years) makes its residuals independent, and their known variance is then `rotated_variance`.
    """

    catch: Any
    used: Any
    log_index: Any
    observed: Any
    known_variance: Any
    variance_factor: Any
    is_age0_survey: Any
    index_weight: Any
    mortality: Any
    spawning_weight: Any
    steepness_powers: Any
    log_q_centre: Any
    log_q_precision: Any
    rotation: Any | None
    rotated_variance: Any


def population(effects: Any, catch: Any, mortality: Any, xp: Any = jnp) -> tuple[Any, Any]:
    """Numbers in July (years + 1, 2) and F (years, 2); NumPy callers may add leading axes of draws."""
    years = len(catch)
    f_old = xp.exp(effects[..., :years])
    old = catch[:, 1] * xp.exp(mortality[1] / 4) / -xp.expm1(-f_old)
    to_july = xp.exp(-mortality[0] / 4 - mortality[1] / 2)
    last_escaped = catch[-1, 0] / xp.expm1(xp.exp(effects[..., years : years + 1]))
    old = xp.concatenate([old, last_escaped * to_july], axis=-1)
    escaped = old[..., 1:] / to_july
    young = (escaped + catch[:, 0]) * xp.exp(mortality[0] / 4)
    young = xp.concatenate([young, xp.exp(effects[..., years + 1 : years + 2])], axis=-1)
    return xp.stack([young, old], axis=-1), xp.stack([xp.log1p(catch[:, 0] / escaped), f_old], axis=-1)


def spawning(effects: Any, theta: Any, data: Arrays, xp: Any = jnp) -> tuple[Any, Any]:
    """Spawning biomass by age in the January after each year of catch, and the recruitment expected of it."""
    numbers, f = population(effects, data.catch, data.mortality, xp)
    log_r0, steepness, gamma, gamma_sd = (theta[..., i, None] for i in range(4))
    odds = gamma * xp.exp(gamma_sd * effects[..., len(data.catch) + 2 :])
    yearly = odds / (odds + 1 - gamma)
    mature = xp.stack([yearly, xp.ones_like(yearly)], axis=-1)
    spawners = mature * numbers[..., :-1, :] * xp.exp(-f - data.mortality / 2) * data.spawning_weight
    per_recruit = unfished_per_recruit(data.mortality, data.spawning_weight, gamma, xp)
    return spawners, beverton_holt(spawners.sum(axis=-1), xp.exp(log_r0), per_recruit, steepness)


def index_distribution(numbers: Any, theta: Any, data: Arrays, xp: Any = jnp) -> tuple[Any, Any]:
    """The mean and standard deviation of each log index. A survey is a series with b = 1 and one age."""
    log_q, power, young = theta[len(SHARED) :].reshape(len(PER_INDEX), -1, 1)
    selected = xp.concatenate([young, 1 - young], axis=1) * data.index_weight
    sd = xp.where(data.is_age0_survey, theta[8], theta[9])[:, None]
    mean = log_q + power * xp.log(selected @ numbers.T)
    return mean, xp.sqrt(data.known_variance + data.variance_factor * sd**2)


def negative_log_joint(effects: jax.Array, theta: jax.Array, data: Arrays) -> jax.Array:
    years = len(data.catch)
    numbers, f = population(effects, data.catch, data.mortality)
    _, expected = spawning(effects, theta, data)
    recruitment = norm.logpdf(jnp.log(numbers[1:, 0]), jnp.log(expected), jnp.exp(theta[4]))

    steps = jnp.diff(jnp.log(f), axis=0)
    sd, rho = jnp.exp(theta[5:7]), theta[7]
    walk = norm.logpdf(steps[:, 0], 0.0, sd[0]) + norm.logpdf(
        steps[:, 1], rho * sd[1] / sd[0] * steps[:, 0], sd[1] * jnp.sqrt(1 - rho**2)
    )
    # The Jacobian of the change from a cohort's log recruitment and log F at age 0 to its two log catches.
    jacobian = jnp.log(-jnp.expm1(-f[:-1, 0]) / f[:-1, 0])
    # The first year is flat in log numbers given its catches. A prior flat in log F would favour a large F.
    first = jnp.diff(data.used, prepend=0.0) @ jnp.log(f / jnp.expm1(f)).sum(axis=1)

    log_q = theta[len(SHARED) :][: len(data.log_q_precision)]
    mean, spread = index_distribution(numbers, theta, data._replace(known_variance=data.rotated_variance))
    residuals = data.log_index - mean
    if data.rotation is not None:
        residuals = (data.rotation * residuals[:, None, :]).sum(axis=-1)
    indices = norm.logpdf(residuals, 0.0, spread)
    return -(
        data.used @ recruitment
        + data.used[:-1] @ (walk + jacobian)
        + first
        + jnp.sum(data.observed * indices)
        - data.log_q_precision @ (log_q - data.log_q_centre) ** 2 / 2
        + norm.logpdf(effects[years + 2 :]).sum()
        + (1 - data.used) @ norm.logpdf(effects[:years])  # unused years integrate to one
    ) + steepness_penalty(theta[1], data.steepness_powers, jnp)


@compiled
def _curvatures(points: jax.Array, directions: jax.Array, data: Arrays) -> tuple[jax.Array, ...]:
    """For each row of effects and parameters: the joint, its gradient, and its Hessian × a direction."""
    count = directions.shape[1]
    joint = jax.value_and_grad(lambda point: negative_log_joint(point[:count], point[count:], data))

    def one(point: jax.Array, direction: jax.Array) -> tuple[jax.Array, ...]:
        (value, slope), (_, product) = jax.jvp(
            joint, (point,), (jnp.pad(direction, (0, len(point) - count)),)
        )
        return value, slope, product

    return jax.vmap(one)(points, directions)


def _newton_terms(effects: np.ndarray, theta: np.ndarray, data: Arrays) -> tuple[np.ndarray, ...]:
    """The joint, its whole gradient, and the rows of its Hessian for the random effects, in two blocks."""
    count = len(effects)
    points = np.tile(np.concatenate([effects, theta]), (count, 1))
    value, slope, second = _curvatures(points, np.eye(count), data)
    return value[0], slope[0], second[:, :count], second[:, count:]


def _volume_slope(effects: np.ndarray, theta: np.ndarray, data: Arrays, root: np.ndarray) -> np.ndarray:
    """The partial derivatives of ½ log|H| in the random effects and then the parameters.

    With H⁻¹ = Σ vvᵀ, the gradient of log|H| is the sum over v of the change in Hv along v. Taking that change
    by central differences is accurate to about 10⁻⁷, and saves ten seconds of compiling third derivatives.
    """
    directions = np.ascontiguousarray(root.T)
    shifts = THIRD_DERIVATIVE_STEP * np.pad(directions, ((0, 0), (0, len(theta))))
    point = np.concatenate([effects, theta])
    (_, _, ahead), (_, _, behind) = (_curvatures(point + sign * shifts, directions, data) for sign in (1, -1))
    return (ahead - behind).sum(axis=0) / (4 * THIRD_DERIVATIVE_STEP)


class Mode(NamedTuple):
    """The random effects given the parameters: their mode, its derivative, and a root of their covariance."""

    effects: np.ndarray
    root: np.ndarray
    sensitivity: np.ndarray
    joint_slope: np.ndarray
    negative_log_marginal: float


def find_mode(start: np.ndarray, theta: np.ndarray, data: Arrays) -> Mode | None:
    """Damped Newton steps from `start`; None if they reach no maximum."""
    effects, count = start, len(start)
    value, slope, hessian, cross = _newton_terms(effects, theta, data)
    for _ in range(40):
        if not (np.isfinite(value) and np.isfinite(hessian).all()):
            return None
        try:
            factor = scipy.linalg.cho_factor(hessian)
            step = scipy.linalg.cho_solve(factor, slope[:count])
            if step @ slope[:count] < 1e-17:
                root = scipy.linalg.solve_triangular(factor[0], np.eye(count))
                log_volume = count * np.log(2 * np.pi) / 2 - np.log(np.diag(factor[0])).sum()
                return Mode(effects, root, -root @ (root.T @ cross), slope, float(value - log_volume))
        except np.linalg.LinAlgError:
            eigenvalues, vectors = np.linalg.eigh(hessian)
            step = vectors @ (vectors.T @ slope[:count] / np.maximum(np.abs(eigenvalues), 1e-2))
        step /= max(1.0, np.abs(step).max())
        for _ in range(10):
            trial = _newton_terms(effects - step, theta, data)
            if trial[0] <= value + 1e-11 * (1 + abs(value)):
                break
            step /= 2
        else:
            return None
        effects = effects - step
        value, slope, hessian, cross = trial
    return None


class Marginal:
    """Minus the log Laplace marginal likelihood and its gradient, as a function of the parameters."""

    def __init__(self, data: Arrays, start: np.ndarray) -> None:
        self._data = data
        self._start = start
        self._best: tuple[np.ndarray, Mode] | None = None

    def mode(self, theta: np.ndarray) -> Mode | None:
        # Starting from the best point so far keeps a long trial step from moving the search to another mode.
        start, lowest = self._start, np.inf
        if self._best is not None:
            known, best = self._best
            start = best.effects + (best.sensitivity @ (theta - known)).clip(-0.5, 0.5)
            lowest = best.negative_log_marginal
        mode = find_mode(start, theta, self._data)
        if mode is not None and mode.negative_log_marginal < lowest:
            self._best = theta, mode
        return mode

    def __call__(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        mode = self.mode(theta)
        if mode is None:
            return np.inf, np.full(len(theta), np.nan)
        slope = mode.joint_slope + _volume_slope(mode.effects, theta, self._data, mode.root)
        count = len(mode.effects)
        return mode.negative_log_marginal, slope[count:] + slope[:count] @ mode.sensitivity
