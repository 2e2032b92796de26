import numpy as np
import pytest

from assess._advice.control_rule import HockeyStick
from assess._production.posterior import Posterior, capped_share, reference_points
from assess._production.projection import project
from assess._production.specification import parse_specification


def schaefer(biomass, *, instantaneous=False, catch=100.0):
    """Draws of a stock with r 0.8 and K 1000, so MSY 200 at a harvest rate of 0.4, with a steady past."""
    ones = np.ones(len(biomass))
    history = np.tile(np.asarray(biomass, float)[:, None], 4)
    return Posterior(
        np.arange(2016, 2020),
        np.full(3, catch),
        history,
        0.8 * ones,
        1000 * ones,
        ones,
        0.2 * ones,
        ones < 0,
        instantaneous,
        {},
    )


def outlook(posterior, rule=None, **plan):
    case = parse_specification({"projection": {"process_error": False, **plan}, "control_rule": rule or {}})
    return project(posterior, case, np.random.default_rng(0))


def path(result, scenario, column):
    return result.paths.loc[result.paths["scenario"] == scenario, column].to_numpy()


@pytest.mark.parametrize("instantaneous", [False, True])
def test_the_tac_takes_the_harvest_rate_whatever_f_means(instantaneous):
    points = reference_points(schaefer([250], instantaneous=instantaneous), HockeyStick(), 100)
    assert points["TAC2019"] == pytest.approx(100)
    assert points["RuleTAC2019"] == pytest.approx(50)
    assert points["MSY"] == pytest.approx(200)
    assert points["FMSY"] == pytest.approx(-np.log(0.6) if instantaneous else 0.4)
    assert (points["HMSY"], points["FinstMSY"]) == (pytest.approx(0.4), pytest.approx(-np.log(0.6)))


def test_a_harvest_rate_above_one_is_capped_and_counted():
    posterior = schaefer([80, 500, 500, 500], instantaneous=True)
    assert posterior.histories()["F"][0, -1] == pytest.approx(-np.log(0.001))
    assert capped_share(posterior) == 0.25


def test_a_projection_follows_the_model_by_hand():
    result = outlook(schaefer([400] * 4), catch_multipliers=[1.5], interim_years=1, years=2)
    after_interim = 400 + 0.8 * 400 * 0.6 - 100
    expected = [400, after_interim, after_interim + 0.8 * after_interim * (1 - after_interim / 1000) - 150]
    np.testing.assert_allclose(path(result, "catch x1.5", "biomass"), expected, rtol=1e-5)
    assert result.risk["year"].unique().tolist() == [2020, 2021]


@pytest.mark.parametrize("instantaneous", [False, True])
def test_long_projections_reach_the_known_equilibria(instantaneous):
    f = -np.log(0.8) if instantaneous else 0.2
    result = outlook(
        schaefer([300] * 4, instantaneous=instantaneous), years=60, catches=[150], f_values=[float(f)]
    )
    expected = {"catch x0": 1000, "FMSY x1": 500, "control rule": 500, "catch 150": 750, f"F {f:g}": 750}
    for scenario, biomass in expected.items():
        assert path(result, scenario, "biomass")[-1] == pytest.approx(biomass, rel=1e-4)


def test_a_catch_above_the_biomass_is_capped_and_counted():
    result = outlook(schaefer([100, 900, 900, 900]), catches=[300, 5000], years=100)
    assert path(result, "catch 300", "capped")[0] == 0.25
    assert path(result, "catch 5000", "capped").min() == 1
    assert (path(result, "catch 5000", "catch") < path(result, "catch 5000", "biomass")).all()
    assert np.isfinite(result.paths.drop(columns="scenario")).all(axis=None)
    assert result.risk.query("scenario == 'catch 5000'")["red"].iloc[-1] == 1


def test_the_rule_climbs_from_the_stated_catch_at_its_cap():
    result = outlook(schaefer([900] * 4), {"max_change": 0.1, "previous_catch": 50}, years=3, interim_years=1)
    np.testing.assert_allclose(path(result, "control rule", "catch"), [100, 55, 60.5, 66.55])


def test_process_error_has_the_size_of_tau():
    result = outlook(schaefer([1000] * 20_000), process_error=True, years=2)
    upper = path(result, "catch x0", "biomass_upper")[1]
    assert np.log(upper / 1000) == pytest.approx(1.2816 * 0.2, rel=0.03)


def test_the_decision_table_splits_the_risk_by_state_of_nature():
    result = outlook(schaefer(np.linspace(50, 900, 400)))
    rows = result.decision.query("scenario == 'catch x1.3'")
    assert rows["probability"].tolist() == [0.25, 0.5, 0.25]
    assert rows["starting_B/BMSY"].is_monotonic_increasing
    overall = result.risk.query("scenario == 'catch x1.3'")["green"].iloc[-1]
    assert rows["probability"] @ rows["green"] == pytest.approx(overall)
    assert rows["green"].iloc[0] < overall < 1
