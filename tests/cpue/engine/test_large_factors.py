"""Trips and vessels are eliminated in their own order. That must change no result."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cpuekit
from cpue._engine.fixed_curvature import measured_along, summed_by_record
from cpue._model.goodness import conditional_aic, effective_parameters
from cpue._model.memory import least_bytes, planned_bytes
from cpue._model.model import build_systems
from cpue._model.setup import Options, Setup
from cpue._treatments import treatment_for
from tests.fishery import GRID, fishery


def fleet(zeros=False, years=5, each=90, trips_a_vessel=2):
    """Vessels fish for three years at most. Their trips last some months, and many cross the new year."""
    rng = np.random.default_rng(1)
    records = fishery(years=years, each=each, zeros=zeros)[0]
    months = (records["year"] - 2001) * 12 + records["month"]
    vessel = (records["year"] - 2001 + rng.integers(0, 3, len(records))) * 2 + rng.integers(
        0, 2, len(records)
    )
    trip = pd.factorize(vessel * 10_000 + (months + vessel) * trips_a_vessel // 12)[0]
    power = np.exp(rng.normal(0, 0.5, vessel.max() + 1)[vessel] + rng.normal(0, 0.5, trip.max() + 1)[trip])
    names = {"vessel": [f"V{number}" for number in vessel], "trip": [f"T{number}" for number in trip]}
    return records.assign(catch=records["catch"] * power, **names)


@pytest.fixture
def small_groups(monkeypatch):
    monkeypatch.setattr("cpue._model.placement.MANY_LEVELS", 4)
    monkeypatch.setattr("cpue._engine.ordering.LEVELS_A_GROUP", 8)


def layout_of(records, **options):
    setup = Setup(records, GRID, Options(knots=8, **options))
    treatment = treatment_for(setup.options.method)
    return build_systems(treatment.prepare(setup), treatment)[0].problem.layout


def test_trips_within_vessels_are_one_multivariate_normal(small_groups):
    records = fleet()
    result = cpuekit.standardize(records, method="glm", covariates="(1|vessel) + (1|trip)")
    value = result.parameters.set_index("parameter")["estimate"]
    groups = {name: records[name].to_numpy(str) for name in ("vessel", "trip")}
    covariance = sum(value[f"sd_{name}"] ** 2 * (own[:, None] == own) for name, own in groups.items())
    total = covariance + value["phi"] ** 2 * np.eye(len(records))
    mean = result.coefficients["estimate"].to_numpy()[records["year"] - 2001] - value["phi"] ** 2 / 2
    density = stats.multivariate_normal.logpdf(np.log(records["catch"] / records["effort"]) - mean, cov=total)
    assert result.log_likelihood == pytest.approx(density - np.log(records["catch"]).sum(), abs=1e-6)
    smoothed = np.trace(np.linalg.solve(total, covariance))
    assert effective_parameters(result._fit) == pytest.approx(result._fit.parameter_count + smoothed)


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": "sst + (1|vessel) + (1|trip)", "time_step": "quarter"},
        {"covariates": "vessel + (1|trip)", "family": "gamma", "spatiotemporal": "ar1"},
        {"covariates": "vessel + (1|trip)", "density": "(1|year:factor(x > 250))", "reml": True},
        pytest.param(
            {"covariates": "(1|vessel) + (1|trip)", "family": "poisson-link-gamma"}, marks=pytest.mark.slow
        ),
    ],
    ids=["quarters", "fixed vessels", "reml", "two predictors"],
)
def test_results_are_those_of_one_dense_border(options, request):
    records, options = fleet("link" in options.get("family", "")), options | {"grid": GRID, "knots": 8}
    dense = cpuekit.standardize(records, **options)
    request.getfixturevalue("small_groups")
    sparse = cpuekit.standardize(records, **options)
    fronts = [result._fit.solutions[0].point.problem.layout.fronts for result in (dense, sparse)]
    assert len(fronts[1]) > len(fronts[0])
    assert sparse.log_likelihood == pytest.approx(dense.log_likelihood, abs=1e-6)
    assert conditional_aic(sparse._fit) == pytest.approx(conditional_aic(dense._fit), abs=1e-3)
    for name in ("index", "coefficients", "influence"):
        pd.testing.assert_frame_equal(sparse.tables[name], dense.tables[name], rtol=1e-4, atol=1e-6)
    pd.testing.assert_frame_equal(sparse.predict(), dense.predict(), rtol=1e-4)


def test_draws_for_residuals_have_the_effects_covariance(small_groups):
    result = cpuekit.standardize(fleet(), covariates="(1|vessel) + (1|trip)", grid=GRID, knots=8)
    solution, count = result._fit.solutions[0], 4000
    expected = solution.covariance_of(np.arange(len(solution.x)))
    np.testing.assert_allclose(solution.covariance_of(np.arange(-5, 0) + len(expected)), expected[-5:, -5:])
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    found = np.cov(solution.draw(np.random.default_rng(0), count))
    assert np.abs((found - expected) / scale).max() < 5 * np.sqrt(2 / count)


def test_curvature_summed_by_record_is_exact_for_effects_that_a_trip_shares():
    records = fleet(zeros=True).assign(trip=lambda frame: frame["trip"] + frame["year"].astype(str))
    result = cpuekit.standardize(
        records.assign(catch=np.ceil(records["catch"])), method="glm", family="negbin", covariates="(1|trip)"
    )
    point = result._fit.solutions[0].point
    measured = np.array([measured_along(point, axis) for axis in np.eye(5)])
    np.testing.assert_allclose(summed_by_record(point), measured, atol=0.01 * np.abs(measured).max())


@pytest.mark.parametrize("method", ["glm", "spde"])
def test_storage_grows_in_proportion_to_the_years_of_trips(method, small_groups):
    terms = {"method": method, "covariates": "(1|vessel) + (1|trip)"}
    short, long = (layout_of(fleet(years=years, trips_a_vessel=6), **terms) for years in (4, 16))
    assert long.factor_size < 1.5 * 4 * short.factor_size
    assert least_bytes(long) <= planned_bytes(long)
