import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import cpuekit
from cpue._model.goodness import conditional_r2
from cpue._review.comparison.influence import joined_influences
from cpue._review.comparison.normality import normality_table
from cpue._review.comparison.terms import p_value, term_tables


def fit(records, **options):
    return cpuekit.standardize(records, method="adhoc", **options)._fit


def tables_of(fit):
    return term_tables({"adhoc": fit}, joined_influences({"adhoc": fit}), map)


def test_tests_match_statsmodels(records):
    frame = records.assign(zone=np.where(records["lon"] > 154, "E", "W"))
    frame["catch"] *= np.exp(0.5 * (frame["zone"] == "E") * (frame["year"] == 2001))
    gains, tests = tables_of(own := fit(frame, strata="zone", covariates="sst + I(sst^2)"))
    frame = frame.assign(
        response=np.log(frame["catch"] / frame["effort"]), cell=frame["zone"] + frame["year"].astype(str)
    )

    def mixed(terms):
        return (
            smf.mixedlm(f"response ~ C(year) + {terms}", frame, groups="cell")
            .fit(reml=False, method="nm")
            .llf
        )

    full = mixed("zone + sst + I(sst**2)")
    reduced = {
        "sst + I(sst^2)": mixed("zone"),
        "stratum": mixed("sst + I(sst**2)"),
        "(1|year:stratum)": smf.ols("response ~ C(year) + zone + sst + I(sst**2)", frame).fit().llf,
    }
    tests = tests.set_index("removed").drop("none")
    assert tests["statistic"].to_dict() == pytest.approx(
        {k: 2 * (full - v) for k, v in reduced.items()}, abs=0.01
    )
    assert tests["df"].tolist() == [2, 1, 1]

    assert gains["term"].tolist() == ["year", *reduced]
    assert gains["conditional_r2_gain"].sum() == pytest.approx(conditional_r2(own)["catch"])
    assert gains["conditional_r2_gain"][0] == pytest.approx(
        smf.ols("response ~ C(year)", frame).fit().rsquared, rel=0.01
    )
    assert gains["overall_influence"].notna().tolist() == [False, True, True, True]


def test_a_main_effect_is_not_tested_under_its_interaction(records):
    tests = tables_of(fit(records.assign(gear=["a", "b"] * 300), covariates="gear * sst"))[1]
    assert tests["removed"].tolist() == ["none", "gear:sst", "stratum", "(1|year:stratum)"]


def test_a_variance_is_tested_on_its_bound():
    assert p_value(2.706, 1, is_variance=True) == pytest.approx(0.05, abs=1e-4)
    assert p_value(5.991, 2, is_variance=False) == pytest.approx(0.05, abs=1e-4)
    assert p_value(0.0, 1, is_variance=True) == 1


@pytest.mark.parametrize("is_normal", [True, False])
def test_two_classes_of_vessel_are_not_normal(records, is_normal):
    vessel = np.arange(600) % 60
    power = stats.norm.ppf((vessel + 0.5) / 60) if is_normal else 2.0 * (vessel % 2)
    frame = records.assign(vessel=vessel, catch=records["catch"] * np.exp(power))
    table = normality_table({"adhoc": fit(frame, covariates="(1|vessel)")}).set_index("term")
    assert table.loc["(1|vessel)", "levels"] == 60
    assert (table.loc["(1|vessel)", "p_value"] > 0.05) == is_normal
