import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import cpuekit
from tests.fishery import GRID, fishery


def removed(result):
    chosen = result.tables["selection"].query("chosen and round > 0")
    return set(zip(chosen["removed"], chosen["part"], strict=True))


@pytest.mark.parametrize("square", ["I(sst^2)", "I(sst**2)", "I(sst*sst)", "I((sst)^2L)", "I((sst - 1)^2)"])
def test_a_power_protects_its_variable_however_it_is_spelt(records, square):
    result = cpuekit.standardize(records, method="glm", covariates=f"sst + {square}", select=True)
    assert "sst" not in set(result.tables["selection"].query("round == 1")["removed"])


def test_bic_is_that_of_least_squares_and_drops_a_term_that_aic_keeps(records):
    frame = records.assign(response=np.log(records["catch"] / records["effort"]))
    plain = smf.ols("response ~ C(year) + sst", frame).fit()
    # Its squared correlation with the residuals gives a deviance near 4: over AIC's 2, and under log(600).
    noise = smf.ols("e ~ r", frame.assign(e=np.sin(np.arange(600.0)), r=plain.resid)).fit().resid
    frame["weak"] = noise / noise.std() + np.sqrt(4 / 600) * plain.resid / plain.resid.std()
    by_aic, by_bic = (
        cpuekit.standardize(frame, method="glm", covariates="sst + weak", select=True, select_by=name)
        for name in ("aic", "bic")
    )
    assert (removed(by_aic), removed(by_bic)) == (set(), {("weak", "")})
    change = by_bic.tables["selection"].query("removed == 'weak'")["delta_bic"].item()
    assert change == pytest.approx(
        plain.bic - smf.ols("response ~ C(year) + sst + weak", frame).fit().bic, abs=0.01
    )


def test_each_part_keeps_its_own_true_term(records):
    rng = np.random.default_rng(2)
    depth = rng.normal(size=len(records))
    frame = records.assign(depth=depth, catch=records["catch"] * (rng.random(len(depth)) < expit(1 + depth)))
    result = cpuekit.standardize(
        frame, method="glm", covariates="sst + depth", select_by="bic", select_parts=True
    )
    assert removed(result) == {("sst", "encounter"), ("depth", "positive")}
    alone = cpuekit.standardize(frame, method="glm", covariates="sst", encounter_covariates="depth")
    np.testing.assert_allclose(result.index["index"], alone.index["index"], rtol=1e-4)


def test_a_field_that_is_not_there_is_dropped(tmp_path):
    records = fishery(years=4, spatial=0.8, yearly=0)[0]
    options = {"grid": GRID, "knots": 30, "covariates": "(1|vessel)", "separate_ranges": True}
    result = cpuekit.standardize(records, select_by="bic", select_fields=True, **options)
    assert removed(result) == {("yearly fields", "")}
    result.save(tmp_path / "fit.cpuekit")
    assert cpuekit.load_fit(tmp_path / "fit.cpuekit").log_likelihood == pytest.approx(result.log_likelihood)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"select_parts": True}, "two parts"),
        ({"select_fields": True}, "--select-fields does not apply to --method glm"),
        ({"select_by": "bci"}, "Did you mean 'bic'"),
    ],
)
def test_a_selection_that_cannot_be_made_is_refused(records, options, words):
    with pytest.raises(cpuekit.InputError, match=words):
        cpuekit.standardize(records, method="glm", covariates="sst", **options)
