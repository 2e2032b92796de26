import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from assess._production.model import lay_out
from assess._production.start import starting_position
from assess._production.target import rescale_process_error
from assess._sampling.leapfrog import Phase, adaptive_leapfrog
from assess._sampling.nuts import Sampler, Target, compiled_loop


def funnel(position, spread):
    """Neal's funnel, whose neck defeats any one step size."""
    height, rest = position[0], position[1:]
    return -0.5 * (height / spread) ** 2 - 0.5 * jnp.sum(rest**2 * jnp.exp(-height) + height)


def test_the_step_is_its_own_way_back():
    rng = np.random.default_rng(0)
    potential = jax.value_and_grad(lambda position: -funnel(position, 3.0))

    def there_and_back(position, momentum):
        end = adaptive_leapfrog(potential, Phase(position, momentum, *potential(position)), 0.8, 1.0)
        return end, adaptive_leapfrog(potential, end, -0.8, 1.0)

    heights = rng.normal(0, 3, (500, 1))
    positions = np.hstack([heights, rng.normal(0, np.exp(heights / 2), (500, 2))])
    momenta = rng.normal(size=(500, 3))
    with jax.enable_x64(True):
        end, back = jax.device_get(jax.jit(jax.vmap(there_and_back))(positions, momenta))
    assert np.isfinite(end.potential).all()
    turned_round = (end.position == positions).all(axis=1)
    assert 0 < turned_round.mean() < 0.3
    np.testing.assert_allclose(back.position, positions, atol=1e-7)
    np.testing.assert_allclose(back.momentum, momenta, atol=1e-7)


def slide(position, change, spread):
    """Along the funnel, at the same share of its width."""
    return jnp.hstack([position[0] + change, position[1:] * jnp.exp(change / 2)]), change


@pytest.mark.parametrize("jump", [None, pytest.param(slide, marks=pytest.mark.slow)])
def test_the_sampler_reaches_the_neck_of_a_funnel(jump):
    rng = np.random.default_rng(0)
    sampler = Sampler(Target(funnel, jump), np.array(3.0), rng.normal(size=(4, 3)), rng)
    sampler.warm_up()
    sampler.tune_step_size(0.8)
    draws = sampler.sample(20_000)
    height = draws.positions[..., 0].ravel()
    levels = np.array([0.01, 0.1, 0.5, 0.9, 0.99])
    below = np.mean(height[:, None] < stats.norm.ppf(levels, scale=3), axis=0)
    # Four standard errors, were only one draw in forty independent.
    assert (np.abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / 2000)).all()
    assert stats.kstest(draws.positions[..., 1].ravel() * np.exp(-height / 2), "norm").statistic < 0.02
    assert draws.diverging.mean() < 0.001


def test_rescaling_process_error_is_undone_and_has_its_jacobian(model_of):
    model = model_of({"priors": {"tau": "uniform(0.01, 2)", "q_survey": "uniform(0, 1)"}})
    a = lay_out(model, model.stock.seen & (model.stock.years <= 2010))
    position = starting_position(model, a, np.random.default_rng(0))
    with jax.enable_x64(True):
        jump = jax.jit(lambda start, change: rescale_process_error(start, change, a))
        moved, log_jacobian = jax.device_get(jump(position, 0.4))
        back = np.array(jump(moved, -0.4)[0])
        slopes = [
            (np.array(jump(position + nudge, 0.4)[0]) - moved) / 1e-7 for nudge in 1e-7 * np.eye(moved.size)
        ]
    np.testing.assert_allclose(back, position, atol=1e-9)
    assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-4)
    assert log_jacobian > 3


@pytest.mark.slow
def test_a_large_sum_compiles_as_one_kernel():
    target = Target(lambda x, matrix: -((matrix * x).sum(-1) ** 2).sum(), one_kernel=True)
    identity, controls = np.eye(100), np.array([0.3, 0, 3, 2])
    with jax.enable_x64(True):
        rows = compiled_loop()(
            target, identity, np.ones(100), (identity, identity), controls, np.zeros(2, np.uint32)
        )
    assert np.asarray(rows)[1, :100].any()
