"""Indices by quarter or month, and fixed or random effects of time."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import cpue
from cpue._common.errors import InputError
from cpue._common.tables.series import read_indices
from tests.fishery import GRID, fishery

COLUMNS = ["index", "se_log", "lower", "upper", "total", "total_se_log"]


def quarters(seed=0, steps=12, each=40, **options):
    """Records whose `number` counts the quarters from the first of 2001."""
    records = fishery(seed, years=steps, each=each, **options)[0].drop(columns="cell_number")
    number = records["year"] - 2001
    return records.assign(
        number=number, year=2001 + number // 4, month=number % 4 * 3 + 1 + records["month"] % 3
    )


def glm(records, **options):
    return cpue.standardize(records, **{"method": "glm", "grid": GRID, "time_step": "quarter", **options})


def halves():
    import geopandas
    from shapely import box

    shapes = [box(-30, -30, 275, 600), box(275, -30, 600, 600)]
    return geopandas.GeoDataFrame({"name": ["west", "east"]}, geometry=shapes)


@pytest.mark.parametrize(
    "options",
    [
        {"knots": 12, "covariates": "sst + (1|vessel)", "spatiotemporal": "rw"},
        {"method": "adhoc", "strata": "x=275", "family": "gamma"},
        {"method": "glm", "family": "delta-lognormal", "covariates": "sst"},
        {"method": "glm", "family": "poisson-link-gamma"},
    ],
    ids=["fields", "strata", "delta", "poisson-link"],
)
def test_the_quarterly_index_is_that_of_numbering_the_quarters_as_years(options):
    records = quarters(zeros="family" in options and "-" in options["family"])
    records = records[~records["number"].isin([0, 6])]
    if (records["catch"] == 0).any():  # one quarter has no catch, and another has no zero
        records.loc[records["number"] == 3, "catch"] = 0
        records = records[(records["number"] != 9) | (records["catch"] > 0)]
    options = {**options, "grid": GRID, "regions": halves()}
    ours = cpue.standardize(records, time_step="quarter", time_effects="step", **options).tables
    numbered = cpue.standardize(records.assign(year=2001 + records["number"]), **options).tables
    for by_step, by_year in (("index_by_step", "index"), ("index_by_step_by_region", "index_by_region")):
        np.testing.assert_allclose(ours[by_step][COLUMNS], numbered[by_year][COLUMNS], rtol=1e-4)
    np.testing.assert_allclose(
        ours["index_by_step_covariance"].iloc[:, 2:], numbered["index_covariance"].iloc[:, 1:], atol=1e-6
    )
    assert list(ours["index"]["index"].isna()) == [True, True, False]
    assert ours["index"]["total"][2] == pytest.approx(ours["index_by_step"]["total"][-4:].mean())


@pytest.mark.parametrize("structure", ["iid", "rw", "ar1"])
def test_random_time_effects_are_one_multivariate_normal(structure):
    records = quarters(2, steps=15, each=12, spatial=0, yearly=0)
    records = records[(records["year"] != 2002) & (records["number"] % 4 != 1)]
    records["catch"] *= np.exp(np.sin(records["number"] / 2))
    result = glm(records, time_effects=structure, years_ahead=1)
    steps, values = result.tables["index_by_step"], result.parameters.set_index("parameter")["estimate"]
    times = (4 * (steps["year"] - 2001) + steps["quarter"] - 1).to_numpy()
    assert list(times) == [time for time in range(20) if time % 4 != 1]
    assert list(steps["predicted"]) == [time not in set(records["number"]) for time in times]

    shapes = {"iid": np.eye(len(times)), "rw": 1 + np.minimum.outer(times, times)}
    shapes["ar1"] = values.get("rho_T", 0) ** np.abs(times[:, None] - times)
    prior, phi = values["sigma_T"] ** 2 * shapes[structure], values["phi"]
    design = (records["number"].to_numpy()[:, None] == times).astype(float)
    means = np.c_[np.ones(len(times)), times % 4 == 2, times % 4 == 3] @ result.coefficients["estimate"]
    y = np.log(records["catch"] / records["effort"]) + phi**2 / 2
    marginal = design @ prior @ design.T + phi**2 * np.eye(len(y))
    expected = multivariate_normal(design @ means, marginal).logpdf(y) - np.log(records["catch"]).sum()
    assert result.log_likelihood == pytest.approx(expected, abs=1e-6)
    gain = prior @ design.T @ np.linalg.inv(marginal)
    effects, variances = gain @ (y - design @ means), (prior - gain @ design @ prior).diagonal()
    totals = GRID["area"].sum() * np.exp(means + effects) * (1 + variances / 2)
    np.testing.assert_allclose(steps["total"], totals, rtol=1e-6)
    assert (steps["total_se_log"] > np.sqrt(variances)).all()
    assert list(result.index["predicted"]) == [False, True, False, True, True]
    assert result.index["index"][result.index["records"] > 0].mean() == pytest.approx(1)


@pytest.fixture(scope="module")
def with_a_gap():
    records = fishery(3, years=7, each=40)[0]
    records = records[(records["year"] != 2004) & ((records["year"] < 2007) | (records["month"] < 7))]
    return cpue.standardize(records, grid=GRID, knots=10, time_effects="iid", spatiotemporal="ar1")


def test_an_unsampled_year_and_an_unfinished_one_are_marked(with_a_gap):
    index = with_a_gap.index.set_index("year")
    assert list(index.index[index["predicted"]]) == [2004, 2007]
    assert index["se_log"].idxmax() == 2004
    assert any("2004, 2007 is wholly or partly predicted" in warning for warning in with_a_gap.warnings)
    assert not any("no index" in warning for warning in with_a_gap.warnings)
    assert len(with_a_gap.predict(years=[2004])) == len(GRID)


def test_an_assessment_does_not_take_a_prediction_for_an_observation(with_a_gap, tmp_path):
    with_a_gap.write(tmp_path, report=False, save_fit=True)
    (read,) = read_indices(tmp_path / "index.csv")
    direct = with_a_gap._as_index()
    assert list(read.years) == list(direct.years) == [2001, 2002, 2003, 2005, 2006, 2007]
    np.testing.assert_allclose(read.covariance, direct.covariance, rtol=1e-4)
    pd.testing.assert_frame_equal(cpue.load_fit(tmp_path / "fit.cpuekit").index, with_a_gap.index, rtol=1e-3)


def test_steps_of_a_fishing_year_carry_their_calendar_year():
    result = glm(cpue.read_logbook(quarters(), year_start=7), time_effects="step")
    first = result.tables["index_by_step"].iloc[:3]
    assert first[["year", "quarter", "calendar_year"]].to_numpy().tolist() == [
        [2000, 1, 2001],
        [2000, 2, 2001],
        [2001, 3, 2001],
    ]
    assert list(result._as_step_index().years) == [2001] * 4 + [2002] * 4 + [2003] * 4


def test_an_annual_covariate_predicts_a_year_without_records():
    records = fishery(4, years=8, each=30, spatial=0, yearly=0)[0].query("year != 2004")
    annual = pd.DataFrame({"year": range(2001, 2009), "soi": [0.3, -1, 0.5, 2, -0.4, 1, 0.1, -0.7]})
    records["catch"] *= np.exp(records["year"].map(annual.set_index("year")["soi"]))
    result = glm(records, time_step="year", time_effects="iid", density="soi", annual=annual)
    assert result.index.set_index("year")["index"].idxmax() == 2004
    np.testing.assert_allclose(result.predict(GRID)["density"], result.predict()["density"])


def test_a_density_term_of_the_season_adds_nothing_to_step_effects():
    plain = glm(quarters(), time_effects="step")
    both = glm(quarters(), time_effects="step", density="factor(quarter)")
    np.testing.assert_allclose(both.index[COLUMNS], plain.index[COLUMNS])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"years_ahead": 1}, "needs random effects of time"),
        ({"time_effects": "rw", "time_step": "year"}, "at least 4 time steps"),
        ({"time_effects": "ar1", "covariates": "factor(year):vessel"}, "a fixed effect for each year"),
        ({"time_effects": "step", "covariates": "factor(month)"}, "confounded with year:quarter"),
        ({"time_effects": "step", "method": "nominal", "grid": None, "time_step": "year"}, "does not apply"),
    ],
)
def test_what_the_time_effects_cannot_do_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        glm(quarters(), **options)


@pytest.mark.slow
@pytest.mark.parametrize("effects", ["step", "ar1"])
def test_the_report_shows_the_steps(effects, tmp_path):
    records = quarters().query("number not in (1, 5, 11)")  # under step effects no year is complete
    result = glm(records, time_effects=effects, regions=halves())
    result.write(tmp_path)
    assert result.converged
    assert "index_by_step_by_region.csv" in (tmp_path / "report.html").read_text(encoding="utf-8")
    labels = [text.get_text() for text in result.plot.index_by_step().legends[0].get_texts()]
    assert ("Predicted" in labels) == (effects == "ar1")
