import jax
import jax.numpy as jnp
import numpy as np
from scipy import stats

from assess.production.leapfrog import Phase, adaptive_leapfrog
from assess.production.nuts import Sampler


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


def test_the_sampler_reaches_the_neck_of_a_funnel():
    rng = np.random.default_rng(0)
    sampler = Sampler(funnel, np.array(3.0), rng.normal(size=(4, 3)), rng)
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
