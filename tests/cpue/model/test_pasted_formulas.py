"""A formula in the file's own names, or pasted whole from R, reaches the model."""

import pandas as pd
import pytest

import cpue
from tests.fishery import GRID, fishery

RECORDS = fishery(years=3, each=80)[0].rename(columns={"month": "Month", "effort": "Hooks"})
RECORDS["YQ"] = RECORDS["year"] + (RECORDS["Month"] - 1) // 3 / 4
BY_STEP = {"time_step": "quarter", "time_effects": "step"}


def glm(covariates, **options):
    logbook = cpue.read_logbook(RECORDS, effort="Hooks")
    return cpue.standardize(logbook, method="glm", grid=GRID, covariates=covariates, **options)


@pytest.mark.parametrize(
    ("pasted", "plain", "options"),
    [
        ("factor(Month) + SST", "factor(month) + sst", {"at": "Month=3"}),
        ("catch ~ 0 + factor(Year) + sst + offset(log(Hooks))", "sst", {}),
        ("log(cpue) ~ factor(YQ) + s(vessel, bs='re')", "(1|vessel)", BY_STEP),
        ("log(cpue) ~ factor(year) * factor(quarter) + sst", "sst", BY_STEP),
    ],
)
def test_it_gives_the_index_of_its_plain_form(pasted, plain, options):
    pd.testing.assert_frame_equal(glm(pasted, **options).index, glm(plain, **options).index)


def test_an_approximated_basis_is_named_in_the_warnings():
    assert any("approximates" in warning for warning in glm("log(cpue) ~ year + s(sst)").warnings)
    assert any("approximates" in warning for warning in glm("s(sst) + te(sst, Month)").warnings)
