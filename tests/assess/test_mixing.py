"""R-hat and the effective sizes, against ArviZ and against the known size of an autoregression."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from assess._diagnostics.mixing import rhat_and_sizes


def autoregression(rng, rho, shape):
    return lfilter([1.0], [1.0, -rho], rng.standard_normal(shape))


@pytest.mark.parametrize("length", [4, 5, 7, 8, 11, 30, 201, 1000])
@pytest.mark.parametrize("chains", [1, 2, 4])
def test_the_same_as_arviz(chains, length):
    rng, shape = np.random.default_rng([chains, length]), (chains, length)
    draws = [autoregression(rng, rho, shape) for rho in (-0.9, -0.3, 0, 0.5, 0.95, 1)]
    draws += [
        rng.standard_cauchy(shape),
        draws[3].round(),
        draws[3] + np.arange(chains)[:, None],
        draws[3] * (1 + np.arange(chains)[:, None]),
        np.repeat(draws[2], 3, axis=1)[:, :length],
    ]
    draws = np.array(draws)
    with np.errstate(all="ignore"):
        expected = [
            array_stats.rhat(draws),
            array_stats.ess(draws, method="bulk"),
            array_stats.ess(draws, method="tail", prob=(0.05, 0.95)),
        ]
    np.testing.assert_allclose(rhat_and_sizes(draws), expected, rtol=1e-9)


def test_the_size_of_an_autoregression():
    rhat, bulk, _ = rhat_and_sizes(autoregression(np.random.default_rng(0), 0.6, (50, 4, 2000)))
    assert rhat.max() < 1.01
    assert bulk.mean() == pytest.approx(8000 * 0.4 / 1.6, abs=4 * bulk.std() / np.sqrt(50))


def test_too_few_draws_give_no_answer():
    assert np.isnan(rhat_and_sizes(np.random.default_rng(0).random((2, 4, 3)))).all()
