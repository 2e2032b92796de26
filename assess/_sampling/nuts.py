"""NumPyro's No-U-Turn sampler as one compiled loop, with the chains on threads.

The loop takes the data, the metric and its own length as arguments, so warm-up, sampling and every refit
of the same size share one compilation. The metric is dense, and is learnt between calls from the draws and
their gradients, which needs far fewer draws than their covariance alone.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata
from numpyro.infer import hmc_util

from assess._sampling.leapfrog import Phase, adaptive_leapfrog

MOST_DRAWS_A_CALL = 500
DEEPEST_TREE = 10
DIVERGENT_ENERGY = 1000.0
ENERGY_TOLERANCE = 1.0
JUMPS, JUMP_SCALE = 2, 0.6
# The draws and the deepest tree of each warm-up window, after which the metric is renewed.
WINDOWS = ((15, 5), (15, 5), (20, 6), (40, 6), (80, 7), (250, 8))
DIAGONAL_WINDOWS = 3
# The same for chains that start from the fit to nearly the same data.
SHORT_WINDOWS = ((20, 6), (200, 8))
STEP_SIZE_DRAWS = 150
# These cut compilation by two fifths and leave the speed of so small a program as it is.
QUICK_COMPILATION = {"xla_backend_optimization_level": 1, "xla_cpu_use_fusion_emitters": False}
# XLA hands large sums to a library, which a single kernel cannot call.
NO_LIBRARY_CALLS = {"xla_disable_hlo_passes": "library-rewriter,dot-library-rewriter"}


class Target(NamedTuple):
    """`log_density(position, data)`, and perhaps a Metropolis proposal to try between the draws.

    `jump(position, change, data)` gives a position and its log Jacobian, and is undone by −change.
    `one_kernel` is about three times as fast, but XLA refuses it for operations that need a library.
    """

    log_density: Callable[[Any, Any], Any]
    jump: Callable[[Any, Any, Any], tuple[Any, Any]] | None = None
    one_kernel: bool = False


class Draws(NamedTuple):
    """Arrays of (chains, draws, ...), in the order drawn."""

    positions: np.ndarray
    gradients: np.ndarray
    diverging: np.ndarray
    leapfrogs: np.ndarray


def _advance(target: Target, data: Any, start: Any, metric: Any, controls: Any, seed: Any) -> Any:
    """Draw in coordinates whitened by the metric, tuning the step size if a target acceptance is set.

    The result has a row for each draw, and a last one that holds the tuned step size.
    """
    (factor, whiten), (step_size, acceptance, depth, count) = metric, controls
    potential = jax.value_and_grad(lambda white: -target.log_density(start + factor @ white, data))
    kinetic, origin = hmc_util.euclidean_kinetic_energy, jnp.zeros(start.size)
    start_tuner, tune = hmc_util.dual_averaging()
    # Tuning needs the energy errors of whole steps, so it subdivides only those that fail outright.
    tolerance = jnp.where(acceptance > 0, DIVERGENT_ENERGY, ENERGY_TOLERANCE)

    # The tree returns a leaf's gradient but not its potential, so both are passed as `here`.
    def leapfrog(step: Any, _: Any, state: Any) -> Any:
        white, momentum, _, here = state
        end = adaptive_leapfrog(potential, Phase(white, momentum, *here), step, tolerance)
        return end.position, end.momentum, end.potential, (end.potential, end.gradient)

    def metropolis(state: Any, noise: Any) -> Any:
        white, here = state
        if target.jump is None:
            return state, None
        moved, log_jacobian = target.jump(start + factor @ white, JUMP_SCALE * noise[0], data)
        # The first pass only evaluates the start, which saves compiling the potential once more.
        unevaluated = jnp.isinf(here[0])
        moved = jnp.where(unevaluated, white, whiten @ (moved - start))
        there = potential(moved)
        exponential = (noise[1] ** 2 + noise[2] ** 2) / 2
        accepted = unevaluated | (there[0] - here[0] - log_jacobian < exponential)
        return jax.tree.map(partial(jnp.where, accepted), (moved, there), state), None

    def draw(index: Any, carry: Any) -> Any:
        state, tuner, key, rows = carry
        key, noise_key, tree_key = jax.random.split(key, 3)
        momentum, noise = jnp.split(jax.random.normal(noise_key, (start.size + 3 * JUMPS,)), [start.size])
        (white, here), _ = jax.lax.scan(metropolis, state, noise.reshape(JUMPS, 3))
        step = jnp.where((acceptance > 0) & (index > 0), jnp.exp(tuner[0]), step_size)
        leaf, depths = (white, momentum, here[0], here), (depth, DEEPEST_TREE)
        tree = hmc_util.build_tree(
            leapfrog, kinetic, leaf, origin + 1, step, tree_key, DIVERGENT_ENERGY, depths
        )
        tuner = tune(acceptance - tree.sum_accept_probs / tree.num_proposals, tuner)
        row = jnp.hstack([tree.z_proposal, tree.z_proposal_grad[1], tree.diverging, tree.num_proposals])
        return (tree.z_proposal, tree.z_proposal_grad), tuner, key, rows.at[index].set(row)

    key = jax.random.wrap_key_data(seed, impl="threefry2x32")
    rows = jnp.zeros((MOST_DRAWS_A_CALL + 1, 2 * start.size + 2))
    first = potential(origin) if target.jump is None else (jnp.inf, origin)
    carry = ((origin, first), start_tuner(jnp.log(2 * step_size)), key, rows)
    _, tuner, _, rows = jax.lax.fori_loop(0, count.astype(int), draw, carry)
    return rows.at[-1].set(jnp.exp(tuner[1]))


_plain_loop = jax.jit(_advance, static_argnums=0)
_PLAIN_TARGETS: set[Target] = set()


def _as_one_kernel(target: Target, *arguments: Any) -> Any:
    """Scheduling each small operation takes twice as long as doing it, so XLA is asked to join them all."""
    if not target.one_kernel:
        return _advance(target, *arguments)
    rows = jax.jit(partial(_advance, target))(*arguments)
    return set_xla_metadata(rows, xla_cpu_small_call="true", inlineable="false")


@cache
def compiled_loop() -> Any:
    return jax.jit(_as_one_kernel, static_argnums=0, compiler_options=QUICK_COMPILATION | NO_LIBRARY_CALLS)


@dataclass
class Sampler:
    """Chains that continue from their last positions. They share a metric and a step size, and nothing else."""

    target: Target
    data: Any
    positions: np.ndarray
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.factor = 0.1 * np.eye(self.positions.shape[1])
        self.step_size = 0.1
        with jax.enable_x64(True):
            self.data = jax.device_put(self.data)
        # An empty call compiles the loop once, before the threads would each try to.
        empty = np.zeros(4), self.positions[0], np.zeros(2, np.uint32)
        try:
            self._one_chain(*empty)
        except jax.errors.JaxRuntimeError:
            # XLA's options and attributes change between its releases.
            _PLAIN_TARGETS.add(self.target)
            self._one_chain(*empty)

    def warm_up(self) -> None:
        for number, (count, depth) in enumerate(WINDOWS):
            self.learn_metric(self._run(count, 0.8, depth), diagonal=number < DIAGONAL_WINDOWS)

    def warm_up_from(self, factor: np.ndarray, step_size: float) -> None:
        self.factor, self.step_size = factor, step_size
        for count, depth in SHORT_WINDOWS:
            self.learn_metric(self._run(count, 0.8, depth))

    def learn_metric(self, draws: Draws, *, diagonal: bool = False) -> None:
        settled = np.s_[:, draws.positions.shape[1] // 4 :]
        self.factor = _metric_factor(
            draws.positions[settled], draws.gradients[settled], self.factor, diagonal
        )

    def tune_step_size(self, acceptance: float) -> None:
        self._run(STEP_SIZE_DRAWS, acceptance, DEEPEST_TREE)

    def sample(self, count: int) -> Draws:
        sizes = [min(MOST_DRAWS_A_CALL, count - done) for done in range(0, count, MOST_DRAWS_A_CALL)]
        return join([self._run(size, 0.0, DEEPEST_TREE) for size in sizes])

    def _run(self, count: int, acceptance: float, depth: int) -> Draws:
        chains, size = self.positions.shape
        seeds = self.rng.integers(2**32, size=(chains, 2), dtype=np.uint32)
        advance = partial(self._one_chain, np.array([self.step_size, acceptance, depth, count]))
        with ThreadPoolExecutor(chains) as pool:
            blocks, step_sizes = zip(*pool.map(advance, self.positions, seeds), strict=True)
        rows = np.stack(blocks)[:, :count]
        positions = self.positions[:, None] + rows[..., :size] @ self.factor.T
        self.positions = positions[:, -1]
        if acceptance:
            self.step_size = float(np.median(step_sizes))
        gradients = rows[..., size:-2] @ np.linalg.inv(self.factor)
        return Draws(positions, gradients, rows[..., -2] > 0, rows[..., -1].astype(int))

    def _one_chain(
        self, controls: np.ndarray, start: np.ndarray, seed: np.ndarray
    ) -> tuple[np.ndarray, float]:
        metric = self.factor, np.linalg.inv(self.factor)
        loop = _plain_loop if self.target in _PLAIN_TARGETS else compiled_loop()
        with jax.enable_x64(True):
            rows = np.asarray(loop(self.target, self.data, start, metric, controls, seed))
        return rows[:-1], float(rows[-1, 0])


def join(parts: list[Draws]) -> Draws:
    return Draws(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))


def _metric_factor(
    positions: np.ndarray, gradients: np.ndarray, factor: np.ndarray, diagonal: bool
) -> np.ndarray:
    """A square root of the geometric mean of the draws' covariance and the inverse of their gradients'.

    For a normal posterior that is its covariance exactly, however little of it the chains have explored.
    """

    def covariance(white: np.ndarray) -> np.ndarray:
        flat = (white - white.mean(axis=1, keepdims=True)).reshape(-1, white.shape[-1])
        spread = (flat.T @ flat + 0.01 * np.eye(flat.shape[1])) / len(flat)
        return np.diag(np.diag(spread)) if diagonal else spread

    def power(matrix: np.ndarray, exponent: float) -> np.ndarray:
        values, vectors = np.linalg.eigh(matrix)
        return vectors * np.maximum(values, 1e-14 * values[-1]) ** exponent @ vectors.T

    of_draws, of_gradients = covariance(positions @ np.linalg.inv(factor).T), covariance(gradients @ factor)
    root = power(of_gradients, 0.5)
    return factor @ power(of_gradients, -0.5) @ power(root @ of_draws @ root, 0.25)
