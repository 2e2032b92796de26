import json
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import linalg, stats

import cpuekit
from cpue._common.options import declared
from cpue._model.term_priors import BoundBlocks
from cpue._options.commands import COMPARE, STANDARDIZE, StandardizeOptions
from tests.browser import check_report

QUICK = {"folds": 3, "repeats": 1, "workers": 1}
CRITERIA = ["delta_aic", "delta_bic", "delta_conditional_aic"]


def glm(**options):
    return {"method": "glm", **options}


@pytest.fixture(scope="module")
def gamma():
    """Simulated: a gamma that is quadratic in sst, with trips that differ."""
    rng, count = np.random.default_rng(0), 1200
    trip, sst = np.arange(count) // 10, rng.normal(size=count)
    mean = np.exp(0.1 * (trip % 6) + 0.4 * sst - 0.2 * sst**2 + rng.normal(0, 0.4, 120)[trip])
    columns = {
        "year": 2000 + trip % 6,
        "trip": trip,
        "sst": sst,
        "noise": rng.normal(size=count),
        "effort": 1.0,
    }
    places = {"lon": rng.uniform(150, 158, count), "lat": rng.uniform(30, 36, count)}
    return pd.DataFrame(columns | places).assign(catch=mean * rng.gamma(2, 0.5, count))


TRUTH = "sst + I(sst^2) + (1|trip)"
CANDIDATES = {
    "straight": glm(family="gamma", covariates="sst + (1|trip)"),
    "lognormal": glm(covariates=TRUTH),
    "true": glm(family="gamma", covariates=TRUTH),
    "no trips": glm(family="gamma", covariates="sst + I(sst^2)"),
}


def test_every_option_of_a_model_is_an_option_of_compare():
    """A new option of the model belongs in ModelOptions or ModelInputs, where both commands find it."""
    assert set(declared(*STANDARDIZE)) - set(declared(*COMPARE)) == {
        *("method", "category", "peels", "knot_sensitivity"),
        *(name for name in declared(StandardizeOptions) if name.startswith("select")),
    }


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["random", "trip", "block", "year"])
def test_the_true_formula_and_family_are_chosen(gamma, kind):
    result = cpuekit.compare(gamma, models=CANDIDATES, cross_validation=kind, **QUICK)
    table = result.table.set_index("model")
    assert set(table[CRITERIA].idxmin()) == {"true"}
    # Held-out trips have no estimate of their own, so only the formula and the family are at stake there.
    assert table["cv_log_density"].drop("no trips").idxmax() == "true"
    assert "The best model is true by AIC" in repr(result)


def test_aic_and_bic_differ_as_those_of_least_squares(records):
    result = cpuekit.compare(
        records, models={"year": glm(), "sst": glm(covariates="sst")}, repeats=0, workers=1
    )
    frame = records.assign(response=np.log(records["catch"] / records["effort"]))
    plain, full = (smf.ols(f"response ~ C(year){more}", frame).fit() for more in ("", " + sst"))
    assert result.table.loc[0, CRITERIA[:2]].tolist() == pytest.approx(
        [plain.aic - full.aic, plain.bic - full.bic]
    )
    alone = cpuekit.standardize(records, **glm(covariates="sst"))
    pd.testing.assert_frame_equal(result.results["sst"].index, alone.index)


@pytest.mark.parametrize(
    ("other", "blank", "words"),
    [
        (glm(family="negbin"), [*CRITERIA, "delta_cv_log_density"], "counts"),
        (glm(family="binomial"), [*CRITERIA, "delta_cv_log_density", "cv_r2"], "whether there was a catch"),
        (glm(weights="weight"), CRITERIA, "different weights"),
        (glm(encounter_weights="1/n"), CRITERIA, "different weights"),
        (glm(reml=True), CRITERIA[:2], "REML"),
        (
            {"method": "preferential", "knots": 6, "spatiotemporal": "off"},
            CRITERIA[:2],
            "where the fleet fished",
        ),
    ],
)
def test_other_likelihoods_are_not_ranked(records, other, blank, words):
    counts = records.assign(catch=records["catch"].round(), weight=[0.5, 1.5] * 300)
    models = {"plain": glm(), "gamma": glm(family="delta-gamma"), "other": other}
    result = cpuekit.compare(counts, models=models, **QUICK | {"folds": 2})
    table = result.table.set_index("model")[[*CRITERIA, "delta_cv_log_density", "cv_r2"]]
    assert table.columns[table.loc["other"].isna()].tolist() == blank
    assert table.loc[["plain", "gamma"]].notna().all(axis=None)
    assert any(words in warning and "plain, gamma against other" in warning for warning in result.warnings)


def test_the_finding_names_each_doubtful_model_and_a_lead_that_is_too_small(gamma):
    skewed = gamma.assign(catch=np.random.default_rng(0).gamma(0.3, 1, len(gamma)))
    models = {"a": glm(), "b": glm(covariates="sst"), "gamma": glm(family="gamma")}
    result = cpuekit.compare(skewed, models=models, **QUICK)
    assert any(own.startswith("The index may be misleading for a, b.") for own in result._finding)
    assert re.search(r"held-out R² \([^)]*too little to decide", repr(result))


def test_reml_ranks_only_models_with_the_same_fixed_terms(gamma):
    models = {"a": glm(), "b": glm(covariates="(1|trip)"), "c": glm(covariates="sst + (1|trip)")}
    table = cpuekit.compare(gamma, models=models, reml=True, repeats=0, workers=1).table
    assert table["delta_aic"].isna().tolist() == [False, False, True]


def test_a_record_that_one_model_cannot_use_is_dropped_for_all(records):
    gaps = records.assign(sst=records["sst"].mask(records.index < 40))
    models = {"plain": glm(), "sst": glm(covariates="sst")}
    result = cpuekit.compare(gaps, models=models, repeats=0, workers=1)
    pd.testing.assert_frame_equal(
        result.table, cpuekit.compare(records[40:], models=models, repeats=0, workers=1).table
    )
    assert result.tables["dropped"]["reason"].tolist() == ["missing sst (model sst)"] * 40
    assert "all leave out the 40 of 600" in result.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        'method = "glm"\n[a]\n[b]\ncovariates = "sst"\ngrid = "grid.csv"',
        'format = 1\n[models.a]\nmethod = "glm"\n[models.b]\nmethod = "glm"\ncovariates = "sst"',
        'method = "glm"\n[[model]]\nname = "a"\n[[model]]\nname = "b"\ncovariates = "sst"\ntime-step = "year"',
    ],
)
def test_the_forms_of_a_file_of_models(records, tmp_path, text):
    (tmp_path / "models.toml").write_text(text, encoding="utf-8")
    records[["lon", "lat"]].drop_duplicates().to_csv(tmp_path / "grid.csv", index=False)
    result = cpuekit.compare(records, models=tmp_path / "models.toml", family="gamma", repeats=0, workers=1)
    assert result.table[["model", "family", "parameters"]].to_numpy().tolist() == [
        ["a", "gamma", 4],
        ["b", "gamma", 5],
    ]


@pytest.mark.parametrize(
    ("models", "options", "words"),
    [
        ({}, {}, "no models"),
        ({"a": {"covariate": "sst"}}, {}, "model 'a'.*Did you mean 'covariates'"),
        ({"a": {"where": "sst > 0"}}, {}, "same records"),
        ({"a": {"select": True}}, {}, "Give it to `standardize`"),
        ({"a": {"family": "gama"}}, {}, "Did you mean 'gamma'"),
        ({"a": {"method": "nominal"}}, {}, "no likelihood"),
        ({"a": glm(knots=20)}, {}, "knots.* does not apply"),
        ({"a": glm()}, {"knots": 20}, "none of the models"),
        ({"a": glm(covariates="depth")}, {}, "Model 'a'.*depth"),
        ({"a": glm()}, {"methods": "spde"}, "--methods does not apply"),
        ({"a": glm()}, {"cross_validation": "trip"}, "no column 'trip'"),
        ({"a": glm()}, {"cross_validation": "year"}, "3 in all"),
        ("lacking.toml", {}, "no file of models"),
    ],
)
def test_bad_models_are_refused(records, models, options, words):
    with pytest.raises(cpuekit.InputError, match=words):
        cpuekit.compare(records, models=models, workers=1, **options)


@pytest.mark.parametrize("models", ['models = "models.toml"', '[compare.mine.models.a]\ngrid = "grid.csv"'])
def test_a_study_runs_again_when_a_file_of_a_model_changes(records, tmp_path, models):
    records.to_csv(tmp_path / "simulated.csv", index=False)
    (tmp_path / "models.toml").write_text('[a]\ngrid = "grid.csv"', encoding="utf-8")
    step = 'format = 1\n[compare.mine]\nlogbook = "simulated.csv"\nknots = 6\nrepeats = 0\n'
    (tmp_path / "study.toml").write_text(step + models, encoding="utf-8")
    totals = []
    for area in (1, 2):
        records[["lon", "lat"]].drop_duplicates().assign(area_km2=area).to_csv(
            tmp_path / "grid.csv", index=False
        )
        out = cpuekit.run_study(tmp_path / "study.toml", report=False, workers=1).out
        totals.append(pd.read_csv(out / "mine/indices.csv")["total"][0])
    assert totals[1] == pytest.approx(2 * totals[0])


@pytest.mark.slow
def test_the_command_writes_a_report(gamma, cli, tmp_path):
    gamma.to_csv(tmp_path / "simulated.csv", index=False)
    text = '[glm]\nmethod = "glm"\n[strata]\nmethod = "adhoc"\n[counts]\nmethod = "glm"\nfamily = "negbin"'
    (tmp_path / "models.toml").write_text(text, encoding="utf-8")
    options = "--models models.toml --covariates sst --trip trip --repeats 1 --workers 1 --out out"
    done = cli("compare", "simulated.csv", *options.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    options = json.loads((tmp_path / "out/fit.json").read_text(encoding="utf-8"))["options"]
    assert (options["models"]["counts"]["covariates"], options["cross_validation"]) == ("sst", "trip")
    check_report(tmp_path / "out/report.html")


@pytest.mark.parametrize("formula", ["te(sst, depth, k=4)", "sst + (sst|vessel)"])
def test_the_conditional_aic_counts_a_term_with_several_variances(formula):
    """Against the dense covariance of the records, which must also give the fit's likelihood."""
    rng, count = np.random.default_rng(0), 300
    (sst, depth), vessel = rng.uniform(-2, 2, (2, count)), rng.integers(15, size=count)
    power, slope = rng.normal(0, 0.4, (2, 15))[:, vessel]
    logs = np.sin(sst + depth) + power + slope * sst + rng.normal(0, 0.3, count)
    columns = {"year": 2000 + np.arange(count) % 3, "sst": sst, "depth": depth, "vessel": vessel}
    records = pd.DataFrame(columns).assign(catch=np.exp(logs), effort=1.0)
    result = cpuekit.compare(records, models={"a": glm(covariates=formula)}, repeats=0, workers=1)
    fit = result.results["a"]._fit
    solution, (design,) = fit.solutions[0], fit.designs(fit.setup.records)
    (prior,) = (own for own in solution.point.parts if isinstance(own, BoundBlocks))
    basis = design.times(np.eye(len(solution.x)))[:, prior.columns.ravel()]
    covariance = basis @ np.linalg.solve(linalg.block_diag(*prior.precision), basis.T)
    sd = result.results["a"].parameters.set_index("parameter")["estimate"]["phi"]
    total, residuals = covariance + sd**2 * np.eye(count), logs + sd**2 / 2 - fit.record_eta[0]
    marginal = stats.multivariate_normal.logpdf(
        residuals + basis @ solution.x[prior.columns.ravel()], cov=total
    )
    assert fit.log_likelihood == pytest.approx(marginal - logs.sum())
    smoothed = np.trace(np.linalg.solve(total, covariance))
    conditional = stats.norm.logpdf(residuals, scale=sd).sum() - logs.sum()
    assert smoothed > 2
    assert result.table["conditional_aic"][0] == pytest.approx(
        2 * (fit.parameter_count + smoothed - conditional)
    )
