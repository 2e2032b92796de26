import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assess._advice.control_rule import HockeyStick
from assess._advice.kobe import kobe_probabilities, risk_table
from cpue._common.errors import InputError


def test_each_quadrant_has_its_colour():
    b_ratio = np.repeat([2, 0.5, 2, 0.5], [1, 2, 3, 4])
    f_ratio = np.repeat([0.5, 0.5, 2, 2], [1, 2, 3, 4])
    assert kobe_probabilities(b_ratio, f_ratio) == {"green": 0.1, "yellow": 0.2, "orange": 0.3, "red": 0.4}


def test_fishing_at_fmsy_is_not_overfishing():
    assert kobe_probabilities([1.0], [np.nextafter(1, 2)])["green"] == 1


def test_risk_table_has_a_row_for_each_scenario_and_year():
    table = risk_table({"low": (np.array([[0.5, 2]]), np.array([[0.5, 0.5]]))}, [2020, 2021])
    assert table.to_numpy().tolist() == [["low", 2020, 0, 1, 0, 0], ["low", 2021, 1, 0, 0, 0]]


def test_hockey_stick_rises_from_the_limit_to_the_target():
    rule = HockeyStick(limit=0.2, target=0.8, fraction=0.9)
    np.testing.assert_allclose(rule.catch([10, 20, 50, 80, 200], 100, 0.4), [0, 0, 9, 28.8, 72])


@given(st.floats(0, 500), st.floats(1, 100))
def test_the_cap_on_change_holds(biomass, previous):
    catch = HockeyStick(max_change=0.1).catch(biomass, 100, 0.4, previous)
    assert abs(catch / previous - 1) <= 0.1 + 1e-12


def test_a_closed_fishery_can_reopen():
    assert HockeyStick(max_change=0.1).catch(100, 100, 0.4, previous=0) == 40


@pytest.mark.parametrize("settings", [{"limit": 1}, {"limit": -1}, {"fraction": -1}, {"max_change": 10}])
def test_an_impossible_rule_is_refused(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        HockeyStick(**settings)
