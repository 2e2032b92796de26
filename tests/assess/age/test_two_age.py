from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from assess._age.assessment import AgeAssessment, fit_tables
from assess._age.fit import prior_doubts
from assess._age.indices import until
from assess._age.optimize import Parameter
from assess._age.recruitment import Steepness
from assess._age.retrospective import with_peels
from assess._age.stock import reference_points
from assess._age.two_age.arrangement import arrange
from assess._age.two_age.assessment import peel, scenario_models
from assess._age.two_age.example import MODEL, example_stock, simulate_two_age
from assess._age.two_age.fit import fit_two_age
from assess._age.two_age.likelihood import Marginal, population
from assess._age.two_age.sampling import gamma_quantiles
from assess._age.two_age.spec import TwoAgeData, TwoAgeModel
from cpue._common.errors import InputError
from cpue._common.index import Index

KNOWN = MODEL.model_copy(update={"steepness": 0.47, "gamma": 0.13})
STEEPNESS = Steepness(0.47)


@pytest.fixture(scope="module")
def truth():
    return simulate_two_age(1)


@pytest.fixture(scope="module")
def fit(truth):
    return fit_two_age(truth.data, KNOWN, draws=0)


def window(data, first, last):
    def cut(index):
        kept = (index.years >= first) & (index.years <= last + 1)
        return Index(index.name, index.years[kept], index.values[kept])

    kept = (data.years >= first) & (data.years <= last)
    return TwoAgeData(data.years[kept], data.catch[kept], tuple(map(cut, data.indices)))


def papers_log_density(x, data, p):
    """Equations 1-10 run forward, for rows of log N0 by year, the first log N1, and standardized logit γ."""
    years, (m0, m1) = len(data.years), KNOWN.natural_mortality
    n0, n1, total, log_f = np.exp(x[:, : years + 1]).T, [np.exp(x[:, years + 1])], 0.0, []
    spr0 = np.exp(-m0 / 2) * (p["gamma"] * 0.0536 + np.exp(-m1) * 0.107)
    alpha = 4 * p["steepness"] / (1 - p["steepness"]) / spr0
    beta = (alpha * spr0 - 1) / (np.exp(p["log_R0"]) * spr0)
    for y, (c0, c1) in enumerate(data.catch):
        f0, f1 = -np.log(1 - c0 / n0[y] * np.exp(m0 / 4)), -np.log(1 - c1 / n1[y] * np.exp(m1 / 4))
        z = x[:, years + 2 + y]
        gamma = special.expit(special.logit(p["gamma"]) + p["gamma_sd"] * z)
        ssb = 0.107 * n1[y] * np.exp(-m1 / 2 - f1) + gamma * 0.0536 * n0[y] * np.exp(-m0 / 2 - f0)
        expected = np.log(alpha * ssb / (1 + beta * ssb))
        total += stats.norm.logpdf(np.log(n0[y + 1]), expected, np.exp(p["log_recruitment_sd"]))
        total += stats.norm.logpdf(z)
        n1.append(n0[y] * np.exp(-m0 / 2 - f0 - m1 / 2))
        log_f.append(np.log([f0, f1]).T)
        if y:
            sd = np.exp([p["log_F0_sd"], p["log_F1_sd"]])
            covariance = np.outer(sd, sd) * [[1, p["F_correlation"]], [p["F_correlation"], 1]]
            total += stats.multivariate_normal.logpdf(log_f[-1] - log_f[-2], cov=covariance)
            total += np.log(np.expm1(f0) / f0 * np.expm1(f1) / f1)  # the density of log catch, from log F
    for index in data.indices:
        log_q, b, young = (p[f"{name}[{index.name}]"] for name in ("log_q", "b", "age0_selectivity"))
        for y, value in zip(index.years - data.years[0], index.values, strict=True):
            if index.name.startswith("survey"):
                seen, sd = (0.0494 * n0[y] if young else 0.123 * n1[y]), p[f"{index.name}_sd"]
            else:
                seen = young * 0.0792 * n0[y] * np.exp(-m0 / 4) + (1 - young) * 0.141 * n1[y] * np.exp(
                    -m1 / 4
                )
                sd = np.sqrt(5) * p["survey1_sd"]
            total += stats.norm.logpdf(np.log(value), log_q + b * np.log(seen), sd)
    return total


@pytest.fixture(scope="module")
def small_case(truth, fit):
    """Four years, padded to the full length as a peel is."""
    data = window(truth.data, 2013, 2016)
    arrays = arrange(data, KNOWN, STEEPNESS, len(truth.data.years))
    start = np.zeros_like(fit.effects)
    start[29:31] = np.log(0.15), np.log(fit.numbers[23, 0])
    mode = Marginal(arrays, start).mode(fit.optimum.values)

    def forward(effects):
        numbers = np.log(population(effects, data.catch, arrays.mortality, np)[0])
        return np.concatenate([numbers[..., 0], numbers[..., :1, 1], effects[..., 6:]], axis=-1)

    return data, mode, mode.effects[np.r_[25:31, 56:60]], forward


@pytest.mark.slow
def test_laplace_matches_finite_differences_of_the_papers_equations(small_case, fit):
    data, mode, effects, forward = small_case

    def joint(u):
        jacobian = np.linalg.slogdet(approx_fprime(u, forward, 1e-4, centered=True))[1]
        return -papers_log_density(forward(u)[None], data, fit.optimum)[0] - jacobian

    hessian = approx_hess3(effects, joint, 1e-3)
    newton_step = np.linalg.solve(hessian, approx_fprime(effects, joint, 1e-4, centered=True))
    assert np.abs(newton_step).max() < 1e-5
    laplace = joint(effects) + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2
    assert mode.negative_log_marginal == pytest.approx(laplace, abs=1e-3)


def test_laplace_is_near_the_integral_by_importance_sampling(small_case, fit):
    data, mode, effects, forward = small_case
    centre, rng = forward(effects), np.random.default_rng(1)
    hessian = approx_hess3(centre, lambda x: -papers_log_density(x[None], data, fit.optimum)[0], 1e-4)
    proposal = stats.multivariate_t(centre, np.linalg.inv(hessian), df=8)
    x = proposal.rvs(100_000, random_state=rng)
    with np.errstate(invalid="ignore"):  # a stock too small for its catch has no density
        weights = np.nan_to_num(papers_log_density(x, data, fit.optimum), nan=-np.inf) - proposal.logpdf(x)
    assert -mode.negative_log_marginal == pytest.approx(special.logsumexp(weights, b=1 / len(x)), abs=0.05)


def test_gradient_is_that_of_the_marginal(truth, fit):
    marginal = Marginal(arrange(truth.data, KNOWN, STEEPNESS), fit.effects)
    theta = fit.optimum.values + 0.01
    numerical = approx_fprime(theta, lambda point: marginal(point)[0], 1e-5, centered=True)
    np.testing.assert_allclose(marginal(theta)[1], numerical, rtol=1e-4, atol=1e-3)


def test_fit_follows_the_truth_and_takes_the_catch_exactly(truth, fit):
    assert fit.converged
    assert np.corrcoef(np.log(fit.best.biomass[0]), np.log(truth.biomass))[0, 1] > 0.95
    present = fit.numbers[:-1] * np.exp(-np.array(KNOWN.natural_mortality) / 4)
    np.testing.assert_allclose(present * (1 - np.exp(-fit.f_at_age)), truth.data.catch)


def test_status_does_not_depend_on_units(truth, fit):
    indices = tuple(replace(index, values=index.values * 1000) for index in truth.data.indices)
    other = fit_two_age(TwoAgeData(truth.data.years, truth.data.catch / 1e6, indices), KNOWN, draws=0)
    np.testing.assert_allclose(other.best.b_ratio, fit.best.b_ratio, rtol=1e-3)


def test_a_prior_on_catchability_sets_the_scale(truth, fit):
    half = np.exp(fit.optimum["log_q[survey1]"]) / 2
    other = fit_two_age(truth.data, KNOWN.model_copy(update={"survey1_catchability": (half, 0.01)}), draws=0)
    assert np.mean(other.numbers[10:, 1] / fit.numbers[10:, 1]) == pytest.approx(2, rel=0.05)


def test_a_peel_sees_nothing_of_the_dropped_years(truth, fit):
    def spoil(index):
        return replace(index, values=index.values * np.where(index.years > index.years[-1] - 2, 9, 1))

    catch = truth.data.catch * np.where(truth.data.years > 2020, 3, 1)[:, None]
    spoilt = TwoAgeData(truth.data.years, catch, tuple(map(spoil, truth.data.indices)))
    (first, predicted), (_, again) = (peel(data, KNOWN, STEEPNESS, fit, 2) for data in (truth.data, spoilt))
    assert first.converged and first.best.years[-1] == 2020
    assert predicted == pytest.approx(again)
    assert {("survey0", 2022, 0), ("cpue_a", 2021, 0)} < set(predicted)
    assert first.optimum["b[cpue_a]"] == fit.optimum["b[cpue_a]"]


def test_peels_that_remove_no_index_are_named(truth):
    data = replace(truth.data, indices=tuple(until(index, 2021) for index in truth.data.indices))
    full = fit_two_age(data, KNOWN, draws=0)
    found = AgeAssessment("", "B", full, fit_tables(full, "B"), (), (), (), 0.0)
    peeled = with_peels(found, data.indices, partial(peel, data, KNOWN, STEEPNESS, full), 2)
    assert "the peels of 2022 remove no index" in [doubt.clause for doubt in peeled.doubts]


def test_gammas_prior_is_uniform_in_the_young_fishes_share_of_spawning(truth):
    arrays, levels = arrange(truth.data, KNOWN, STEEPNESS), np.linspace(0, 1, 5)
    gamma = gamma_quantiles(arrays, Parameter("gamma", 0.1, 0.001, 0.999), levels)
    share = 0.0536 * gamma / (0.0536 * gamma + 0.107 * np.exp(-1.57))
    np.testing.assert_allclose(gamma[[0, -1]], [0.001, 0.999])
    np.testing.assert_allclose(share, np.linspace(share[0], share[-1], 5))


@pytest.mark.parametrize(("shapes", "repeats"), [((6, 2), True), ((60, 20), False), ((3, 6), False)])
def test_draws_that_repeat_the_prior_of_steepness_are_doubted(fit, shapes, repeats):
    drawn = 0.2 + 0.8 * np.random.default_rng(1).beta(*shapes, 2000)
    draws = replace(fit.best, stock=replace(fit.best.stock, steepness=drawn))
    assert bool(prior_doubts(Steepness.prior(6, 2), draws)) == repeats
    assert not prior_doubts(Steepness.of("estimate"), draws)


def test_msy_is_the_top_of_the_papers_yield_curve():
    stock = example_stock()

    def loss(old):
        young, spr0 = stock.harvest_ratio * old, np.exp(-1.02) * (0.13 * 0.0536 + np.exp(-1.57) * 0.107)
        spr = np.exp(-1.02) * (1 - young) * (0.13 * 0.0536 + np.exp(-1.57) * (1 - old) * 0.107)
        alpha = 4 * 0.47 / 0.53 / spr0
        recruits = (alpha * spr - 1) / spr * stock.r0 * spr0 / (alpha * spr0 - 1)
        yearlings = (1 - young) * np.exp(-1.02 - 0.785)
        return -recruits * (young * 0.0792 * np.exp(-0.51) + yearlings * old * 0.141 * np.exp(-1.57 / 4))

    best = optimize.minimize_scalar(loss, bounds=(0, 1), method="bounded")
    assert reference_points(stock).msy == pytest.approx(-best.fun, rel=1e-8)
    assert reference_points(replace(stock, steepness=0.99, gamma=0.9)).capped


def test_scenarios_are_those_of_table_2():
    models = scenario_models(TwoAgeModel())
    settings = {name: (*m.natural_mortality, m.gamma, m.steepness) for name, m in models.items()}
    assert len(set(settings.values())) == 16
    assert settings["1-2"] == (2.04, 1.57, "estimate", "estimate")
    assert settings["1-3"] == (2.18, 2.18, "estimate", 0.86)
    assert settings["2-4"] == (2.04, 1.57, 0.1, "estimate")
    assert settings["2-11"] == (2.18, 2.18, 0.05, 0.86)


def test_a_misnamed_survey_is_not_taken_for_a_catch_rate(truth):
    with pytest.raises(InputError, match="No index is called 'Survey_1', the survey of age 1"):
        fit_two_age(truth.data, TwoAgeModel(surveys=("survey0", "Survey_1")))
