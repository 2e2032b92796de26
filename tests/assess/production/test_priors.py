import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from assess._production.priors import SPELLINGS, log_density, parse_prior
from cpue._common.errors import InputError

# The text, then SciPy's distribution of value**power.
ORACLES = [
    ("lognormal(-1, 0.5)", stats.lognorm(0.5, scale=np.exp(-1)), 1),
    ("lognormal(mean=1.4, cv=2)", stats.lognorm(np.sqrt(np.log(5)), scale=1.4 / np.sqrt(5)), 1),
    ("LogNormal(median=3, cv=1)", stats.lognorm(np.sqrt(np.log(2)), scale=3), 1),
    ("normal(1, 2)", stats.truncnorm(-0.5, np.inf, 1, 2), 1),
    ("normal(1, 0.5, lower=0.5, upper=2)", stats.truncnorm(-1, 2, 1, 0.5), 1),
    ("half-normal(0.3)", stats.halfnorm(scale=0.3), 1),
    ("half-cauchy(scale=2)", stats.halfcauchy(scale=2), 1),
    ("student-t(30, 500, 10)", stats.t(30, 500, 10), 1),
    ("gamma(2, 4)", stats.gamma(2, scale=0.25), 1),
    ("gamma(4, 0.1, on=precision)", stats.gamma(4, scale=10), -2),
    ("gamma(3, 2, on=inverse)", stats.gamma(3, scale=0.5), -1),
    ("inverse-gamma(4, 0.01, on=variance)", stats.invgamma(4, scale=0.01), 2),
    ("exponential(5)", stats.expon(scale=0.2), 1),
    ("beta(2, 5)", stats.beta(2, 5), 1),
    ("uniform(63, 1890)", stats.uniform(63, 1890 - 63), 1),
    ("uniform(1, 100, on=precision)", stats.uniform(1, 99), -2),
    ("log-uniform(0.1, 10)", stats.loguniform(0.1, 10), 1),
]


@pytest.mark.parametrize(("text", "oracle", "power"), ORACLES, ids=[row[0] for row in ORACLES])
def test_density_quantiles_and_shares_agree_with_scipy(text, oracle, power):
    prior, probabilities = parse_prior(text), np.array([0.05, 0.3, 0.5, 0.9])
    values = oracle.ppf(probabilities if power > 0 else 1 - probabilities) ** (1 / power)
    np.testing.assert_allclose(prior.quantile(probabilities), values, rtol=1e-6)
    np.testing.assert_allclose(prior.shares(values), np.diff(probabilities), rtol=1e-6)
    of_the_log = oracle.logpdf(values**power) + power * np.log(values)
    assert np.ptp(log_density(np.log(values), prior.coefficients()) - of_the_log) < 1e-9


def test_a_number_fixes_the_parameter():
    assert parse_prior(0.1).fixed
    assert parse_prior("2").quantile(0.9) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lognorml(0, 1)", "Did you mean 'lognormal'"),
        ("lognormal(mean=1, sdlog=1)", "wrong arguments"),
        ("gamma(1, 2, 3)", "wrong arguments"),
        ("gamma(1, shape=2)", "twice"),
        ("gamma(1, -2)", "rate is -2"),
        ("gamma(1, nan)", "rate is nan"),
        ("gamma(1, two)", "not a number"),
        ("gamma(1, 2, on=sd)", "scale for a prior"),
        ("uniform(2, 1)", "bounds"),
        ("uniform(-1, 1)", "bounds"),
        ("uniform(0, inf)", "bounds"),
        ("normal(-100, 1)", "no probability"),
        ("lognormal(0, 1e-200)", "extreme"),
        ("-1", "cannot be fixed"),
    ],
)
def test_a_bad_prior_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        parse_prior(text)


ARGUMENT = st.tuples(
    st.sampled_from(["", "", "lower=", "upper=", "cv=", "mean="]), st.floats().map(repr)
).map("".join)


@given(
    st.text()
    | st.builds(
        "{}({})".format, st.sampled_from(list(SPELLINGS)), st.lists(ARGUMENT, max_size=3).map(",".join)
    )
)
def test_any_text_is_a_usable_prior_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_prior(text).coefficients()).all()
