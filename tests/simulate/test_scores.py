import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import linregress

from cpue._common.errors import InputError
from simulate._fishery.sampling import Fleet, sample_logbook
from simulate._study.scores import score_index

TRUTH = pd.Series([0.5, 1.0, 1.5], [2000, 2001, 2002])
ESTIMATE = pd.DataFrame(
    {"year": TRUTH.index, "index": [0.6, 1.1, 1.3], "lower": [0.4, 0.9, 1.2], "upper": [0.8, 1.3, 1.4]}
)


@given(unit=st.floats(1e-6, 1e6), order=st.permutations(range(3)))
def test_scores_of_a_worked_case_in_any_unit_and_order(unit, order):
    score = score_index(7 * TRUTH, (ESTIMATE * [1, unit, unit, unit]).astype({"year": int}).iloc[list(order)])
    np.testing.assert_allclose(score.relative_error, [0.2, 0.1, -0.2 / 1.5])
    assert score.rmse == pytest.approx(np.sqrt(0.06 / 3))
    assert score.bias_slope == pytest.approx(linregress(TRUTH, ESTIMATE["index"]).slope)
    assert score.coverage == pytest.approx(2 / 3)


def test_a_missing_year_does_not_bias_the_others():
    score = score_index(TRUTH, pd.DataFrame({"year": TRUTH.index, "index": [np.nan, 2, 3]}))
    np.testing.assert_allclose(score.relative_error, [np.nan, 0, 0], atol=1e-12)
    assert score.rmse == pytest.approx(0)
    assert np.isnan(score.coverage)


def test_a_failed_fit_has_missing_scores_and_a_flat_truth_no_slope():
    assert np.isnan(score_index(TRUTH, ESTIMATE.assign(index=np.nan)).rmse)
    assert np.isnan(score_index(TRUTH * 0 + 1, ESTIMATE).bias_slope)


def test_a_year_outside_the_truth_is_refused():
    with pytest.raises(InputError, match="2002"):
        score_index(TRUTH.head(2), ESTIMATE)


def test_nominal_cpue_is_consistent_only_under_random_sampling(stock, nominal_index):
    def rmse(**fleet):
        logbook = sample_logbook(
            stock, Fleet(records=20_000, by_area=True, **fleet), np.random.default_rng(0)
        )
        return score_index(stock.index, nominal_index(logbook)).rmse

    assert rmse() < 0.01
    assert rmse(preference=8) > 0.1
