"""The log posterior against the model written out plainly, year by year, with SciPy's distributions."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

from assess._production import arrays, density, dynamics
from assess._production.model import lay_out
from assess._production.priors import log_density
from assess._production.start import starting_position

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
    "as in JABBA": {
        "curve": "pella-tomlinson",
        "fishing_mortality": "instantaneous",
        "plim": 0.28,
        "catch_error": {"-2004": 0.2, "2007": 0.1},
        "priors": {
            "FMSY": "lognormal(median=0.3, sdlog=0.3)",
            "BMSY/K": "uniform(0.25, 0.4)",
            "P1": "uniform(0.1, 0.2)",
            "B2003/K": "lognormal(median=0.5, sdlog=0.2)",
            "F2005/FMSY": "gamma(4, 4)",
            "B2012/BMSY": "lognormal(median=0.9, sdlog=0.3)",
        },
        "series": {"long": {"timing": 0.6, "weights": {"2002-2005": 0.25}}, "short": {"fixed_se": 0.2}},
    },
    "ar1": {"productivity": {"form": "ar1", "covariates": ["sst"], "lag": 1}},
    "walk": {"curve": "fox", "priors": {"FMSY": "gamma(4, 12)"}, "productivity": {"form": "random-walk"}},
    "shift": {"priors": {"F2008/FMSY": "gamma(4, 4)"}, "productivity": {"form": "step", "years": [2006]}},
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


def productivity(change, value, steps):
    """The factor on production in each year from 2000 to 2011."""
    logs = np.zeros(12)
    if change.form == "ar1":
        logs[0] = value["drift"] * steps[0] / np.sqrt(1 - value["persistence"] ** 2)
    if change.form in ("ar1", "random-walk"):
        for t in range(1, 12):
            logs[t] = value.get("persistence", 1) * logs[t - 1] + value["drift"] * steps[t]
    if change.covariates:
        logs += np.log(value["effect_sst"]) * stats.zscore(np.sin(np.arange(1.0, 13)))
    if change.years:
        logs[6:] += np.log(value["shift_2006"])
    return np.exp(logs)


def plain_process(model, value, biomass, noise, followed, last_year):
    """The density of the biomasses, and the priors on status, in JABBA's form of the curve."""
    case, total = model.specification, 0.0
    to_f = (lambda rate: -np.log(1 - rate)) if case.fishing_mortality == "instantaneous" else float
    m = 1 + 1e-7 if model.fox else 1 + value.get("shape", 0)
    if "BMSY/K" in value:
        m = brentq(lambda m: m ** (-1 / (m - 1)) - value["BMSY/K"], 0.01, 9.5)
    if "FMSY" in value:
        at_msy = value["FMSY"] if to_f is float else 1 - np.exp(-value["FMSY"])
    else:
        at_msy = value["r"] * (1 if model.fox else (m - 1) / m)
    at_msy = at_msy * productivity(case.productivity, value, noise)
    catch = model.stock.catch / case.unit
    if case.catch_error:
        catch = catch * np.exp(np.array([0.2] * 5 + [0, 0, 0.1, 0, 0, 0, 0]) * noise)
    p = biomass / value["K"]
    for t in range(followed):
        production = at_msy[t] * m / (m - 1) * p[t] * (1 - p[t] ** (m - 1))
        expected = p[t] + production * (min(1, p[t] / case.plim) if case.plim else 1) - catch[t] / value["K"]
        total += stats.norm.logpdf(np.log(p[t + 1]), np.log(expected), value["tau"])
    if "B2003/K" in case.priors:
        total += stats.norm.logpdf(np.log(p[3] / 0.5), 0, 0.2)
        total += stats.norm.logpdf(np.log(p[12] / value["BMSY/K"] / 0.9), 0, 0.3) * (last_year == 2012)
    for t in (5, 8):
        if f"F200{t}/FMSY" in case.priors:
            ratio = to_f(catch[t] / biomass[t]) / to_f(at_msy[t])
            total += stats.gamma.logpdf(ratio, 4, scale=1 / 4) + np.log(ratio)
    return total


def plain_log_posterior(model, value, biomass, walk, seen, last_year):
    """The density of the log parameters and log biomasses."""
    stock, unit = model.stock, model.specification.unit
    total = stats.norm.logpdf(walk).sum()
    total += sum(
        log_density(np.log(value[n]), p.coefficients()) for n, p in model.priors.items() if not p.fixed
    )
    followed = min(last_year - 2000 + (stock.settings[0].timing > 0), 12)
    total += plain_process(model, value, biomass, walk, followed, last_year)
    for row, setting in enumerate(stock.settings):
        years, kept = stock.years[seen[row]], seen[row]
        change = model.specification.catchability.get(setting.q)
        q = [catchability(setting.q, change, year, years[0], value, walk) for year in years]
        variance = value[setting.sigma] ** 2
        if setting.relative_to and stock.names[row] != "survey":
            variance += np.mean(stock.se_log[2, seen[2] & (stock.years != 2010)] ** 2)
        known = np.diag(stock.se_log[row] ** 2) if stock.covariances[row] is None else stock.covariances[row]
        sd = np.where((years >= 2002) & (years <= 2005) & (setting.weights != 1), 2, 1)
        errors = known[np.ix_(kept, kept)] + (
            setting.variance_ratio * variance + setting.fixed_se**2
        ) * np.eye(len(years))
        then = biomass ** (1 - setting.timing) * np.roll(biomass, -1) ** setting.timing
        total += stats.multivariate_normal.logpdf(
            np.log(stock.observed[row, kept] * (setting.biomass_unit or unit) / unit),
            np.log(q * then[kept] ** value.get(setting.b, setting.b)),
            errors * np.outer(sd, sd),
        )
    return total


@pytest.mark.parametrize("last_year", [2012, 2009])
@pytest.mark.parametrize("case", CASES)
def test_log_posterior_is_the_plain_model_times_the_jacobian(model_of, case, last_year):
    model, rng = model_of(CASES[case]), np.random.default_rng(0)
    seen = model.stock.seen & (model.stock.years <= last_year)
    a = lay_out(model, seen, last_year)
    start = starting_position(model, a, rng)
    live = np.ones(start.size, bool)
    live[: a.free.size + a.followed.size] = [*a.free, *a.followed]

    def natural(position):
        point = density.locate(position, a)
        logs = np.log(point.values[..., a.free])
        return np.concatenate(
            [logs, point.log_biomass[..., 1:][..., a.followed], arrays.split(position, a)[2]], -1
        )

    differences = []
    for position in start + rng.normal(0, 0.1, (5, start.size)):
        point, nudges = density.locate(position, a), 1e-5 * np.eye(start.size)[live]
        jacobian = (natural(position + nudges) - natural(position - nudges)) / 2e-5
        values, walk = dict(zip(model.priors, point.values, strict=True)), arrays.split(position, a)[2]
        expected = plain_log_posterior(model, values, np.exp(point.log_biomass), walk, seen, last_year)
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
        depletion = np.exp(point.log_biomass) / point.values[:, [arrays.K]]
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


@given(st.floats(0.01, 0.95) | st.just(np.exp(-1)))
def test_the_shape_of_a_peak_has_that_peak(depletion):
    assert dynamics.msy_depletion(dynamics.shape_of_peak(depletion), False) == pytest.approx(
        depletion, rel=1e-5
    )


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
