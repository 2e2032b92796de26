import random
from dataclasses import replace

import numpy as np
import pytest

from assess._advice.control_rule import HockeyStick
from assess._production.posterior import Posterior
from assess._production.projection import project
from assess._production.specification import parse_specification
from assess._production.summaries import advice_table, capped_share, reference_points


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
    return project(posterior, case, np.random.default_rng(0), 0.8)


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


def test_a_catch_above_the_stock_and_its_production_collapses_it():
    result = outlook(schaefer([100, 900, 900, 900]), catches=[300, 5000], years=100)
    assert path(result, "catch 300", "capped")[0] == 0.25
    assert path(result, "catch 5000", "capped").min() == 1
    assert path(result, "catch 5000", "catch")[0] == pytest.approx(900 + 0.8 * 900 * 0.1)
    np.testing.assert_allclose(path(result, "catch 5000", "biomass")[1:], 1)
    assert np.isfinite(result.paths.drop(columns="scenario")).all(axis=None)
    risk = result.risk.query("scenario == 'catch 5000'")
    assert risk["collapsed"].head(2).tolist() == [0, 1]
    assert risk[["red", "overfished", "overfishing"]].iloc[-1].tolist() == [1, 1, 1]


def test_a_fox_stock_collapses_at_three_times_msy():
    fox = replace(schaefer([368] * 2000), fox=np.ones(2000, bool))
    risk = outlook(fox, catches=[3 * 0.8 * 368], process_error=True).risk
    assert risk.query("scenario == 'catch 883.2'")["collapsed"].iloc[-1] > 0.99


@pytest.mark.parametrize("catch", [120, 200, 260])
def test_projected_risk_is_that_of_stocks_simulated_one_by_one(catch):
    count, chance, found = 20_000, random.Random(1), np.zeros(3)
    for _ in range(count):
        p, lowest = chance.uniform(0.2, 0.7), 1.0
        for _ in range(7):
            production = 0.8 * p * (1 - p) * min(1, p / 0.25)
            p = max(p + production - catch / 1000, 0.001) * chance.lognormvariate(0, 0.2)
            lowest = min(lowest, p)
        found += [p < 0.5, catch / 1000 / p > 0.4, lowest < 0.05]
    stock = replace(schaefer(np.linspace(200, 700, count)), plim=np.full(count, 0.25))
    risk = outlook(stock, catches=[catch], catch_multipliers=[], years=8, process_error=True).risk
    # Four standard errors of a difference between two shares.
    np.testing.assert_allclose(
        risk.loc[7, ["overfished", "overfishing", "collapsed"]].astype(float), found / count, atol=0.02
    )


def test_future_productivity_moves_the_stock_and_its_fmsy():
    halved = replace(schaefer([500] * 4), productivity=np.tile([1.0] * 3 + [0.5] * 110, (4, 1)))
    assert reference_points(halved, HockeyStick(), 100)["TAC2019"] == pytest.approx(100)
    result = outlook(halved, catches=[100])
    for scenario in ("FMSY x1", "catch 100"):
        np.testing.assert_allclose(path(result, scenario, "biomass"), 500)
        np.testing.assert_allclose(path(result, scenario, "F/FMSY"), 1)


def test_advice_at_a_percentile_has_that_chance_of_overfishing():
    posterior = schaefer(np.linspace(100, 600, 1001))
    advice = advice_table(posterior, reference_points(posterior, HockeyStick(), 100), 35).set_index("rule")
    assert advice.loc["FMSY", "catch"] == pytest.approx(0.4 * 275)
    assert advice.loc["FMSY", "overfishing"] == pytest.approx(0.35, abs=0.002)
    assert advice.loc["control rule", "catch"] == pytest.approx(0.4 * 275 * 275 / 500)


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
