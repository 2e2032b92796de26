"""Options that are each tested elsewhere, here together: fixed encounter rates, shared variables, grids and fleets."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import cpuekit
from cpuekit import InputError
from tests.fishery import GRID, fishery, in_degrees

RECORDS = fishery(years=4, each=150)[0]
RECORDS["gear"] = np.where(RECORDS.index % 3, "net", "hook")
QUARTER = (RECORDS["month"] - 1) // 3 + 1
CAUGHT = RECORDS.index % 5 > 0
SEASONS = GRID.merge(pd.DataFrame({"Quarter": [1, 2, 3, 4]}), how="cross")
SMALL = {"knots": 10, "spatiotemporal": "off"}
FLEETS = [RECORDS[::2], RECORDS[1::2].query("year > 2002").eval("catch = catch * 1000")]


def glm(records=RECORDS, **options):
    return cpuekit.standardize(records, **{"method": "glm", "grid": GRID} | options)


def assert_same(one, other, columns=("total", "se_log"), rtol=1e-4):
    np.testing.assert_allclose(one.index[list(columns)], other.index[list(columns)], rtol=rtol)


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def preference(result):
    return result.parameters.set_index("parameter")["estimate"]["preference"]


def test_a_shared_variable_gives_an_index_that_ignores_the_names_of_levels():
    warming = pd.concat([GRID.assign(year=year, sst=year - 1989.0) for year in range(2001, 2005)])
    records = RECORDS.assign(
        catch=RECORDS["catch"] * np.exp(0.3 * RECORDS["sst"] * RECORDS["gear"].eq("net"))
    )
    options = {"density": "sst", "covariates": "gear + sst:gear", "grid": warming}
    result = glm(records, **options)
    assert_same(result, glm(records.replace({"gear": {"hook": "pole"}}), **options))
    nets = glm(records, density="gear * sst", grid=warming.assign(gear="net"))
    assert_same(result, nets)


def test_a_variable_divided_between_density_and_catchability_is_warned_of():
    assert warned(glm(density="x", covariates="I(x^2)"), "how the formulas divide it")


def test_a_season_without_catches_stays_empty_when_catchability_uses_it_too():
    records = RECORDS.assign(catch=RECORDS["catch"].where(CAUGHT & (QUARTER != 1), 0))
    options = {"density": "factor(quarter)", "covariates": "(1|vessel:quarter)", "family": "delta-gamma"}
    steps = glm(records, time_step="quarter", **options).tables["index_by_step"]
    assert steps["index"].isna().tolist() == (steps["quarter"] == 1).tolist()


def test_a_year_without_catches_has_no_seasonal_totals():
    records = RECORDS.assign(catch=RECORDS["catch"].where(CAUGHT & (RECORDS["year"] != 2002), 0))
    steps = glm(records, time_step="quarter").tables["index_by_step"]
    assert steps["total"].isna().tolist() == (steps["year"] == 2002).tolist()


def test_an_interaction_with_the_season_does_not_replace_its_effect():
    options = {"time_step": "quarter", "covariates": "(1|vessel:quarter)"}
    assert_same(glm(**options), glm(density="factor(quarter)", **options))


def test_months_as_a_factor_stand_in_for_quarters():
    assert_same(glm(time_step="quarter", covariates="factor(month)"), glm(covariates="factor(month)"))


def test_holding_a_coordinate_does_not_move_a_varying_coefficient():
    records = RECORDS.assign(catch=RECORDS["catch"] * np.exp(RECORDS["sst"] * RECORDS["x"] ** 2 / 3e6))
    options = {"method": "spde", "spatial": False, **SMALL}
    assert_same(*(glm(records, covariates=f"{name} + svc(sst)", **options) for name in ("x", "easting")))


def test_longitude_as_a_number_across_180():
    across = in_degrees(RECORDS, west=177.0)
    with pytest.raises(InputError, match="spans 180"):
        glm(across, grid=None, density="lon")
    elsewhere = in_degrees(RECORDS, west=170.0)
    assert_same(
        glm(across, grid=in_degrees(GRID, west=177.0), density="I(lon %% 360)"),
        glm(elsewhere, grid=in_degrees(GRID, west=170.0), density="lon"),
    )


def test_records_and_grid_never_use_different_eastings():
    in_metres = {"easting": lambda frame: frame["x"] * 1000}
    records, expected = in_degrees(RECORDS).assign(easting=RECORDS["x"] * 1000), glm(density="x")
    with pytest.raises(InputError, match="'easting' must be known in every cell"):
        glm(records, grid=None, density="easting")
    assert_same(glm(grid=GRID.assign(**in_metres), density="easting"), expected)


@pytest.mark.parametrize("name", ["x", "line"])
def test_a_column_named_like_one_of_ours_is_not_mistaken_for_it(name):
    records = in_degrees(RECORDS).assign(**{name: RECORDS["sst"]})
    with pytest.raises(InputError, match=f"{name}_input"):
        glm(records, grid=None, covariates=name)
    assert_same(*(glm(records, grid=None, covariates=own) for own in (f"{name}_input", "sst")))


def test_a_grid_by_season():
    grid = SEASONS.assign(SST=12.0 + SEASONS["Quarter"])
    result = glm(time_step="quarter", density="sst", grid=grid)
    even = glm(time_step="quarter", density="sst", grid=GRID.assign(sst=12.0)).tables["index_by_step"]
    slope = result.coefficients.set_index("term")["estimate"]["sst"]
    expected = even["total"] * np.exp(slope * even["quarter"])
    np.testing.assert_allclose(result.tables["index_by_step"]["total"], expected)
    pd.testing.assert_frame_equal(result.predict(grid), result.predict())


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (SEASONS[1:], "must be the same in all"),
        (pd.concat([SEASONS, SEASONS[:1]]), "listed twice"),
        (SEASONS.query("Quarter < 4"), "no cells for 4"),
        (SEASONS.replace({"Quarter": {4: 5}}), "is not a quarter"),
    ],
)
def test_faulty_grids_by_season(grid, message):
    with pytest.raises(InputError, match=message):
        glm(time_step="quarter", grid=grid)


def test_cells_of_no_area_count_for_nothing():
    grid, options = GRID.assign(area=GRID["area"].where(GRID["x"] > 0, 0)), {"time_step": "quarter"}
    np.testing.assert_allclose(glm(grid=grid, **options).tables["cog"]["effective_area"], grid["area"].sum())
    assert glm(grid=grid, method="preferential", **SMALL).converged


def test_grid_values_unlike_the_records_are_warned_of():
    assert warned(glm(density="sst", grid=GRID.assign(sst=287.0)), "100% of the grid's area, 'sst' lies")
    assert warned(glm(density="(1|gear)", grid=GRID.assign(gear="NET")), "has a level that no record has")
    assert not warned(glm(density="sst", grid=GRID.assign(sst=14.0)), "of the grid's area")


def test_regions_without_cells_or_without_catches_get_no_index():
    records = in_degrees(RECORDS.assign(catch=RECORDS["catch"].where(CAUGHT & (RECORDS["x"] >= 100), 0)))
    boxes = [shapely.box(149, 9, 151, 17), shapely.box(100, 0, 101, 1)]
    regions = geopandas.GeoDataFrame({"name": ["barren", "far"]}, geometry=boxes, crs=4326)
    result = glm(records, grid=in_degrees(GRID), regions=regions, method="adhoc", strata="lon=151")
    assert warned(result, "have no index: 'far'")
    table = result.tables["index_by_region"]
    assert table["index"].isna().tolist() == (table["region"] == "barren").tolist()


@pytest.mark.parametrize(
    "options",
    [
        {"covariates": "I(sst - 14):fleet"},
        {"covariates": "(1|year:fleet)"},
        {"encounter_covariates": "fleet", "family": "delta-lognormal"},
        {"covariates": "vessel"},
    ],
)
def test_a_joint_index_ignores_each_fleets_unit(options):
    first, second = (own.assign(catch=own["catch"].where(own.index % 5 > 0, 0)) for own in FLEETS)
    assert_same(
        glm([first, second], **options),
        glm([first, second.eval("catch = catch / 1000")], **options),
        ("index", "se_log"),
        rtol=1e-3,
    )


def test_the_nominal_index_of_several_fleets_says_that_it_pools_them():
    result = glm(FLEETS, method="nominal", grid=None)
    assert warned(result, "without adjustment")
    assert not warned(result, "was added")


def test_logbooks_that_share_no_year():
    parts = [RECORDS.query("year < 2003"), RECORDS.query("year >= 2003")]
    with pytest.raises(InputError, match="give one --fleet name"):
        glm(parts)
    assert_same(glm(cpuekit.read_logbook(parts, fleet="all")), glm())


def test_one_member_gives_months_and_another_quarters():
    quarterly = RECORDS.assign(quarter=QUARTER).drop(columns="month")
    options = {"time_step": "quarter"}
    assert_same(
        glm([RECORDS[::2], quarterly[1::2]], **options), glm([RECORDS[::2], RECORDS[1::2]], **options)
    )


def test_years_and_fleets_lost_to_a_missing_covariate_are_named():
    assert warned(glm([FLEETS[0], FLEETS[1].drop(columns="sst")], covariates="sst"), "all of fleet frame2")
    late = RECORDS.assign(sst=RECORDS["sst"].where(RECORDS["year"] > 2001))
    assert warned(glm(late, covariates="sst"), "150 of the 600 records, among them all of 2001 (missing sst)")


def test_weights_far_from_one_are_warned_of():
    assert warned(glm(RECORDS.assign(w=100.0), weights="w"), "600 records count as 60,000")
    assert not any("weights" in warning for warning in glm(RECORDS.assign(w=1.2), weights="w").warnings)


def test_a_lone_record_does_not_void_the_nominal_errors():
    errors = glm(RECORDS[:451], method="nominal", grid=None).index
    assert errors["se_log"].notna().all()
    typical = np.sqrt(150 * np.mean(errors["total_se_log"][:3] ** 2))
    assert errors["total_se_log"].iloc[-1] == pytest.approx(typical)


def test_records_beyond_the_grid_are_not_taken_for_a_preference():
    # The fleet fishes at random, and density rises towards the edge at which the grid is cut.
    records = fishery(years=4, each=300, spatial=0.1, yearly=0, extra=[GRID["x"].to_numpy() / 300] * 4)[0]
    result = glm(records, method="preferential", grid=GRID.query("x < 300"), **SMALL)
    assert abs(preference(result)) < 0.3


def test_selection_under_preferential_compares_like_with_like():
    fine = pd.concat([GRID.assign(x=GRID["x"] + shift, area=625.0) for shift in (-18.75, -6.25, 6.25, 18.75)])
    noise = np.random.default_rng(0).normal
    records, grid = RECORDS.assign(noise=noise(size=len(RECORDS))), fine.assign(noise=noise(size=len(fine)))
    result = glm(records, method="preferential", grid=grid, density="noise", select=True, **SMALL)
    assert -2 <= result.tables["selection"]["delta_aic"].iloc[1] < 5


def test_access_terms_take_annual_variables_and_are_not_needed_to_predict():
    annual = pd.DataFrame({"Year": range(2001, 2005), "SOI": [1.0, -1.0, 0.0, 2.0]})
    options = {"method": "preferential", "access": "soi:easting + port", "annual": annual, **SMALL}
    result = glm(grid=GRID.assign(port=GRID["y"]), **options)
    np.testing.assert_allclose(result.predict(GRID)["density"], result.predict()["density"])


@pytest.mark.slow
@pytest.mark.parametrize("method", ["glm", "adhoc", "cluster", "preferential"])
def test_a_saved_fit_with_fixed_encounter_rates_predicts_the_same(method, tmp_path):
    caught = (RECORDS["year"] == 2003) | ((RECORDS["year"] != 2002) & (RECORDS.index % 4 > 0))
    own = {"cluster": {"strata_count": 2}, "preferential": SMALL}.get(method, {})
    records = RECORDS.assign(catch=RECORDS["catch"].where(caught, 0))
    result = glm(records, method=method, covariates="factor(year):sst", reml=True, **own)
    result.save(tmp_path / "fit")
    expected = result.predict().query("x == 100").reset_index(drop=True)
    found = cpuekit.load_fit(tmp_path / "fit").predict(GRID.query("x == 100"))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3)
    assert found["density"].isna().tolist() == (found["year"] == 2002).tolist()


def test_peels_keep_the_standard_gear():
    is_net = RECORDS.index % 10 < np.where(RECORDS["year"] < 2003, 4, 9)
    trend = np.exp(0.5 * (RECORDS["year"] - 2001) * is_net)
    records = RECORDS.assign(gear=np.where(is_net, "net", "hook"), catch=RECORDS["catch"] * trend)
    peels = glm(records, covariates="gear + factor(year):gear", peels=2).tables["retrospective"]
    np.testing.assert_allclose(peels["change"], 0, atol=1e-4)


def test_a_peel_without_the_standard_gear_takes_another():
    is_net = (RECORDS["year"] > 2002) & (RECORDS.index % 10 > 0)
    records = RECORDS.assign(gear=np.where(is_net, "net", RECORDS["vessel"]))
    assert glm(records, covariates="gear", peels=2).tables["retrospective"]["converged"].all()


def test_years_to_predict_in_any_form():
    result = glm()
    for years in (2002, np.array([2002]), result.index["year"][1:2], {2002}):
        assert result.predict(years=years)["year"].tolist() == [2002] * len(GRID)


@pytest.mark.parametrize(
    "options", [{"spatial": "off"}, {"reml": "no"}, {"select": "no"}, {"knots": "8"}, {"seed": 1.5}]
)
def test_arguments_of_the_wrong_type(options):
    with pytest.raises(InputError, match=f"{next(iter(options))}.* must be"):
        cpuekit.standardize(RECORDS, **options)
