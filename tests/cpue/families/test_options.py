"""The families and the options of their parts, as a user meets them. Stored cases check their estimates."""

import json

import numpy as np
import pandas as pd
import pytest

import cpue
from cpue._common.errors import InputError
from cpue._model.weights import part_weights
from tests.fishery import GRID, fishery, in_degrees

RECORDS = fishery(zeros=True, years=4)[0]
RECORDS["fleet"] = np.where(RECORDS["vessel"] < "V3", "A", "B")
COUNTS = RECORDS.assign(catch=np.random.default_rng(0).poisson(RECORDS["catch"]))
AREA = GRID["area"].sum()


def glm(records, **options):
    return cpue.standardize(records, method="glm", grid=GRID, **options)


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "binomial", "range_prior": 100, "sd_prior": 2},
        {"family": "negbin1", "dispersion": "fleet", "weights": "1/n", "separate_ranges": True},
        {"family": "delta-negbin", "dispersion": "fleet", "encounter_spatiotemporal": "off"},
        {
            "family": "poisson-link-gengamma",
            "weights": "1/n",
            "encounter_weights": "none",
            "spatiotemporal": "off",
            "range_prior": 100,
        },
    ],
    ids=lambda options: options["family"],
)
def test_residuals_influence_and_the_saved_fit(options, tmp_path):
    records = COUNTS if "negbin" in options["family"] else RECORDS
    result = cpue.standardize(records, grid=GRID, knots=20, covariates="sst", **options)
    assert result.converged
    residuals = result.residuals()["residual"]
    assert abs(residuals.mean()) < 4 / np.sqrt(len(records))
    assert abs(residuals.std() - 1) < 4 / np.sqrt(2 * len(records))
    assert "sst" in set(result.tables["influence"]["term"])
    result.save(tmp_path / "fit.cpuekit")
    pd.testing.assert_frame_equal(cpue.load_fit(tmp_path / "fit.cpuekit").index, result.index, rtol=1e-3)


def test_the_binomial_total_is_the_area_times_the_share_of_records_with_a_catch():
    result = glm(RECORDS, family="binomial")
    shares = (RECORDS["catch"] > 0).groupby(RECORDS["year"]).mean()
    np.testing.assert_allclose(result.index["total"], AREA * shares, rtol=1e-5)
    np.testing.assert_allclose(result.index["nominal"], result.index["index"], rtol=1e-5)
    assert says(result, "changes much less than the stock")


def test_the_binomial_names_a_trend_in_effort_that_no_term_has():
    records = RECORDS.assign(effort=RECORDS["effort"] * (RECORDS["year"] - 2000))
    assert says(glm(records, family="binomial"), "add log(effort)")
    assert not says(glm(records, family="binomial", covariates="log(effort)"), "add log(effort)")


def test_a_hurdle_with_a_year_of_single_catches_gives_the_mean_catch():
    records = COUNTS.assign(
        effort=1, catch=COUNTS["catch"].mask((COUNTS["year"] == 2002) & (COUNTS["catch"] > 0), 1)
    )
    result = glm(records, family="delta-negbin")
    assert result.converged and says(result, "No catch is above 1 for year 2002")
    np.testing.assert_allclose(
        result.index["total"], AREA * records.groupby("year")["catch"].mean(), rtol=1e-4
    )
    assert np.isfinite(result.residuals()["residual"]).all()
    assert 0 < result._record()["deviance_explained"] < 1


def test_a_hurdle_fits_a_fleet_whose_catches_are_all_single():
    records = COUNTS.assign(catch=COUNTS["catch"].mask((COUNTS["fleet"] == "A") & (COUNTS["catch"] > 0), 1))
    options = {"family": "delta-negbin", "dispersion": "fleet", "covariates": "fleet"}
    result = glm(records, **options)
    assert result.converged and says(result, "fewer than 5 catches above 1 for fleet A")
    assert set(
        result.residuals().query("catch > 0").loc[lambda own: records["fleet"] == "A", "fitted"] <= 1
    ) == {True}


def test_the_hurdles_index_does_not_depend_on_the_unit_of_effort():
    first, second = (
        glm(COUNTS.assign(effort=COUNTS["effort"] * unit), family="delta-negbin") for unit in (1, 1000)
    )
    np.testing.assert_allclose(first.index["total"], 1000 * second.index["total"], rtol=1e-4)
    np.testing.assert_allclose(first.index["se_log"], second.index["se_log"], rtol=1e-3)


def test_with_a_dispersion_each_the_fleets_may_use_different_units():
    scaled = RECORDS.assign(catch=RECORDS["catch"] * np.where(RECORDS["fleet"] == "A", 1000, 1))
    first, second = (
        glm(own, family="tweedie", dispersion="fleet", covariates="fleet") for own in (RECORDS, scaled)
    )
    pd.testing.assert_frame_equal(
        first.index.drop(columns="nominal"), second.index.drop(columns="nominal"), rtol=1e-4
    )


@pytest.mark.parametrize("family", ["delta-lognormal", "poisson-link-gamma"])
def test_fleets_that_share_no_parameter_fit_as_they_do_apart(family):
    joint = glm(RECORDS, family=family, dispersion="fleet", covariates="factor(year):fleet")
    apart = {fleet: glm(own, family=family) for fleet, own in RECORDS.groupby("fleet")}
    assert joint.log_likelihood == pytest.approx(sum(own.log_likelihood for own in apart.values()), abs=1e-4)
    columns = ["total", "total_se_log"]
    pd.testing.assert_frame_equal(joint.index[columns], apart["B"].index[columns], rtol=1e-3)


def test_a_hurdles_density_has_the_dispersion_of_the_level_that_it_is_for():
    records = COUNTS.assign(effort=1.0)
    options = {"family": "delta-negbin", "dispersion": "fleet", "covariates": "factor(year):fleet"}
    apart = [glm(own, family="delta-negbin").index for _, own in records.groupby("fleet")]
    columns = ["total", "total_se_log"]
    pd.testing.assert_frame_equal(
        glm(records, at="fleet=A", **options).index[columns], apart[0][columns], rtol=1e-3
    )
    averaged = glm(records, average="fleet", **options).index
    np.testing.assert_allclose(averaged["total"], sum(own["total"] for own in apart) / 2, rtol=1e-4)
    variance = sum((own["total"] * own["total_se_log"] / 2) ** 2 for own in apart)
    np.testing.assert_allclose(averaged["total"] * averaged["total_se_log"], np.sqrt(variance), rtol=1e-3)


def test_a_confidential_fit_does_not_name_the_vessel_of_a_dispersion(tmp_path):
    numbered = RECORDS.assign(vessel=RECORDS["vessel"].str[1].astype(int) + 70)
    glm(numbered, dispersion="vessel").write(tmp_path, report=False, confidential=True)
    assert set(json.loads((tmp_path / "fit.json").read_text())["parameters"][1]) == {"phi[[hidden]]"}


@pytest.mark.parametrize("west", [150.0, 177.0])
def test_weights_of_one_over_n_give_each_cell_and_step_the_same_weight(west):
    records = in_degrees(RECORDS, west=west, south=-40)
    setup = cpue.standardize(
        records, method="glm", weights="1/n", weight_cell=2, time_step="quarter"
    )._fit.setup
    frame = setup.records
    groups = [frame["year"], frame["quarter"], frame["lon"] // 2, frame["lat"] // 2]
    for part, used in (("encounter", frame["catch"] >= 0), ("positive", frame["catch"] > 0)):
        weights = pd.Series(part_weights(setup, part), frame.index)[used]
        assert weights.mean() == pytest.approx(1)
        assert np.ptp(weights.groupby(groups).sum()) < 1e-9


def crowded(records):
    return pd.concat([records, *[records[records["x"] == 0]] * 20], ignore_index=True)


def test_very_unequal_weights_are_named():
    assert says(glm(crowded(RECORDS), weights="1/n"), "very unequal")
    assert not says(glm(RECORDS, weights="1/n"), "very unequal")


def test_errors_under_one_over_n_are_those_of_a_weighted_mean():
    records = crowded(RECORDS.query("catch > 0"))
    result = glm(records, weights="1/n")
    weights = 1 / records.groupby(["year", "x", "y"])["catch"].transform("size")
    sums = pd.DataFrame({"plain": weights, "squares": weights**2}).groupby(records["year"]).sum()
    phi = result.parameters["estimate"].item()
    # The second term is the variance of φ²/2, which takes the mean log to the log mean.
    expected = np.sqrt(phi**2 * sums["squares"] / sums["plain"] ** 2 + phi**4 / (2 * len(records)))
    np.testing.assert_allclose(result.index["total_se_log"], expected, rtol=1e-3)
    np.testing.assert_allclose(result.coefficients["se"], expected, rtol=1e-3)
    np.testing.assert_allclose(result.predict().groupby("year")["se_log"].max(), expected, rtol=1e-3)


def test_errors_under_one_over_n_are_the_sandwich_of_a_mixed_model():
    records = crowded(RECORDS)
    options = {"family": "delta-lognormal", "covariates": "sst + (1|vessel)", "encounter_weights": "none"}
    shares = 1 / records.groupby(["year", "x", "y", records["catch"] > 0])["catch"].transform("size")
    records["share"] = shares / shares[records["catch"] > 0].mean()
    result, as_counts = (glm(records, weights=name, **options) for name in ("1/n", "share"))
    positive = records.query("catch > 0")
    estimates = result.parameters.query("part == 'positive'").set_index("parameter")["estimate"]
    years, vessels = (pd.get_dummies(positive[name], dtype=float) for name in ("year", "vessel"))
    design, weights = np.c_[years, positive["sst"], vessels], positive["share"].to_numpy()
    prior = np.diag(np.r_[np.zeros(5), np.full(8, estimates["sd_vessel"] ** -2)])
    hessian, scores = (design.T * weights**power @ design / estimates["phi"] ** 2 + prior for power in (1, 2))
    inverse = np.linalg.inv(hessian)
    added = np.r_[np.zeros(5), (inverse @ scores @ inverse - inverse).diagonal()[:5]]
    found = result.coefficients["se"] ** 2 - as_counts.coefficients["se"] ** 2
    np.testing.assert_allclose(found, added, rtol=1e-3, atol=1e-9)


def test_targeting_by_trip_removes_a_change_of_target():
    rng = np.random.default_rng(3)
    trip = np.repeat(np.arange(160), 5)
    year = 2001 + trip // 40
    on_target = (rng.random(160) < np.repeat([0.2, 0.4, 0.6, 0.8], 40))[trip]
    catch, other = (np.where(on_target, *means) * rng.lognormal(0, 0.5, 800) for means in ((8, 1), (1, 8)))
    records = GRID.sample(800, replace=True, random_state=0)[["x", "y"]]
    records = records.assign(year=year, trip=trip, effort=1.0, catch=catch, other=other)
    result = glm(records, covariates="targeting", targeting="catch,other", targeting_by="trip")
    assert (np.abs(np.log(result.index["index"])) < 3 * 0.5 / np.sqrt(200)).all()
    assert result.index["nominal"].iloc[-1] > 2 * result.index["nominal"].iloc[0]
    assert result.tables["targeting"]["trips"].sum() == 160


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        (RECORDS, {"family": "binomial", "encounter_weights": "none"}, "has only one part"),
        (RECORDS, {"family": "tweedie", "encounter_spatial": False}, "has no encounter part"),
        (RECORDS, {"family": "binomial", "dispersion": "fleet"}, "has no dispersion"),
        (RECORDS, {"dispersion": "sst"}, "at most 50 levels"),
        (RECORDS, {"weights": "1/N"}, "1/n"),
        (RECORDS, {"weight_cell": 100}, "size of the cells for --weights 1/n"),
        (RECORDS, {"family": "delta-negbin"}, "lie between 0 and 1"),
        (
            COUNTS.assign(catch=COUNTS["catch"].clip(upper=1)),
            {"family": "delta-negbin"},
            "Use --family binomial",
        ),
        (RECORDS.query("catch > 0"), {"family": "binomial"}, "No catch is zero"),
        (RECORDS, {"separate_ranges": True, "spatial": False}, "both a spatial field and yearly fields"),
        (RECORDS.query("year == 2001"), {"separate_ranges": True}, "more than one time step"),
        (
            RECORDS,
            {"sd_prior": 1, "spatial": False, "spatiotemporal": "off"},
            "no random field for --sd-prior",
        ),
        (RECORDS, {"barrier": True}, "file or a GeoDataFrame"),
        (RECORDS, {"prior_probability": 0.1}, "belongs to --range-prior"),
        (RECORDS, {"method": "glm", "barrier": "land"}, "does not apply"),
        (COUNTS, {"method": "preferential", "family": "delta-negbin"}, "depends on its dispersion"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused(records, options, message):
    with pytest.raises(InputError, match=message):
        cpue.standardize(records, grid=GRID, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("records", "options", "expected"),
    [
        (RECORDS, {"family": "binomial"}, "Predicted chance of a catch"),
        (COUNTS, {"family": "negbin1", "dispersion": "fleet"}, "phi[A]"),
        (
            RECORDS,
            {"family": "poisson-link-gengamma", "encounter_weights": "1/n"},
            "1/n (encounter), none (positive)",
        ),
        (
            RECORDS.query("catch > 0").assign(trip=lambda own: own.index // 5),
            {
                "family": "gengamma",
                "covariates": "targeting",
                "targeting": "catch,sst",
                "targeting_by": "trip",
            },
            "Trips",
        ),
    ],
)
def test_the_report_describes_the_model(records, options, expected, tmp_path):
    cpue.standardize(records, grid=GRID, knots=20, spatiotemporal="off", range_prior=100, **options).write(
        tmp_path
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert expected in page and "Prior on the range" in page
