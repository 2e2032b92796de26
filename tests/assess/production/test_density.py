"""The log posterior against the model written out plainly, year by year, with SciPy's distributions."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize_scalar

from assess._production import density, dynamics
from assess._production.model import lay_out, starting_position
from assess._production.priors import log_density

SURVEY = {"b": 1, "biomass_unit": 1000, "unaveraged_years": [2010]}
CASES = {
    "default": {},
    "fox": {"curve": "fox", "priors": {"P1": 0.9, "r": "uniform(0.1, 1)"}},
    "fixed K": {"priors": {"K": 1000, "sigma_survey": 0}},
    "shared": {
        "curve": "pella-tomlinson",
        "unit": 10,
        "priors": {
            "q_survey": "uniform(0, 1)",
            "K": "uniform(20, 400)",
            "sigma": "gamma(2, 0.45, on=precision)",
        },
        "every_series": {"q": "q", "b": "b", "sigma": "sigma", "variance_ratio": 5, "relative_to": "survey"},
        "series": {"survey": {**SURVEY, "q": "q_survey", "variance_ratio": 1}},
    },
    "changing": {
        "priors": {"walk": "half-normal(0.2)"},
        "series": {"long": {"b": "b_long", "known_error": "se"}, "short": {"b": 0.7}},
        "catchability": {
            "q_long": {"form": "random-walk", "until": 2008},
            "q_short": {"form": "logistic"},
            "q_survey": {"form": "step", "years": [2009, 2011]},
        },
    },
}


def catchability(name, change, year, first_year, value, walk):
    q, stem = value[name], name[1:]
    if change is None:
        return q
    if change.form == "random-walk":
        return q * np.exp(value[f"walk{stem}"] * walk[: min(year, change.until) - first_year].sum())
    if change.form == "logistic":
        return q + value[f"rise{stem}"] / (
            1 + np.exp(value[f"speed{stem}"] * (value[f"midpoint{stem}"] - year))
        )
    return q * np.prod([value[f"step{stem}_{start}"] for start in change.years if year >= start])


def plain_log_posterior(model, value, biomass, walk, seen):
    """The density of the log parameters and log biomasses."""
    stock, unit = model.stock, model.specification.unit
    total = stats.norm.logpdf(walk).sum()
    total += sum(
        log_density(np.log(value[n]), p.coefficients()) for n, p in model.priors.items() if not p.fixed
    )
    for t in range(np.flatnonzero(seen.any(axis=0)).max()):
        p = biomass[t] / value["K"]
        production = -value["r"] * p * np.log(p) if model.fox else value["r"] * p * (1 - p ** value["shape"])
        expected = p + production - stock.catch[t] / unit / value["K"]
        total += stats.norm.logpdf(np.log(biomass[t + 1] / value["K"]), np.log(expected), value["tau"])
    for row, setting in enumerate(stock.settings):
        years, kept = stock.years[seen[row]], seen[row]
        change = model.specification.catchability.get(setting.q)
        q = [catchability(setting.q, change, year, years[0], value, walk) for year in years]
        variance = value[setting.sigma] ** 2
        if setting.relative_to and stock.names[row] != "survey":
            variance += np.mean(stock.se_log[2, seen[2] & (stock.years != 2010)] ** 2)
        known = np.diag(stock.se_log[row] ** 2) if stock.covariances[row] is None else stock.covariances[row]
        total += stats.multivariate_normal.logpdf(
            np.log(stock.observed[row, kept] * (setting.biomass_unit or unit) / unit),
            np.log(q * biomass[kept] ** value.get(setting.b, setting.b)),
            known[np.ix_(kept, kept)] + setting.variance_ratio * variance * np.eye(len(years)),
        )
    return total


@pytest.mark.parametrize("last_year", [2012, 2009])
@pytest.mark.parametrize("case", CASES)
def test_log_posterior_is_the_plain_model_times_the_jacobian(model_of, case, last_year):
    model, rng = model_of(CASES[case]), np.random.default_rng(0)
    seen = model.stock.seen & (model.stock.years <= last_year)
    a = lay_out(model, seen)
    start = starting_position(model, a, rng)
    live = np.ones(start.size, bool)
    live[: a.free.size + a.followed.size] = [*a.free, *a.followed]

    def natural(position):
        point = density.locate(position, a)
        logs = np.log(point.values[..., a.free])
        return np.concatenate(
            [logs, point.log_biomass[..., 1:][..., a.followed], density.split(position, a)[2]], -1
        )

    differences = []
    for position in start + rng.normal(0, 0.1, (5, start.size)):
        point, nudges = density.locate(position, a), 1e-5 * np.eye(start.size)[live]
        jacobian = (natural(position + nudges) - natural(position - nudges)) / 2e-5
        values, walk = dict(zip(model.priors, point.values, strict=True)), density.split(position, a)[2]
        expected = plain_log_posterior(model, values, np.exp(point.log_biomass), walk, seen)
        expected += np.linalg.slogdet(jacobian)[1] + stats.norm.logpdf(position[~live]).sum()
        differences.append(density.log_posterior(position, a) - expected)
    # What is left is the soft floor's 1e-6 in each expected log biomass.
    assert np.ptp(differences) < 2e-3


@pytest.mark.parametrize("case", ["default", "changing"])
@pytest.mark.parametrize(("catch_factor", "index_factor"), [(1000, 1), (0.001, 1), (1, 1000)])
def test_units_leave_the_default_posterior_of_status_unchanged(
    model_of, catch, indices, case, catch_factor, index_factor
):
    def along_a_path(model):
        a = lay_out(model, model.stock.seen)
        start = starting_position(model, a, np.random.default_rng(0))
        path = start + np.random.default_rng(1).normal(0, 0.1, (5, start.size))
        point = density.locate(path, a)
        depletion = np.exp(point.log_biomass) / point.values[:, [density.K]]
        return depletion, np.diff([density.log_posterior(position, a) for position in path])

    scaled = [dataclasses.replace(index, values=index.values * index_factor) for index in indices]
    plain, other = model_of(CASES[case]), model_of(CASES[case], catch * catch_factor, scaled)
    for before, after in zip(along_a_path(plain), along_a_path(other), strict=True):
        np.testing.assert_allclose(after, before, rtol=1e-3, atol=1e-3)


def test_a_series_with_no_value_left_has_no_say(model_of, indices):
    model = model_of({})
    a = lay_out(model, model.stock.seen & (model.stock.years <= 2008))
    assert [name for name, free in zip(model.priors, a.free, strict=True) if not free] == ["shape", "q_short"]
    assert not a.seen[1].any()


@given(st.floats(0.05, 2), st.floats(0.05, 4), st.booleans())
def test_reference_points_are_the_peak_of_the_curve(r, shape, fox):
    def loss(p):
        return -p * dynamics.growth_rate(np.log(p), r, shape, fox)

    peak = minimize_scalar(loss, bounds=(0.01, 1), options={"xatol": 1e-9})
    assert dynamics.msy_depletion(shape, fox) == pytest.approx(peak.x, rel=1e-5)
    assert dynamics.msy_harvest_rate(r, shape, fox) == pytest.approx(-peak.fun / peak.x, rel=1e-5)


def test_survival_is_finite_and_falls_however_large_the_catch():
    survival = dynamics.log_survival(0.0, np.array([0, 0.5, 0.999, 1, 2, 1e12]))
    np.testing.assert_allclose(survival[:2], np.log([1, 0.5]), atol=1e-5)
    assert np.isfinite(survival).all()
    assert (np.diff(survival) < 0).all()


@pytest.mark.parametrize(
    "prior", ["gamma(0.001, 0.001)", "inverse-gamma(0.001, 0.001)", "half-cauchy(1000)", "beta(0.1, 0.1)"]
)
@pytest.mark.parametrize("name", ["r", "shape", "P1", "tau", "b", "sigma", "q"])
def test_vague_priors_have_a_finite_start(model_of, name, prior):
    model = model_of({"curve": "pella-tomlinson", "every_series": {"b": "b"}, "priors": {name: prior}})
    a = lay_out(model, model.stock.seen)
    assert np.isfinite(density.log_posterior(starting_position(model, a, np.random.default_rng(0)), a))
