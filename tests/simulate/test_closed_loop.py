import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assess._age.stock import ReferencePoints, intensity_for_catch, reference_points
from assess._production.stock_file import median_stock
from cpue._common.errors import InputError
from cpuekit import closed_loop
from simulate._closed_loop.api import write_template
from simulate._closed_loop.estimator import StateEstimate, update
from simulate._closed_loop.loop import Record, recruitment
from simulate._closed_loop.production import ProductionStock
from simulate._closed_loop.scores import score
from simulate._closed_loop.truths import KINDS, example_truth, points_of

TRUTHS = {kind: example_truth(kind).estimate for kind in KINDS}
EXACT = {"index_sd": 0, "hyperstability": 1, "process_sd": 0, "replicates": 1}


def run(kind, **options):
    return closed_loop(kind, **{"steepness": TRUTHS[kind].stock.steepness, "regimes": "steady", **options})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", ["constant-f", "hockey-stick", "dynamic-b0"])
def test_with_no_error_fmsy_settles_at_bmsy_and_msy(kind, rule):
    paths = run(kind, rules=rule, fraction=1, start=0.4, years=60, **EXACT).paths
    assert paths.query("year == 1 and quantity == 'B/BMSY'")["median"].item() == pytest.approx(0.4, rel=1e-2)
    assert paths.query("year == 60")["median"].tolist() == pytest.approx([1, 1], rel=1e-3)


def test_schaefer_reference_points():
    points = reference_points(ProductionStock(0.6, 1000.0, 1.0, False, 0.1))
    assert (points.msy, points.bmsy, points.fmsy, points.b0) == pytest.approx((150, 500, 0.3, 1000), rel=1e-6)


@settings(max_examples=20)
@given(st.sampled_from(list(KINDS)), st.floats(0, 30), st.floats(-2, 2))
def test_a_catch_is_taken_exactly_or_capped(kind, multiple, deviation):
    stock, state = TRUTHS[kind].stock, TRUTHS[kind].state
    asked, most = multiple * 1e5, stock.step(state, 1.0, deviation).catch
    taken = stock.step(state, intensity_for_catch(stock, state, asked, deviation), deviation).catch
    assert taken == pytest.approx(min(asked, most), rel=1e-8, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_the_filter_is_as_sure_as_it_is_right(kind):
    stock, rng = TRUTHS[kind].stock, np.random.default_rng(1)
    state, intensity = np.tile(TRUTHS[kind].state, (500, 1)), stock.intensity_at(TRUTHS[kind].state, 0.15)
    estimate = StateEstimate.around(state[0], state[0], rng.normal(0, 0.2, 500), 0.2)
    for _ in range(8):
        year = stock.step(state, intensity, rng.normal(stock.deviation_mean, stock.deviation_sd, 500))
        estimate, _ = update(estimate, stock, year.catch, rng.normal(np.log(year.exploitable), 0.2), 0.2)
        state = year.state
    z = (estimate.mean[:, 0] - np.log(state[:, 0])) / np.sqrt(estimate.covariance[:, 0, 0])
    assert abs(z.mean()) < 0.2 and z.std() == pytest.approx(1, abs=0.15)


def test_hyperstability_hides_a_decline():
    options = {"rules": "constant-f", "regimes": "low", "replicates": 50, "index_sd": 0.1}
    fair, flat = (run("production", hyperstability=b, **options).scores.iloc[0] for b in (1, 0.5))
    assert flat["estimate_error"] > fair["estimate_error"] + 0.2 and flat["risk"] > fair["risk"]


def test_dynamic_b0_closes_less_in_a_low_regime():
    options = {"rules": "hockey-stick,dynamic-b0", "regimes": "low", "hyperstability": 1, "replicates": 50}
    static, dynamic = run("two-age", **options).scores["closures"]
    assert dynamic < static


@pytest.mark.parametrize("kind", KINDS)
def test_lower_steepness_means_a_lower_fmsy(kind):
    stock = TRUTHS[kind].stock
    base, lower = reference_points(stock), reference_points(stock.with_steepness(0.35))
    assert lower.fmsy < base.fmsy and lower.b0 == pytest.approx(base.b0)


def test_autocorrelation_keeps_the_variance():
    deviations, _ = recruitment("autocorrelated", np.random.default_rng(1).standard_normal((10, 20_000)))
    assert deviations[-1].std() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(deviations[-2:])[0, 1] == pytest.approx(0.6, abs=0.02)


def test_scores_by_hand():
    biomass, advice, catch = np.array([[[120.0, 40, 5, 100]], [[10.0, 20, 0, 10]], [[10.0, 10, 0, 10]]])
    record = Record(
        biomass, 2 * biomass, 1.1 * biomass, advice, catch, catch / biomass, catch < 0, catch < advice, catch
    )
    scores = score(record, ReferencePoints(10.0, 100.0, 0.1, 200.0, False))
    expected = {
        "yield": 7.5,
        "variation": 1,
        "closures": 0.25,
        "shortfalls": 0.25,
        "risk": 0.5,
        "collapse": 1,
    }
    assert {name: scores[name] for name in expected} == expected


@pytest.mark.parametrize("kind", KINDS)
def test_a_stock_file_gives_the_same_run(kind, tmp_path):
    write_template(kind, tmp_path)
    options = {"years": 3, "replicates": 3, "regimes": "low", "rules": "dynamic-b0"}
    stored = closed_loop(tmp_path / "stock.json", **options)
    pd.testing.assert_frame_equal(stored.scores, closed_loop(kind, **options).scores)
    assert "simulated" in repr(stored)
    record = json.loads((tmp_path / "stock.json").read_text())
    for damage in ({"state": [1.0, 2.0, 3.0]}, {"format": 2}, {"stock": {"r": -1}}):
        (tmp_path / "stock.json").write_text(json.dumps(record | damage))
        with pytest.raises(InputError, match=r"stock\.json"):
            closed_loop(tmp_path, **options)


@pytest.mark.parametrize("depletion", [0.2, np.exp(-1), 0.46, 0.7])
def test_a_production_truth_has_the_assessments_reference_points(depletion):
    medians = {"K": 1000.0, "BMSY/K": depletion, "HMSY": 0.35, "tau": 0.2, "B2018/K": 0.4, "B2019/K": 0.3}
    record = median_stock(medians, "it")
    stock = ProductionStock(**record["stock"])
    for points in (reference_points(stock), points_of(stock)):
        found = points.bmsy, points.fmsy, *record["state"]
        assert found == pytest.approx((1000 * depletion, 0.35, 300), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"truth": "two_age"}, "Did you mean 'two-age'"),
        ({"rules": "hockey"}, "Unknown rule"),
        ({"steepness": "0.2"}, "above 0.2"),
        ({"index_sd": "0.1,0.2", "hyperstability": "1,1,1"}, "differ in length"),
        ({"max_change": 10}, "0.1 for 10%"),
        ({"max_change": 0.1, "rules": "constant-catch"}, "does not apply"),
        ({"refit": 3}, "needs the draws"),
        ({"limit": 2}, "limit < target"),
        ({"replicates": 10**9}, "limit"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        closed_loop(**options)
