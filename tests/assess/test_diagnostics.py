import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from assess._diagnostics.convergence import check_convergence, heidelberger_welch
from assess._diagnostics.residuals import mean_error, rmse, runs_test
from assess._diagnostics.retrospective import mase, mohns_rho


def test_residual_sizes_skip_missing_values():
    assert rmse([3, np.nan, -4]) == pytest.approx(np.sqrt(12.5))
    assert mean_error([3, np.nan, -4]) == 3.5


@given(
    st.lists(st.sampled_from([-1.0, 1.0]), min_size=4, max_size=10).filter(lambda signs: len(set(signs)) == 2)
)
def test_runs_test_is_the_share_of_orders_with_so_few_runs(signs):
    def runs(order):
        return np.count_nonzero(np.diff(order))

    orders = [order for order in itertools.product([-1, 1], repeat=len(signs)) if sum(order) == sum(signs)]
    assert runs_test(signs) == pytest.approx(np.mean([runs(order) <= runs(signs) for order in orders]))


@pytest.mark.parametrize("residuals", [[1, -1, 1], [1, 2, 3, 4], [1, -1, 0, np.nan, 1]])
def test_runs_test_needs_four_residuals_of_both_signs(residuals):
    assert np.isnan(runs_test(residuals))


def test_mohns_rho_is_the_mean_relative_difference():
    assert mohns_rho([12, 9], [10, 10]) == pytest.approx(0.05)


def test_mase_compares_log_errors_with_the_naive_forecast():
    observed, previous = np.exp([1.0, 3.0]), np.exp([0.0, 1.0])
    assert mase(observed, np.exp([1.5, 2.0]), previous) == pytest.approx(0.5)
    assert mase(observed, previous, previous) == 1
    assert np.isnan(mase([2], [1], [2]))


def test_heidelberger_welch_agrees_with_coda():
    t = np.arange(1000.0)
    noise = np.sin(t**2 / 7) + np.cos(t**2 / 3)
    chains = (noise, lfilter([1], [1, -0.7], noise), noise + 2 * np.exp(-t / 60), noise + t / 1500)
    from_heidel_diag = [(0.72460549, 0), (0.74420403, 0), (0.22021271, 0.1), (0.00360783, 0.4)]
    np.testing.assert_allclose([heidelberger_welch(chain) for chain in chains], from_heidel_diag, atol=1e-7)
    assert heidelberger_welch(noise + 50 * (t < 450))[0] == 0


@pytest.fixture
def draws():
    return np.random.default_rng(0).normal(size=(4, 1000, 2))


def test_independent_draws_pass(draws):
    checks = check_convergence(draws, ["r", "K"], divergences=3)
    assert checks.failures == []
    assert checks.min_ess == pytest.approx(4000, rel=0.2)


def test_chains_that_disagree_are_flagged(draws):
    draws[0, :, 1] += 1
    assert "disagree on K" in check_convergence(draws, ["r", "K"], 0).failures[0]


def test_a_drift_is_seen_only_in_the_order_drawn(draws):
    assert check_convergence(np.sort(draws, axis=1), ["r", "K"], 0).max_rhat > 1.5


@pytest.mark.parametrize("value", [0.3, np.nan])
def test_a_stuck_or_broken_chain_fails(draws, value):
    draws[2, :, 0] = value
    assert "disagree on r" in check_convergence(draws, ["r", "K"], 0).failures[0]


def test_one_divergence_in_a_thousand_fails(draws):
    assert check_convergence(draws, ["r", "K"], 4).failures == ["4 of 4,000 draws diverged"]
