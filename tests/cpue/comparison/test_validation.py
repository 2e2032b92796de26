from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from cpue._review.comparison.folds import Fold
from cpue._review.comparison.held_out import HeldOut
from cpue._review.comparison.validation import (
    COLUMNS,
    Candidate,
    Scoring,
    cross_validate,
    fit_without,
    summarize,
)
from cpue._treatments import treatment_for

HELD_OUT = np.arange(600) % 4 == 0
FOLD = Fold(1, 1, HELD_OUT, 0)


def r2_and_correlation(observed, predicted):
    return 1 - np.mean((observed - predicted) ** 2) / np.var(observed), np.corrcoef(observed, predicted)[0, 1]


def scores_of(setup, fold=FOLD):
    return cross_validate({"model": Candidate(setup, {})}, [fold], Scoring.common_to([setup], True), map)


def scored(setup):
    return tuple(scores_of(setup).loc[0, ["r2", "correlation"]])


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
        fit_without(Candidate(own, {}), FOLD)
        for own in (setup, replace(setup, records=setup.records.assign(catch=wild)))
    )
    assert labelled["stratum"].nunique() == 3
    assert labelled["stratum"].equals(relabelled["stratum"])
    assert other.log_likelihood == fit.log_likelihood


def test_a_fold_that_cannot_be_fitted_is_recorded(records, setup_of):
    setup = setup_of(
        records.assign(depth=np.where(HELD_OUT, records["sst"], 0)),
        method="cluster",
        covariates="scale(depth)",
    )
    scores = scores_of(setup)
    assert "depth" in scores["failure"].item()
    summary = summarize(scores, ["model"]).loc["model"]
    assert (summary["failed_folds"], summary["scored_folds"]) == (1, 0)
    assert np.isnan(summary["cv_r2"])


def test_the_log_density_of_a_delta_gamma_is_scipys(records, setup_of):
    frame = records.assign(catch=records["catch"] * (np.arange(600) % 7 > 1))
    setup = setup_of(frame, method="glm", family="delta-gamma", covariates="sst")
    fit, held = fit_without(Candidate(setup, {}), FOLD)[0], setup.records[HELD_OUT]
    eta, shape = fit.eta(fit.designs(held)), np.exp(fit.theta["positive.phi"])
    chance, amounts = (
        stats.logistic.cdf(eta[0]),
        stats.gamma.pdf(held["catch"], shape, scale=np.exp(eta[1]) / shape),
    )
    expected = np.log(np.where(held["catch"] > 0, chance * amounts, 1 - chance)).mean()
    assert scores_of(setup)["log_density"].item() == pytest.approx(expected)


def test_a_new_trip_has_the_variance_of_trips_in_its_density(records, setup_of):
    trip = np.where(HELD_OUT, 1000, 0) + np.arange(600) // 8
    power = np.random.default_rng(1).normal(0, 0.8, 1100)
    setup = setup_of(
        records.assign(trip=trip, catch=records["catch"] * np.exp(power[trip])),
        method="glm",
        covariates="(1|trip)",
    )
    fit, held = fit_without(Candidate(setup, {}), FOLD)[0], setup.records[HELD_OUT]
    noise, between = np.exp([fit.theta["catch.phi"], fit.theta["catch.sd_trip"]])
    median = fit.expected_catch(held) * np.exp(-(noise**2) / 2)
    expected = stats.lognorm.logpdf(held["catch"], np.hypot(noise, between), scale=median).mean()
    assert scores_of(setup)["log_density"].item() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("structure", ["iid", "ar1", "rw"])
def test_a_year_ahead_takes_the_last_year_effect_and_forecasts_the_field(records, setup_of, structure):
    setup = setup_of(records, spatial=False, spatiotemporal=structure, knots=8, covariates="sst")
    ahead = records["year"].to_numpy() == 2002
    fit = fit_without(Candidate(treatment_for("spde").prepare(setup), {}), Fold(1, 1, ahead, 0, 2002))[0]
    held = setup.records[ahead]
    before = held.assign(year=2001)
    field = fit.parts[0].contribution(fit.rows(before), lambda effect: effect.kind == "yearly")
    left = {"iid": 0, "rw": 1, "ar1": np.tanh(fit.theta.get("catch.rho", 0))}[structure]
    assert field.std() > 0.2
    expected = fit.expected_catch(before) * np.exp((left - 1) * field)
    np.testing.assert_allclose(HeldOut(fit, held, ahead=True).expected_catch, expected)


def test_means_are_over_the_same_folds():
    r2 = {"a": [0.1, 0.2, 0.9], "b": [0.3, 0.4, np.nan], "hopeless": [np.nan, np.nan, 0.5]}
    rows = [
        [name, 1, fold, 10, 0, 2, value, value, "failed" * int(np.isnan(value)), value]
        for name, values in r2.items()
        for fold, value in enumerate(values)
    ]
    summary = summarize(pd.DataFrame(rows, columns=COLUMNS), list(r2))
    assert summary["cv_r2"].tolist() == pytest.approx([0.15, 0.35, np.nan], nan_ok=True)
    assert summary["failed_folds"].tolist() == [0, 1, 2]
