"""Terms, time steps, fleets, regions, drivers, selection and residuals, each against a simulated truth."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy import stats

import cpuekit
from cpue._review.residuals import spatial_correlation
from cpuekit import InputError
from tests.fishery import GRID, field, fishery, in_degrees

RECORDS, TRUTH = fishery(each=300)
TERMS = "sst + (1|vessel)"


def fitted(records, **options):
    return cpuekit.standardize(records, **{"grid": GRID, "knots": 25} | options)


def error(result, truth=TRUTH):
    return np.abs(result.index["index"].to_numpy() / (truth / truth.mean()).to_numpy() - 1).max()


def by_year(values, name):
    return pd.concat([GRID.assign(year=2001 + number, **{name: row}) for number, row in enumerate(values)])


def with_grid_values(records, values, name):
    return records.assign(**{name: values[records["year"] - 2001, records["cell_number"]]})


def moving_front(years):
    """A temperature that falls to the north, and whose isotherms move from year to year."""
    return 14 - (GRID["y"].to_numpy() - 275) / 80 + 1.5 * np.sin(np.arange(years))[:, None]


@pytest.mark.parametrize(("cause", "other"), [("temp", "yearly fields"), ("yearly fields", "temp")])
def test_a_shift_is_attributed_to_its_cause(cause, other):
    temp = moving_front(10)
    by_temp = cause == "temp"
    records = fishery(years=10, yearly=0 if by_temp else 0.6, extra=-0.2 * (temp - 14) ** 2 * by_temp)[0]
    result = fitted(
        with_grid_values(records, temp, "temp"), grid=by_year(temp, "temp"), density="temp + I(temp^2)"
    )
    shares = result.drivers().set_index("driver")["y_share"]
    assert shares[cause] > 0.85
    assert abs(shares[other]) < 0.15


@pytest.mark.parametrize("term", ["soi:easting", "svc(soi)"])
def test_a_climate_index_that_tilts_the_stock(term):
    soi = np.sin(np.arange(8) * 2.0)
    records, truth = fishery(years=8, yearly=0, extra=np.outer(soi, GRID["x"] - 275) / 300)
    annual = pd.DataFrame({"year": 2001 + np.arange(8), "soi": soi})
    result = fitted(records, covariates=TERMS, density=term, annual=annual)
    assert result.drivers().set_index("driver")["x_share"]["soi"] > 0.9
    assert error(result, truth) < 0.1
    if term == "soi:easting":
        assert result.coefficients.set_index("term")["estimate"][term] == pytest.approx(1 / 300, rel=0.1)


def test_ocean_covariates_reach_records_and_grid():
    temp = moving_front(5)
    records, truth = fishery(yearly=0, extra=-0.2 * (temp - 14) ** 2)
    cells = in_degrees(GRID)
    coordinates = {
        "time": pd.date_range("2001", periods=5, freq="YS"),
        "lat": cells["lat"].unique(),
        "lon": cells["lon"].unique(),
    }
    ocean = xr.Dataset({"temp": (("time", "lat", "lon"), temp.reshape(5, 12, 12))}, coordinates)
    result = fitted(
        in_degrees(records), grid=cells, ocean=ocean, density="temp + I(temp^2)", covariates=TERMS
    )
    assert result.coefficients.set_index("term")["estimate"]["I(temp^2)"] == pytest.approx(-0.2, rel=0.1)
    assert error(result, truth) < 0.1
    with pytest.raises(InputError, match="'temp' must be known in every cell"):
        result.predict(cells)
    pd.testing.assert_frame_equal(result.predict(cells, ocean=ocean), result.predict())


def test_a_cyclic_smooth_removes_a_drift_through_the_season():
    records = RECORDS[np.abs(RECORDS["month"] - 2 * (RECORDS["year"] - 2000)) <= 3]
    records = records.assign(catch=records["catch"] * np.exp(np.cos(records["month"] * np.pi / 6)))
    assert error(fitted(records, covariates=TERMS)) > 0.4
    assert error(fitted(records, covariates=TERMS + ' + s(month, bs="cc")')) < 0.15


def test_quarters_are_averaged_even_where_one_was_not_fished():
    quarter = (RECORDS["month"] + 2) // 3
    records = RECORDS.assign(catch=RECORDS["catch"] * np.array([4, 2, 1, 1])[quarter - 1])
    records = records[(records["year"] != 2002) | (quarter > 1)]
    result = fitted(records, covariates=TERMS, time_step="quarter", spatiotemporal="ar1")
    steps = result.tables["index_by_step"]
    assert error(result) < 0.12
    np.testing.assert_allclose(steps.groupby("year")["total"].mean(), result.index["total"])
    assert steps["total"][0] / steps["total"][3] == pytest.approx(4, rel=0.25)


def test_steps_follow_the_fishing_year():
    logbook = cpuekit.read_logbook(RECORDS, year_start=7)
    setup = fitted(logbook, time_step="quarter", spatiotemporal="off")._fit.setup
    assert list(setup.steps["quarter"][:4]) == [3, 4, 1, 2]
    assert (np.diff(setup.times) == 1).all()


def test_members_logbooks_get_a_fleet_effect():
    late = (RECORDS["year"] > 2002) & (RECORDS.index % 2 == 0)
    result = fitted([RECORDS[~late], RECORDS[late].eval("catch = catch * 1000")], covariates="sst")
    assert result.coefficients.set_index("term")["estimate"]["fleet"] == pytest.approx(np.log(1000), abs=0.1)
    assert error(result) < 0.1


def test_targeting_enters_as_a_factor():
    aimed = np.random.default_rng(0).random(len(RECORDS)) < (RECORDS["year"] - 2000) / 6
    records = RECORDS.assign(catch=RECORDS["catch"] * np.where(aimed, 1, 0.2), tuna=np.where(aimed, 0.01, 50))
    assert error(fitted(records, covariates=TERMS + " + targeting", targeting="catch,tuna")) < 0.1


def test_regions_add_up_and_match_their_own_grids():
    records, cells = in_degrees(RECORDS), in_degrees(GRID)
    regions = geopandas.GeoDataFrame({"name": ["EEZ"]}, geometry=[shapely.box(149, 9, 152, 17)], crs=4326)
    result = fitted(records, grid=cells, regions=regions)
    table = result.tables["index_by_region"]
    np.testing.assert_allclose(table.groupby("year")["total"].sum(), result.index["total"])
    own = fitted(records, grid=cells[cells["lon"] < 152]).index
    np.testing.assert_allclose(
        table.query("region == 'EEZ'")[["total", "se_log"]], own[["total", "se_log"]], rtol=0.05
    )


def test_the_encounter_part_can_have_its_own_terms():
    result = fitted(fishery(zeros=True)[0], covariates="sst", encounter_covariates="", spatiotemporal="off")
    assert list(result.coefficients.query("term == 'sst'")["part"]) == ["positive"]


def test_without_fields_the_model_is_the_glm():
    bare = fitted(RECORDS, spatial=False, spatiotemporal="off")
    assert bare.log_likelihood == pytest.approx(fitted(RECORDS, method="glm", knots=100).log_likelihood)
    assert "sigma_O" not in set(fitted(RECORDS, spatial=False).parameters["parameter"])


def test_effective_area_of_an_even_stock_is_the_whole_region():
    centres = fitted(RECORDS, method="glm", knots=100).tables["cog"]
    np.testing.assert_allclose(centres[["x", "y", "effective_area"]], [[275, 275, 360_000]] * 5)


@pytest.mark.slow
def test_selection_drops_noise_and_keeps_what_higher_terms_rest_on():
    records = RECORDS.assign(noise=np.random.default_rng(1).normal(size=len(RECORDS)))
    result = fitted(records, covariates="sst + I(sst^2) + noise + (1|vessel)", select=True, knots=12)
    table = result.tables["selection"]
    formulas = [
        f"sst + {extra}(1|vessel)" for extra in ("", "noise + ", "I(sst^2) + ", "I(sst^2) + noise + ")
    ]
    best = min(formulas, key=lambda formula: fitted(records, covariates=formula, knots=12)._fit.aic)
    assert result._fit.setup.options.covariates == best
    assert "noise" not in best
    assert "sst" not in set(table.query("round == 1")["removed"])
    assert table.query("chosen")["aic"].iloc[-1] == pytest.approx(result._fit.aic, abs=0.01)


def test_residuals_are_normal_under_the_right_model_and_correlated_without_fields():
    right = fitted(RECORDS, covariates=TERMS, knots=144).residuals()
    assert stats.kstest(right["residual"], "norm").pvalue > 0.01
    assert spatial_correlation(right, right["residual"].to_numpy()).p_value > 0.01
    wrong = fitted(RECORDS, covariates=TERMS, method="glm", knots=100).residuals()
    assert spatial_correlation(wrong, wrong["residual"].to_numpy()).p_value < 1e-6


def test_morans_test_holds_its_level():
    rng = np.random.default_rng(0)
    z = [spatial_correlation(RECORDS[:600], rng.normal(size=600)).z for _ in range(150)]
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=0.2)


def test_simulated_catches_resemble_the_records():
    records = fishery(zeros=True)[0]
    result = fitted(records, family="tweedie", spatiotemporal="off")
    simulated = result.simulate(50, seed=3)
    assert simulated.to_numpy().mean() == pytest.approx(records["catch"].mean(), rel=0.08)
    assert (simulated == 0).to_numpy().mean() == pytest.approx((records["catch"] == 0).mean(), abs=0.04)
    pd.testing.assert_frame_equal(simulated, result.simulate(50, seed=3))


def choosy_fleet(preference, access=0.0, repeats=1):
    rng, frames, truth = np.random.default_rng(4), [], []
    for year in range(2001, 2009):
        log_density = field(rng, 0.6)
        chance = np.exp(preference * log_density + access * GRID["x"].to_numpy())
        cell = rng.choice(len(GRID), 120 // repeats, p=chance / chance.sum()).repeat(repeats)
        catch = np.exp(log_density[cell] + rng.normal(0, 0.3, len(cell)))
        frames.append(GRID.loc[cell, ["x", "y"]].assign(year=year, effort=1.0, catch=catch))
        truth.append(np.exp(log_density).sum())
    return pd.concat(frames), pd.Series(truth)


def doubted(result):
    return any("assumption is doubtful" in warning for warning in result.warnings)


@pytest.mark.parametrize("preference", [0, 5])
def test_preferential_recovers_the_preference(preference):
    records, truth = choosy_fleet(preference)
    # One knot a cell: a coarser mesh smooths the density, and the preference grows to make up for it.
    result = fitted(records, method="preferential", knots=144, spatial=False)
    found = result.parameters.set_index("parameter").loc["preference"]
    assert result.converged
    assert not doubted(result)
    assert found["lower"] < preference < found["upper"]
    if preference:
        assert error(result, truth) < error(fitted(records, knots=144, spatial=False), truth)


@pytest.mark.slow
def test_preferential_doubts_its_assumption_until_access_is_given():
    records, _ = choosy_fleet(1, access=-1 / 150)
    options = {"method": "preferential", "spatial": False}
    assert doubted(fitted(records, **options))
    given = fitted(records, access="easting", **options)
    assert not doubted(given)
    assert given.coefficients.set_index("term")["estimate"]["easting"] == pytest.approx(-1 / 150, rel=0.15)
    assert doubted(fitted(choosy_fleet(1, repeats=10)[0], **options))


def test_preferential_notices_a_fleet_drawn_by_something_else():
    rng, records = np.random.default_rng(1), fishery(each=3000, noise=0.2)[0]
    lure = np.exp([field(rng, 4.0) for _ in range(5)])[records["year"] - 2001, records["cell_number"]]
    drawn = (
        records.assign(lure=lure).groupby("year").sample(150, weights="lure", replace=True, random_state=0)
    )
    result = fitted(drawn, covariates=TERMS, method="preferential", knots=60)
    assert any("fits the catches worse than spde" in warning for warning in result.warnings)


def test_preferential_refuses_a_fished_zone_with_no_density():
    records, grid = (
        f.assign(zone=np.where(f["x"] < 100, "a", np.where(f["x"] < 300, "b", "c"))) for f in (RECORDS, GRID)
    )
    records["catch"] = records["catch"].mask(records["zone"] == "a", 0)
    with pytest.raises(InputError, match=r"zero for zone a.*--method spde"):
        fitted(records, grid=grid, density="zone", family="tweedie", method="preferential")
