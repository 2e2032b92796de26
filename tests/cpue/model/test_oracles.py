"""The engine against dense brute force, statsmodels and the simulated truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import cpuekit
from cpue._derived.density import Density
from cpue._engine.laplace import Point
from cpue._engine.spde import Spde
from cpue._model.goodness import deviance_explained, effective_parameters
from tests.fishery import GRID, fishery


def fitted(records, **options):
    return cpuekit.standardize(records, **{"grid": GRID, "knots": 15} | options)


@pytest.mark.parametrize(
    ("structure", "reml"), [("iid", False), ("ar1", False), ("rw", False), ("ar1", True)]
)
def test_lognormal_is_one_multivariate_normal(structure, reml):
    """Its likelihood, effective size and predictions, from the covariance of the records, across a gap of years."""
    records = fishery(years=6, each=50)[0].query("year not in (2003, 2004)")
    result = fitted(records, covariates="sst + (1|vessel)", spatiotemporal=structure, reml=reml)
    fit, value = result._fit, result.parameters.set_index("parameter")["estimate"]
    mesh, year = fit.setup.mesh, records["year"].to_numpy()
    spde, (vertices, weights) = (
        Spde(mesh.vertices, mesh.triangles),
        mesh.locate(records[["x", "y"]].to_numpy()),
    )
    basis = np.zeros((len(records), spde.size))
    np.put_along_axis(basis, vertices, weights, axis=1)
    space = basis @ np.linalg.inv(spde.matrix(spde.values(np.log(value["range"]))).toarray()) @ basis.T
    time = {
        "iid": year[:, None] == year,
        "ar1": value.get("rho", 0) ** np.abs(year[:, None] - year),
        "rw": np.minimum.outer(year, year) - 2000,
    }[structure]
    vessel = records["vessel"].to_numpy(str)
    covariance = space * (value["sigma_O"] ** 2 + value["sigma_E"] ** 2 * time)
    covariance += value["sd_vessel"] ** 2 * (vessel[:, None] == vessel)
    total = covariance + value["phi"] ** 2 * np.eye(len(records))
    fixed = np.column_stack([pd.get_dummies(year).to_numpy(float), records["sst"]])
    response = np.log(records["catch"] / records["effort"]) + value["phi"] ** 2 / 2
    gls = sm.GLS(response, fixed, total).fit()
    expected = stats.multivariate_normal.logpdf(gls.resid, cov=total) - np.log(records["catch"]).sum()
    if reml:
        expected -= np.linalg.slogdet(fixed.T @ np.linalg.solve(total, fixed) / (2 * np.pi))[1] / 2
    else:
        smoother = np.linalg.solve(total, covariance)
        assert effective_parameters(fit) == pytest.approx(fit.parameter_count + np.trace(smoother))
    assert result.log_likelihood == pytest.approx(expected, abs=1e-6)
    np.testing.assert_allclose(result.coefficients["estimate"], gls.params, atol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "tweedie", "spatiotemporal": "ar1", "anisotropy": True},
        {"family": "poisson-link-lognormal", "spatiotemporal": "rw"},
        {"family": "delta-gamma", "anisotropy": True, "covariates": "s(sst, k=5) + svc(sst) + (1|vessel)"},
        {"family": "delta-lognormal", "method": "preferential", "access_field": "spatial"},
    ],
    ids=lambda options: options["family"],
)
def test_gradient_is_exact(options):
    from cpue._model.model import build_systems
    from cpue._model.setup import Options, Setup
    from cpue._treatments import treatment_for

    setup = Setup(fishery(years=3, each=60, zeros=True)[0], GRID, Options(knots=8, **options))
    treatment = treatment_for(setup.options.method)
    problem = build_systems(treatment.prepare(setup), treatment)[0].problem
    rng = np.random.default_rng(0)
    outer = problem.outer_start() + rng.normal(0, 0.2, len(problem.outer_start()))
    point = Point(problem, outer)
    for axis in 1e-4 * np.eye(len(outer)):
        difference = (
            Point(problem, outer + axis, point).value - Point(problem, outer - axis, point).value
        ) / 2
        assert point.derivatives.gradient @ axis == pytest.approx(difference, rel=1e-3, abs=2e-7)


@pytest.mark.parametrize(
    ("family", "oracle"),
    [("poisson", sm.families.Poisson()), ("gamma", sm.families.Gamma(sm.families.links.Log()))],
)
def test_glm_matches_statsmodels(family, oracle):
    records = fishery()[0].assign(
        catch=lambda frame: np.ceil(frame["catch"]), w=lambda frame: 1 + frame.index % 3
    )
    result = cpuekit.standardize(
        records, method="glm", family=family, covariates="sst + I(sst^2)", weights="w"
    )
    offset = np.log(records["effort"])
    glm = smf.glm(
        "catch ~ 0 + C(year) + sst + I(sst**2)",
        records,
        family=oracle,
        offset=offset,
        freq_weights=records["w"],
    ).fit()
    np.testing.assert_allclose(result.coefficients["estimate"], glm.params, atol=1e-5)
    assert deviance_explained(result._fit) == pytest.approx(1 - glm.deviance / glm.null_deviance, abs=1e-6)
    if family == "poisson":
        assert result.log_likelihood == pytest.approx(glm.llf)
        np.testing.assert_allclose(result.coefficients["se"], glm.bse, rtol=1e-3)
        # The scaled index's errors, by simulation from statsmodels' covariance.
        draws = np.exp(
            np.random.default_rng(0).multivariate_normal(glm.params, glm.cov_params(), 40_000)[:, :5]
        )
        scaled = np.log(draws / draws.mean(axis=1, keepdims=True))
        np.testing.assert_allclose(result.index["se_log"], scaled.std(axis=0), rtol=0.02)


def test_weights_count_as_repeated_records():
    records = fishery(each=80)[0].assign(w=lambda frame: 1 + frame.index % 2)
    weighted = fitted(records, weights="w", knot_placement="uniform")
    repeated = fitted(records.loc[records.index.repeat(records["w"])], knot_placement="uniform")
    assert weighted.log_likelihood == pytest.approx(repeated.log_likelihood, abs=1e-5)
    np.testing.assert_allclose(
        weighted.index[["total", "se_log"]], repeated.index[["total", "se_log"]], rtol=1e-3
    )


def test_prediction_errors_match_draws_of_the_effects():
    fit = fitted(fishery(zeros=True)[0], family="poisson-link-gamma", spatiotemporal="off")._fit
    density = Density(fit, fit.setup.cells(year=2003))
    draws = fit.solutions[0].draw(np.random.default_rng(0), 20_000)
    np.testing.assert_allclose(
        density.se_log,
        sum(d.times(draws) for d in fit.designs(density.cells, standard=True)).std(axis=1),
        rtol=0.03,
    )


@pytest.mark.slow
def test_intervals_cover_the_simulated_truth():
    covered = []
    for seed in range(12):
        records, truth = fishery(seed)
        index = fitted(records, covariates="sst + (1|vessel)", knots=40).index
        covered += list((truth / truth.mean()).reset_index(drop=True).between(index["lower"], index["upper"]))
    assert np.mean(covered) >= 0.88


@pytest.mark.slow
@pytest.mark.parametrize("family", ["lognormal", "poisson-link-gamma"])
def test_a_dissected_mesh_gives_the_dense_result(family, monkeypatch):
    records = fishery(years=3, zeros=family != "lognormal")[0]
    options = {"family": family, "covariates": "sst + (1|vessel)", "knots": 60}
    dense = fitted(records, **options)
    monkeypatch.setattr("cpue._model.placement.DISSECTED_FROM", 0)
    monkeypatch.setattr("cpue._engine.ordering.UNDIVIDED_VERTICES", 20)
    dissected = fitted(records, **options)
    assert len(dissected._fit.solutions[0].point.problem.layout.cuts) > 3
    assert dissected.log_likelihood == pytest.approx(dense.log_likelihood, abs=1e-6)
    pd.testing.assert_frame_equal(dissected.index, dense.index, rtol=1e-4)
    pd.testing.assert_frame_equal(dissected.predict(), dense.predict(), rtol=1e-4)


def test_cross_products_taken_in_parts_give_the_same_fit(monkeypatch):
    records = fishery()[0].assign(w=lambda frame: 1 + frame.index % 3)
    options = {"method": "glm", "covariates": "sst + (1|vessel)", "weights": "w"}
    whole = cpuekit.standardize(records, **options)
    monkeypatch.setattr("cpue._engine.design.ROWS_AT_ONCE", 100)
    assert cpuekit.standardize(records, **options).log_likelihood == pytest.approx(whole.log_likelihood)
