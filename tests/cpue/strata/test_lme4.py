import json

import numpy as np
import pandas as pd
import pytest

import cpuekit
from cpue._model.goodness import conditional_r2, effective_parameters


@pytest.fixture(scope="module")
def logbook(shared):
    return cpuekit.read_logbook(shared / "reference/saury-lognormal/records.csv.gz", x="x", y="y")


@pytest.mark.parametrize("criterion", ["ml", "reml"])
def test_matches_lme4(shared, logbook, criterion):
    expected = json.loads((shared / "reference/saury-strata/expected.json").read_text())[criterion]
    result = cpuekit.standardize(
        logbook,
        method="adhoc",
        strata="x=0;y=0",
        covariates="z + I(z^2) + (1|vessel)",
        reml=criterion == "reml",
    )
    assert result.converged
    of_log_cpue = result.log_likelihood + np.log(logbook.records["catch"]).sum()
    assert of_log_cpue == pytest.approx(expected["log_likelihood_of_log_cpue"], abs=0.01)

    sd = result.parameters.set_index("parameter")["estimate"]
    ours = {"vessel": sd["sd_vessel"], "year:stratum": sd["sd_year:stratum"], "Residual": sd["phi"]}
    assert ours == pytest.approx(expected["sd"], rel=0.005)

    table = result.coefficients
    names = table["coefficient"].str.replace("factor(year)", "year")
    estimates = table["estimate"] - (table["term"] == "year") * sd["phi"] ** 2 / 2
    assert pd.Series(estimates.to_numpy(), names).to_dict() == pytest.approx(
        expected["coefficients"], abs=0.01
    )
    assert conditional_r2(result._fit)["catch"] == pytest.approx(expected["conditional_r2"], rel=0.005)
    if criterion == "reml":  # only then does H hold the fixed effects, as lme4's hat matrix does
        hat_trace = effective_parameters(result._fit) - 3  # less the variances
        assert hat_trace == pytest.approx(expected["effective_parameters"], rel=0.005)
