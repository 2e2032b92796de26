"""Densities against SciPy's, derivatives against differences, and draws against the distribution function."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from cpue._engine.component import nudged, slope
from cpue._families import FAMILIES
from cpue._treatments.preferential import CellChoice

Y = np.array([1.0, 2.0, 7.0, 40.0, 900.0])
MEAN = np.array([0.5, 3.0, 6.0, 55.0, 700.0])


def tweedie(y, mean, phi, power):
    rate, shape = mean ** (2 - power) / (phi * (2 - power)), (2 - power) / (power - 1)
    clumps = np.arange(1, 20_000)[:, None]
    scale = phi * (power - 1) * mean ** (power - 1)
    return logsumexp(
        stats.poisson.logpmf(clumps, rate) + stats.gamma.logpdf(y, clumps * shape, scale=scale), axis=0
    )


def gengamma(y, mean, phi, q):
    unit = stats.gengamma(q**-2, q / phi)
    return unit.logpdf(y * unit.mean() / mean) + np.log(unit.mean() / mean)


@pytest.mark.parametrize(
    ("name", "theta", "expected"),
    [
        ("lognormal", [np.log(0.7)], stats.lognorm.logpdf(Y, 0.7, scale=MEAN * np.exp(-0.49 / 2))),
        ("gamma", [np.log(2.5)], stats.gamma.logpdf(Y, 2.5, scale=MEAN / 2.5)),
        ("poisson", [], stats.poisson.logpmf(Y, MEAN)),
        ("negbin", [np.log(2.5)], stats.nbinom.logpmf(Y, 2.5, 2.5 / (2.5 + MEAN))),
        ("negbin1", [np.log(2.5)], stats.nbinom.logpmf(Y, MEAN / 2.5, 1 / 3.5)),
        (
            "delta-negbin",
            [np.log(2.5)],
            stats.nbinom.logpmf(Y, 2.5, 2.5 / (2.5 + MEAN)) - stats.nbinom.logsf(0, 2.5, 2.5 / (2.5 + MEAN)),
        ),
        ("gengamma", [np.log(0.7), 0.0], stats.lognorm.logpdf(Y, 0.7, scale=MEAN * np.exp(-0.49 / 2))),
        ("gengamma", [np.log(0.5), 0.5], stats.gamma.logpdf(Y, 4, scale=MEAN / 4)),
        *(("gengamma", [np.log(0.7), q], gengamma(Y, MEAN, 0.7, q)) for q in (-1.2, -0.1, 0.02, 0.15, 2.0)),
        ("tweedie", [np.log(3.0), 0.0], tweedie(Y, MEAN, 3.0, 1.5)),
        ("tweedie", [np.log(0.05), np.log(0.1 / 0.9)], tweedie(Y, MEAN, 0.05, 1.1)),
        ("tweedie", [np.log(0.5), np.log(0.95 / 0.05)], tweedie(Y, MEAN, 0.5, 1.95)),
    ],
)
def test_log_density(name, theta, expected):
    distribution, theta = FAMILIES[name].distribution, np.array(theta)
    found = distribution.kernel(Y, np.log(MEAN), theta)[0] + distribution.normalizer(Y, theta)
    np.testing.assert_allclose(found, expected, atol=1e-7)


def likelihoods():
    for name, family in FAMILIES.items():
        catch = np.r_[0.0, Y[:4]] if family.allows_zero else Y
        for response in family.responses(catch):
            yield pytest.param(response.likelihood, response.y[response.rows], len(response.parts), id=name)
        if not family.mean_reads_theta:
            yield pytest.param(
                CellChoice(family), np.r_[0.0, Y[:4]], len(family.parts) + 1, id=f"choice-{name}"
            )
    for own in FAMILIES["poisson-link-gengamma"].responses_by_part(np.r_[0.0, Y[:4]]):
        yield pytest.param(
            own.likelihood, own.y[own.rows], len(own.parts), id=f"poisson-link-{own.parts[-1]}"
        )


@pytest.mark.parametrize(("likelihood", "y", "parts"), list(likelihoods()))
def test_derivatives(likelihood, y, parts):
    rng, step = np.random.default_rng(1), 1e-5
    eta, theta = rng.normal(size=(parts, len(y))), rng.normal(0, 0.5, len(likelihood.parameters(y)))
    expansion = likelihood.expansion(y, eta, theta)
    for part in range(parts):
        above, below = (
            likelihood.expansion(y, eta + h * np.eye(parts)[:, [part]], theta) for h in (step, -step)
        )
        for order in range(3):
            difference = (above[order] - below[order]) / (2 * step)
            np.testing.assert_allclose(expansion[order + 1][part], difference, rtol=1e-6, atol=1e-7)

    def log_density(theta):
        return likelihood.expansion(y, eta, theta)[0] + likelihood.normalizer(y, theta)

    for which, axis in enumerate(np.eye(len(theta))):
        difference = (log_density(theta + step * axis) - log_density(theta - step * axis)) / (2 * step)
        np.testing.assert_allclose(slope(log_density(nudged(theta, which))), difference, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", FAMILIES)
def test_draws_have_the_mean_and_the_distribution_function(name):
    family, rng = FAMILIES[name], np.random.default_rng(2)
    theta = np.full(len(family.distribution.parameters(Y)), -0.3)
    eta = rng.normal(0.5, 0.7, (len(family.parts), 20_000))
    catch = family.draw(rng, eta, theta)
    assert catch.mean() == pytest.approx(family.mean(eta, theta).mean(), rel=0.04)
    lower, upper = family.cdf_interval(catch, eta, theta)
    assert stats.kstest(rng.uniform(lower, upper), "uniform").pvalue > 0.005


@pytest.mark.parametrize("q", [0.0, 1e-9, -1e-4, 0.0285, 0.0286, 0.1414, 0.1415])
def test_the_generalized_gamma_is_smooth_where_its_formulas_change(q):
    distribution = FAMILIES["gengamma"].distribution

    def log_density(theta):
        return distribution.kernel(Y, np.log(MEAN), theta)[0] + distribution.normalizer(Y, theta)

    theta, step = np.array([np.log(0.7), q]), np.array([0, 1e-4])
    difference = (log_density(theta + step) - log_density(theta - step)) / 2e-4
    np.testing.assert_allclose(slope(log_density(nudged(theta, 1))), difference, atol=1e-7)


@pytest.mark.parametrize(
    "name", [name for name, family in FAMILIES.items() if family.parts == ("catch",)] + ["delta-negbin"]
)
def test_the_saturated_model_is_at_the_peak(name):
    distribution = FAMILIES[name].distribution
    theta = np.full(len(distribution.parameters(Y)), -0.3)
    best = distribution.best_eta(Y, theta)
    for step in (-0.01, 0.01):
        assert (
            distribution.kernel(Y, best + step, theta)[0] < distribution.kernel(Y, best, theta)[0] + 1e-9
        ).all()


def test_the_poisson_links_two_factors_multiply_to_the_whole():
    family, catch = FAMILIES["poisson-link-gamma"], np.r_[0.0, Y[:4]]
    eta, theta = np.random.default_rng(3).normal(size=(2, len(catch))), np.array([0.4])

    def log_likelihood(response):
        y, own = response.y[response.rows], eta[: len(response.parts), response.rows]
        return np.sum(
            response.likelihood.expansion(y, own, theta)[0] + response.likelihood.normalizer(y, theta)
        )

    whole = log_likelihood(*family.responses(catch))
    assert sum(map(log_likelihood, family.responses_by_part(catch))) == pytest.approx(whole)
