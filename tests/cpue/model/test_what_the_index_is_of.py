"""--average and --at, thin years, and redundant columns."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpue
from cpue._common.errors import InputError
from cpue._derived import density
from cpue._model.confounding import _independent
from cpue._model.standard import parse_at, parse_average
from tests.fishery import GRID, fishery

ONE_CELL = pd.DataFrame({"x": [275.0], "y": [275.0], "area": [1.0]})
BY_MONTH = "factor(month) + factor(year):factor(month)"


def glm(records, **options):
    return cpue.standardize(records, **{"method": "glm", "grid": ONE_CELL, **options})


@pytest.fixture(scope="module")
def moving():
    """A flat stock that comes later each year. November has the most records."""
    rng = np.random.default_rng(0)
    frame = fishery(years=4, each=200)[0]
    frame["month"] = rng.choice([9, 10, 11], len(frame), p=[0.25, 0.25, 0.5])
    frame["gear"] = rng.choice(["net", "trawl"], len(frame), p=[0.7, 0.3])
    share = np.exp((frame["month"] - 10) * (frame["year"] - 2002.5))
    share /= 1 + 2 * np.cosh(frame["year"] - 2002.5)
    mean = 30 * share * np.where(frame["gear"] == "net", 1, 2) * np.exp(0.1 * (frame["sst"] - 14))
    return frame.assign(effort=1.0, catch=rng.gamma(20, mean / 20))


def test_a_saturated_model_gives_the_weighted_means_of_its_cells(moving):
    cells = moving.groupby(["year", "month"])["catch"]
    means, counts = cells.mean().unstack(), cells.size().unstack()
    for options, weights in [
        ({}, [0, 0, 1]),
        ({"at": "Month=9"}, [1, 0, 0]),
        ({"average": "month"}, [1 / 3] * 3),
        ({"average": "month(9, 11)"}, [0.5, 0, 0.5]),
        ({"average": "month(9=2,10=6)"}, [0.25, 0.75, 0]),
        ({"average": {"month": {9: 0.25, 10: 0.75}}}, [0.25, 0.75, 0]),
    ]:
        result = glm(moving, family="gamma", covariates=BY_MONTH, **options)
        total, shape = means @ np.array(weights), result.parameters["estimate"].item()
        se_log = np.sqrt((means**2 / counts / shape) @ np.square(weights)) / total
        np.testing.assert_allclose(result.index["total"], total, rtol=1e-5)
        np.testing.assert_allclose(result.index["total_se_log"], se_log, rtol=1e-3)
        np.testing.assert_allclose(result.predict()[["density", "se_log"]], np.c_[total, se_log], rtol=1e-3)
        assert ("held-factor" in set(result.findings["check"])) == (not options)


@pytest.mark.parametrize(
    "formula", [BY_MONTH, "factor(month) + year:factor(month)", "month + factor(year):month"]
)
def test_a_held_factor_that_interacts_with_year_is_a_finding_with_its_size(moving, formula):
    held, averaged = (glm(moving, covariates=formula, average=own) for own in (None, "month"))
    finding = held.findings.set_index("check").loc["held-factor"]
    ratios = held.index["index"] / averaged.index["index"]
    assert finding["size"] == pytest.approx(ratios[np.log(ratios).abs().idxmax()] - 1)
    assert finding["rank"] == "serious"
    assert '--average "month"' in finding["remedy"]
    np.testing.assert_allclose(averaged.index["index"], 1, atol=0.15)


def test_the_finding_leaves_out_a_level_that_a_year_lacks(moving):
    result = glm(moving.query("year > 2001 or month > 9"), covariates=BY_MONTH)
    assert any('--average "month(10,11)"' in warning for warning in result.warnings)


def test_an_average_is_the_mean_of_the_indices_at_each_level(moving, monkeypatch):
    records = moving.assign(catch=moving["catch"].where(moving["catch"] > 6 * moving["sst"] % 5, 0))
    options = {"covariates": "gear + sst + factor(month) + (1|year:month)", "family": "delta-gamma"}
    at = [glm(records, at={"month": month, "gear": "Trawl", "sst": 12}, **options) for month in (9, 10, 11)]
    whole = glm(records, average="month", at="gear=trawl, sst=12", **options)
    np.testing.assert_allclose(whole.index["total"], np.mean([own.index["total"] for own in at], axis=0))
    truth = 20 * np.exp(-0.2)
    np.testing.assert_allclose(whole.index["total"], truth, rtol=0.15)
    monkeypatch.setattr(density, "ROWS_AT_ONCE", 2)
    in_batches = glm(records, average="month", at="gear=trawl, sst=12", **options)
    pd.testing.assert_frame_equal(in_batches.index, whole.index)
    np.testing.assert_allclose(in_batches.predict()["se_log"], whole.index["total_se_log"])


def test_areas_without_positions_take_weights_and_a_saved_fit_keeps_them(moving, tmp_path):
    records = moving.drop(columns=["x", "y"]).assign(area=np.where(moving["month"] == 11, "Tutuila", "Banks"))
    average = "area(Tutuila=0.89, Banks=0.11)"
    result = glm(records, grid=None, family="gamma", covariates="area + factor(year):area", average=average)
    means = records.groupby(["year", "area"])["catch"].mean().unstack()
    np.testing.assert_allclose(result.index["total"], means @ np.array([0.11, 0.89]), rtol=1e-5)
    result.save(tmp_path / "fit.cpuekit")
    pd.testing.assert_frame_equal(cpue.load_fit(tmp_path / "fit.cpuekit").index, result.index, rtol=1e-4)


def test_a_chosen_vessel_is_hidden_in_confidential_results(moving, tmp_path):
    records = moving.assign(vessel=moving["vessel"].str.replace("V", "77001"))
    glm(records, covariates="(1|vessel)", at="vessel=770013").write(tmp_path, report=False, confidential=True)
    assert json.loads((tmp_path / "fit.json").read_text())["options"]["at"] == {"vessel": "[hidden]"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"average": "mnoth"}, "names no column"),
        ({"average": "year"}, "holds no term"),
        ({"at": "vessel=V1"}, "holds no term"),
        ({"average": "sst"}, "takes factors"),
        ({"at": "gear=line"}, "No record has gear 'line'"),
        ({"at": "month=5"}, "No record has month '5'"),
        ({"at": "sst=warm"}, "takes a number"),
        ({"at": "gear"}, "no value"),
        ({"at": "gear=net,Gear=trawl"}, "twice"),
        ({"at": "gear=net", "average": "gear"}, "in both"),
        ({"average": "gear(net=1,trawl)"}, "Give every level a weight"),
        ({"average": "gear(net=-1,trawl=2)"}, "zero or more"),
        ({"average": "gear(net=0)"}, "every weight"),
        ({"average": "gear(net"}, "cannot read"),
        ({"average": 3}, "names of factors"),
    ],
    ids=str,
)
def test_a_standard_that_cannot_be_honoured_is_refused(moving, options, message):
    with pytest.raises(InputError, match=message):
        glm(moving, covariates="gear + sst + factor(month)", **options)


def test_a_value_beyond_the_records_draws_a_warning(moving):
    assert any("extrapolated" in warning for warning in glm(moving, covariates="sst", at="sst=40").warnings)


@given(st.text("ab1.=,()'\"` -", max_size=14))
def test_any_text_is_read_or_refused(text):
    for parse in (parse_at, parse_average):
        try:
            found = parse(text)
        except InputError:
            continue
        assert parse(found) == found


def test_levels_may_hold_commas_and_apostrophes():
    assert parse_at("port='Kesen, Miyagi', skipper=O'Neil") == {"port": "Kesen, Miyagi", "skipper": "O'Neil"}
    assert parse_average(["factor(month)", "size('(0,50]'=1)"]) == {"month": None, "size": {"(0,50]": 1.0}}


@pytest.mark.parametrize(("method", "count"), [("glm", 1), ("glm", 4), ("nominal", 1)])
def test_a_thin_year_changes_neither_the_other_years_nor_the_headline(method, count):
    records = fishery(5, each=60, spatial=0, yearly=0)[0]
    full, last = records.query("year < 2005"), records.query("year == 2005").head(count)
    both = cpue.standardize(pd.concat([full, last.assign(catch=last["catch"] * 40)]), method=method)
    alone = cpue.standardize(full, method=method).index
    np.testing.assert_allclose(both.index[["index", "nominal"]][:4], alone[["index", "nominal"]], rtol=1e-6)
    np.testing.assert_allclose(both.index["se_log"][:4], alone["se_log"], rtol=0.02)
    assert both.index["se_log"][4] > 2 * alone["se_log"].max()
    assert "In 2004 the index was" in " ".join(both._finding)
    assert any("leave out 2005" in warning for warning in both.warnings)


def test_years_that_are_all_small_all_set_the_scale():
    assert glm(fishery(each=4)[0]).index["index"].mean() == pytest.approx(1)


@pytest.mark.parametrize("family", ["negbin", "gamma", "poisson", "lognormal"])
def test_reml_does_not_inflate_a_thin_year(family):
    records = fishery(6, each=50, noise=0.9)[0]
    records = records.assign(effort=1.0, catch=np.ceil(records["catch"])).iloc[:-47]
    result = glm(records, family=family, reml=True)
    expected = records.groupby("year")["catch"].mean()
    if family == "lognormal":
        logs = np.log(records["catch"]).groupby(records["year"]).mean()
        expected = np.exp(logs + result.parameters["estimate"].item() ** 2 / 2)
    np.testing.assert_allclose(result.index["total"], expected, rtol=1e-5)


def test_reml_corrects_for_the_random_effects_as_ml_does():
    records = fishery(7, each=60)[0].iloc[:-57]
    options = {"grid": GRID, "knots": 10, "family": "gamma"}
    ml, reml = (cpue.standardize(records, reml=own, **options)._analysis.abundance for own in (False, True))
    # The variances differ a little between the two, and the correction is proportional to them.
    np.testing.assert_allclose(reml.correction - 1, ml.correction - 1, rtol=0.5)


@pytest.mark.parametrize(
    ("redundant", "same"),
    [
        ("gear + year:gear", "gear + I(year * (gear == 'trawl'))"),
        ("sst + kelvin", "sst"),
        ("sst + s(kelvin)", "s(kelvin)"),
        ("hooks + gear", "gear"),
        ("flag + vessel", "vessel"),
        ("flag/side", "flag"),
    ],
)
def test_redundant_columns_are_dropped(moving, redundant, same):
    flag = np.where(moving["vessel"] < "V4", "A", "B")
    records = moving.assign(kelvin=moving["sst"] + 273.15, hooks=100.0, flag=flag, side=np.char.lower(flag))
    ours, other = glm(records, covariates=redundant), glm(records, covariates=same)
    assert ours.log_likelihood == pytest.approx(other.log_likelihood)
    assert len(ours.coefficients) == len(other.coefficients)
    np.testing.assert_allclose(ours.index[["index", "se_log"]], other.index[["index", "se_log"]], rtol=1e-4)
    assert any("redundant" in warning for warning in ours.warnings)


def test_a_redundancy_that_changes_the_index_is_refused(moving):
    replaced = moving["vessel"] + np.where(moving["year"] < 2003, "", " II")
    with pytest.raises(InputError, match=r"vessel is confounded with year.*first in 2003"):
        glm(moving.assign(vessel=replaced), covariates="vessel")
    with pytest.raises(InputError, match="depends on which term"):
        glm(moving.assign(km=moving["x"]), density="easting", covariates="km", grid=GRID)


def test_the_independent_columns_are_those_that_raise_the_rank():
    rng = np.random.default_rng(0)
    columns, repeats = rng.normal(size=(600, 450)), [3, 199, 200, 201, 420]
    for place in repeats:
        columns[:, place] = columns[:, :place] @ rng.normal(size=place)
    columns /= np.linalg.norm(columns, axis=0)
    assert list(np.flatnonzero(~_independent(columns.T @ columns))) == repeats
