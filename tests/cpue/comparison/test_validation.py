from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from cpue._review.comparison.folds import Fold
from cpue._review.comparison.validation import (
    COLUMNS,
    Candidate,
    cross_validate,
    fit_without,
    score,
    summarize,
)

HELD_OUT = np.arange(600) % 4 == 0


def r2_and_correlation(observed, predicted):
    return 1 - np.mean((observed - predicted) ** 2) / np.var(observed), np.corrcoef(observed, predicted)[0, 1]


def scored(setup):
    return score(*fit_without(setup, Candidate(setup.options, {}), HELD_OUT), HELD_OUT)


def test_lognormal_scores_are_those_of_least_squares_on_log_cpue(records, setup_of):
    frame = records.assign(response=np.log(records["catch"] / records["effort"]))
    predicted = smf.ols("response ~ C(year) + sst", frame[~HELD_OUT]).fit().predict(frame[HELD_OUT])
    expected = r2_and_correlation(frame["response"][HELD_OUT], predicted)
    assert scored(setup_of(records, method="glm", covariates="sst")) == pytest.approx(expected, abs=1e-6)


def test_effort_stays_an_offset_for_counts(records, setup_of):
    frame = records.assign(catch=np.random.default_rng(1).poisson(10 * records["catch"]))
    training, testing = frame[~HELD_OUT], frame[HELD_OUT]
    model = smf.glm(
        "catch ~ C(year) + sst", training, family=sm.families.Poisson(), exposure=training["effort"]
    )
    expected = r2_and_correlation(
        testing["catch"] / testing["effort"], model.fit().predict(testing, exposure=1)
    )
    setup = setup_of(frame, method="glm", family="poisson", covariates="sst")
    assert scored(setup) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("method", ["binary", "cluster"])
def test_held_out_catches_cannot_reach_the_strata_or_the_fit(records, setup_of, method):
    setup = setup_of(records, method=method, strata_count=3)
    wild = setup.records["catch"].mask(HELD_OUT & (setup.records["lat"] > 34), 1e9)
    (fit, labelled), (other, relabelled) = (
        fit_without(own, Candidate(setup.options, {}), HELD_OUT)
        for own in (setup, replace(setup, records=setup.records.assign(catch=wild)))
    )
    assert labelled["stratum"].nunique() == 3
    assert labelled["stratum"].equals(relabelled["stratum"])
    assert other.log_likelihood == fit.log_likelihood


def test_a_fold_that_cannot_be_fitted_is_recorded(records, setup_of):
    setup = setup_of(
        records.assign(depth=np.where(HELD_OUT, records["sst"], 0)), method="cluster", covariates="depth"
    )
    scores = cross_validate(
        setup, {"cluster-1": Candidate(setup.options, {})}, [Fold(1, 1, HELD_OUT, 0)], map
    )
    assert "depth" in scores["failure"].item()
    summary = summarize(scores, ["cluster-1"]).loc["cluster-1"]
    assert (summary["failed_folds"], summary["scored_folds"]) == (1, 0)
    assert np.isnan(summary["cv_r2"])


def test_means_are_over_the_same_folds():
    r2 = {"a": [0.1, 0.2, 0.9], "b": [0.3, 0.4, np.nan], "hopeless": [np.nan, np.nan, 0.5]}
    rows = [
        [name, 1, fold, 10, 0, 2, value, value, "failed" * int(np.isnan(value))]
        for name, values in r2.items()
        for fold, value in enumerate(values)
    ]
    summary = summarize(pd.DataFrame(rows, columns=COLUMNS), list(r2))
    assert summary["cv_r2"].tolist() == pytest.approx([0.15, 0.35, np.nan], nan_ok=True)
    assert summary["failed_folds"].tolist() == [0, 1, 2]
