import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import cpuekit
from cpue._derived.effect_curves import effect_curves, varying_slopes
from cpue._engine.spde import Spde
from tests.fishery import fishery

RECORDS = fishery(years=3, spatial=0, yearly=0)[0]


def curves_of(records, covariates, **options):
    return effect_curves(cpuekit.standardize(records, method="glm", covariates=covariates, **options)._fit)


def least_squares(formula, changes):
    """The centred effects and their ML standard errors, where `changes` holds every variable of the term."""
    changed = [RECORDS.assign(**change) for change in changes]
    stacked = smf.ols(
        f"np.log(catch / effort) ~ C(year) + {formula}", pd.concat([RECORDS, *changed], ignore_index=True)
    )
    means = stacked.exog.reshape(len(changes) + 1, len(RECORDS), -1).mean(axis=1)
    model, contrasts = (
        sm.OLS(stacked.endog[: len(RECORDS)], stacked.exog[: len(RECORDS)]).fit(),
        means[1:] - means[0],
    )
    covariance = model.cov_params() * model.df_resid / model.nobs
    return contrasts @ model.params, np.sqrt(np.diag(contrasts @ covariance @ contrasts.T))


def assert_matches(table, expected):
    assert table["effect"].to_numpy() == pytest.approx(expected[0], abs=1e-6)
    assert ((table["upper"] - table["effect"]) / 1.959964).to_numpy() == pytest.approx(expected[1], rel=1e-3)


def test_a_parabola_and_a_factor_match_least_squares():
    sst, vessel = curves_of(RECORDS, "sst + I(sst^2) + vessel")
    assert (sst.terms, sst.levels, vessel.levels) == (("sst", "I(sst^2)"), 0, 8)
    assert sst.table["value"].iloc[[0, -1]].tolist() == [RECORDS["sst"].min(), RECORDS["sst"].max()]
    formula = "sst + I(sst**2) + vessel"
    assert_matches(sst.table[::10], least_squares(formula, [{"sst": v} for v in sst.table["value"][::10]]))
    assert_matches(vessel.table, least_squares(formula, [{"vessel": v} for v in vessel.table["value"]]))


def test_an_interaction_has_a_line_for_each_level_with_its_main_effects():
    (curve,) = curves_of(RECORDS, "sst * vessel")
    table = curve.table[::37]
    changes = [{"sst": row.value, "vessel": row.line.removeprefix("vessel ")} for row in table.itertuples()]
    assert curve.table["line"].nunique() == 8
    assert_matches(table, least_squares("sst * vessel", changes))


def test_a_smooth_follows_the_true_curve():
    wave = np.sin(RECORDS["sst"])
    smooth, _ = curves_of(RECORDS.assign(catch=RECORDS["catch"] * np.exp(wave)), "s(sst) + (1|vessel)")
    table = smooth.table[smooth.table["value"].between(11, 17)]
    truth = np.sin(table["value"]) - wave.mean() + 0.1 * (table["value"] - RECORDS["sst"].mean())
    assert np.abs(table["effect"] - truth).max() < 0.15
    assert truth.between(table["lower"], table["upper"]).mean() > 0.8


@pytest.mark.parametrize(
    "formula",
    [
        "factor(floor(sst/4))",
        "sst:month",
        "factor(month) * vessel",
        "(1|year:vessel)",
        "poly(sst, 3)",
        "(1|month)",
    ],
)
def test_every_term_is_in_a_finite_curve(formula):
    (curve,) = curves_of(RECORDS, formula)
    assert curve.terms[-1].replace(":", " * ") == formula.replace(":", " * ")
    assert np.isfinite(curve.table[["effect", "lower", "upper"]]).all(axis=None)
    assert len(curve.table) > 1


def test_a_varying_slope_is_found_where_it_is():
    records = RECORDS.assign(anomaly=RECORDS["sst"] - 14)
    records["catch"] *= np.exp(records["anomaly"] * (records["x"] - 275) / 1000)
    fit = cpuekit.standardize(
        records, covariates="svc(anomaly) + (1|vessel)", spatiotemporal="off", knots=15
    )._fit
    (slope,) = varying_slopes(fit)
    truth = (slope.cells["x"] - 275) / 1000
    assert np.polyfit(truth, slope.cells["effect"], 1)[0] == pytest.approx(1, abs=0.15)
    assert truth.between(slope.cells["lower"], slope.cells["upper"]).mean() > 0.9


def test_a_varying_factor_has_a_field_for_each_level():
    """The likelihood is checked against the records' dense covariance, and the maps against the truth."""
    tilts = {"early": 1 / 400, "late": -1 / 200}
    records = RECORDS.assign(season=np.where(RECORDS["month"] < 7, "early", "late"))
    records["catch"] *= np.exp(records["season"].map(tilts) * (records["x"] - 275))
    options = {"spatial": False, "spatiotemporal": "off", "knots": 15}
    result = cpuekit.standardize(records, covariates="svc(season)", **options)
    mesh, value = result._fit.setup.mesh, result.parameters.set_index("parameter")["estimate"]
    spde = Spde(mesh.vertices, mesh.triangles)
    basis = np.zeros((len(records), spde.size))
    np.put_along_axis(basis, *mesh.locate(records[["x", "y"]].to_numpy()), axis=1)
    space = basis @ np.linalg.inv(spde.matrix(spde.values(np.log(value["range"]))).toarray()) @ basis.T
    total = value["phi"] ** 2 * np.eye(len(records))
    for level in tilts:
        sds = value[f"sd_svc(season):{level}"] * (records["season"] == level).to_numpy()
        total += space * np.outer(sds, sds)
    fixed = np.column_stack([pd.get_dummies(records["year"]), records["season"] == "late"]).astype(float)
    residuals = sm.GLS(np.log(records["catch"] / records["effort"]), fixed, total).fit().resid
    expected = stats.multivariate_normal.logpdf(residuals, cov=total) - np.log(records["catch"]).sum()
    assert result.log_likelihood == pytest.approx(expected, abs=1e-6)

    slopes = {slope.term: slope.cells for slope in varying_slopes(result._fit)}
    assert list(slopes) == ["svc(season):early", "svc(season):late"]
    for cells, tilt in zip(slopes.values(), tilts.values(), strict=True):
        assert np.polyfit(cells["x"], cells["effect"], 1)[0] == pytest.approx(tilt, rel=0.3)


@pytest.mark.parametrize("time_effects", ["year", "step"])
def test_seasonal_fields_leave_the_means_to_the_time_effects_if_those_have_them(time_effects):
    options = {"time_step": "quarter", "time_effects": time_effects, "spatiotemporal": "off", "knots": 8}
    result = cpuekit.standardize(RECORDS, density="svc(factor(quarter))", **options)
    assert len(result.coefficients) == {"year": 3 + 3, "step": 3 * 4}[time_effects]
    assert result.parameters["parameter"].str.startswith("sd_svc").sum() == 4
    assert np.isfinite(result.index["se_log"]).all()
