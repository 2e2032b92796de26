"""The indices' covariance in both age models, and the two-age sampler's coordinates."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import GLS
from statsmodels.tools.numdiff import approx_fprime

from assess._age.indices import until
from assess._age.model_files import saury_seasonal_model
from assess._age.recruitment import Steepness, beverton_holt
from assess._age.seasonal.observations import observe
from assess._age.two_age import sampling
from assess._age.two_age.arrangement import arrange
from assess._age.two_age.example import MODEL, simulate_two_age
from assess._age.two_age.fit import first_guess
from assess._age.two_age.likelihood import population, spawning
from cpue._common.tables.step_series import StepIndex

DATA, STEEPNESS = simulate_two_age(1).data, Steepness.of("estimate")


def correlated(count):
    return 0.04 * 0.8 ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))


def test_two_age_rotation_gives_the_multivariate_normal():
    survey, covariance = DATA.indices[1], correlated(21)
    data = replace(DATA, indices=(DATA.indices[0], replace(survey, covariance=covariance)))
    arrays = arrange(data, MODEL.model_copy(update={"survey1_catchability": (1.0, 0.5)}), STEEPNESS)
    residuals, seen = np.random.default_rng(1).normal(0, 0.3, 30), arrays.observed[1] > 0
    sd = np.sqrt(arrays.rotated_variance[1] + arrays.variance_factor[1] * 0.1**2)
    whole = covariance + np.diag(np.where(survey.years == 2020, 0.5, 0.1) ** 2)
    expected = stats.multivariate_normal.logpdf(residuals[seen], cov=whole)
    assert stats.norm.logpdf(arrays.rotation[1] @ residuals, 0, sd)[seen].sum() == pytest.approx(expected)


def test_an_error_shared_by_all_years_changes_nothing():
    def arrays(shared):
        index = replace(DATA.indices[2], covariance=correlated(29) + shared)
        return arrange(replace(DATA, indices=(until(index, 2015),)), MODEL, STEEPNESS)

    np.testing.assert_allclose(arrays(0.0).rotated_variance, arrays(5.0).rotated_variance, atol=1e-10)


@pytest.mark.parametrize("catchability", ["shared", "by-step"])
def test_seasonal_index_likelihood_is_generalized_least_squares(catchability):
    model = saury_seasonal_model()
    survey = model.indices["CT"].model_copy(update={"sd": 0.01, "catchability": catchability})
    years, months = np.repeat(np.arange(2000, 2006), 3), np.tile([7, 9, 11], 6)
    gaps = np.random.default_rng(1).normal(size=18)
    index = StepIndex("CT", years, months, 12, np.exp(gaps), None, correlated(18))
    seen = observe([index], model.model_copy(update={"indices": {"CT": survey}}), 2000, 2004)
    assert seen.season[0, :3].tolist() == [2, 2, 3] and seen.timing[0, :3] == pytest.approx(
        [1 / 6, 5 / 6, 0.5]
    )
    design = np.ones((15, 1)) if catchability == "shared" else np.tile(np.eye(3), (5, 1))
    oracle = GLS(gaps[:15], design, correlated(15)).fit()
    assert np.sum((seen.whitening[0] @ (gaps - seen.q_estimator[0] @ gaps)) ** 2) == pytest.approx(oracle.ssr)


@pytest.mark.slow
def test_the_samplers_weights_are_its_priors_times_its_jacobians():
    arrays = arrange(DATA, MODEL, STEEPNESS)
    problem, start = sampling.pose(arrays, *first_guess(DATA, MODEL, STEEPNESS, arrays))
    moving = np.append(np.ones(60, bool), problem.free)
    locate, resize = (jax.jit(function) for function in (sampling.locate, sampling.resize))

    def log_volume(function, position):
        slopes = approx_fprime(position, function, 1e-5, centered=True)
        return np.linalg.slogdet(slopes[np.ix_(moving, moving)])[1]

    def unexplained(position):
        effects, theta, weight = map(np.asarray, locate(position, problem))
        f = population(effects, arrays.catch, arrays.mortality, np)[1]
        spawners = stats.gmean(spawning(effects, theta, arrays, np)[0].sum(axis=1))
        per_recruit = np.exp(-1.02) * (theta[2] * 0.0536 + np.exp(-1.57) * 0.107)

        def level_and_slope(curve):
            sizes = spawners * np.exp([-1e-3, 0, 1e-3])
            logs = np.log(beverton_holt(sizes, np.exp(curve[0]), per_recruit, curve[1]))
            return np.array([logs[1], (logs[2] - logs[0]) / 2e-3])

        curve = abs(np.linalg.det(approx_fprime(theta[:2], level_and_slope, 1e-4, centered=True)))
        curve /= np.sqrt(1 - level_and_slope(theta[:2])[1] ** 2)
        harvest = 1 - np.exp(-stats.gmean(f[:, 1]))
        prior = np.log(curve * harvest / per_recruit**2) + theta[4:7].sum()
        return weight - prior - log_volume(lambda x: np.concatenate(locate(x, problem)[:2]), position)

    with jax.enable_x64(True):
        other = start + moving * np.random.default_rng(1).normal(0, 0.5, len(start))
        assert unexplained(other) == pytest.approx(unexplained(start), abs=1e-5)
        moved, log_jacobian = resize(other, 0.4, problem)
        np.testing.assert_allclose(resize(moved, -0.4, problem)[0], other, atol=1e-8)
        assert log_jacobian == pytest.approx(
            log_volume(lambda x: np.asarray(resize(x, 0.4, problem)[0]), other), abs=1e-5
        )
