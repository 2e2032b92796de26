"""The closed loop's risks, with a production model's draws as its truth."""

import json

import numpy as np
import pandas as pd
import pytest

from assess._production.posterior import Posterior
from assess._production.specification import parse_specification
from assess._production.stock_file import stock_record
from cpue._common.errors import InputError
from cpue._common.formats import write_json
from cpuekit import closed_loop

ONE_SCENARIO = {"steepness": 0.82, "regimes": "steady"}
DRAWS = 1000


def posterior(fox=False, spread=0.3, **others):
    """Simulated draws of a stock near BMSY, whose last catch is 60."""
    rng = np.random.default_rng(1)
    r, k, depletion = (
        median * rng.lognormal(0, spread, DRAWS) for median in (0.3 if fox else 0.6, 1000, 0.45)
    )
    biomass, ones = np.tile((k * depletion)[:, None], 2), np.ones(DRAWS)
    years, catch = np.array([2020, 2021]), np.array([60.0])
    return Posterior(years, catch, biomass, r, k, ones, 0.1 * ones, np.full(DRAWS, fox), False, {}, **others)


@pytest.fixture
def stock(tmp_path):
    def write(draws, **case):
        write_json(stock_record(draws, parse_specification(case)), tmp_path / "stock.json")
        return tmp_path

    return write


def test_a_fox_stock_collapses_at_three_times_msy(stock):
    options = {"rules": "constant-catch", "fraction": 3, **ONE_SCENARIO}
    free, capped = (
        closed_loop(stock(posterior(fox=True, spread=0.1)), max_f=f, **options) for f in (None, 2)
    )
    assert free.scores["collapse"].item() > 0.9 and "more than the stock could supply" in free.warnings[0]
    assert capped.scores["collapse"].item() < 0.1 and "--max-f 2 stopped the fleet" in capped.warnings[0]


@pytest.mark.parametrize(("plim", "factor"), [(0.0, 1.0), (0.4, 1.0), (0.0, 0.7)])
def test_risk_is_that_of_the_equation_run_over_the_draws(stock, plim, factor):
    draws = posterior(plim=np.full(DRAWS, plim), productivity=np.full((DRAWS, 111), factor))
    result = closed_loop(stock(draws), rules="constant-catch", replicates=2000, years=20, **ONE_SCENARIO)
    catch, rng = 0.75 * np.median(draws.k) * np.median(draws.r) / 4, np.random.default_rng(2)
    paths = [np.tile(draws.biomass[:, -1] / draws.k, (20, 1))]
    for _ in range(19):
        p = paths[-1]
        production = factor * draws.r * p * (1 - p) * (np.minimum(p / plim, 1) if plim else 1)
        paths.append(np.maximum(p + production - catch / draws.k, 0.001) * rng.lognormal(0, 0.1, p.shape))
    status, scores = 2 * np.array(paths), result.scores.iloc[0]
    # The loop keeps a tenth of the draws apart and runs the rest about twice: three standard errors are 0.025.
    assert scores["risk"] == pytest.approx(np.mean(status < 0.5), abs=0.025)
    assert scores["collapse"] == pytest.approx(np.mean((status < 0.1).any(axis=0)), abs=0.025)


def test_known_parameters_understate_the_risk_and_say_so(stock):
    options = {"rules": "constant-catch", **ONE_SCENARIO}
    drawn, known = (closed_loop(stock(posterior()), known_parameters=own, **options) for own in (False, True))
    assert drawn.scores["risk"].item() > 3 * known.scores["risk"].item()
    assert "risks are too low" in known.warnings[0] and "risks are too low" in str(known)
    assert "risks are too low" not in str(drawn)
    with pytest.raises(InputError, match="productivity changes"):
        closed_loop(stock(posterior(productivity=np.full((DRAWS, 111), 0.7))), known_parameters=True)


def test_the_cases_rule_is_followed_and_options_replace_it(stock):
    folder = stock(posterior(), control_rule={"limit": 0.2, "max_change": 0.1, "previous_catch": 50.0})
    options = {"rules": "hockey-stick", "replicates": 1, "years": 4, **ONE_SCENARIO}
    paths = closed_loop(folder, known_parameters=True, index_sd=0.01, **options).paths
    msy = np.median(posterior().k) * np.median(posterior().r) / 4
    assert (msy * paths.query("quantity == 'catch/MSY'")["median"]).tolist() == pytest.approx(
        [55, 60.5, 66.55, 73.205]
    )
    stated = {"limit": 0.2, "fraction": 1, "max_change": 0.1, "previous_catch": 50}
    expected = closed_loop(folder, **options).scores
    pd.testing.assert_frame_equal(closed_loop(stock(posterior()), **stated, **options).scores, expected)


def test_several_caps_are_compared_in_one_figure(stock):
    result = closed_loop(
        stock(posterior()), rules="hockey-stick", max_change="none,0.1", replicates=50, **ONE_SCENARIO
    )
    free, capped = result.scores["variation"]
    assert capped < min(free, 0.112)  # a fall of 10% is 11.1% of the new catch
    labels = [text.get_text() for text in result.plot.trade_offs().legends[0].get_texts()]
    assert labels == result.tables["rules"]["rule"].tolist() == ["hockey-stick", "hockey-stick ±10%"]


def test_a_manager_who_refits_learns_the_stock(stock):
    options = {"rules": "constant-f", "hyperstability": 1, "index_sd": 0.1, "replicates": 40, **ONE_SCENARIO}

    def spread_of_status(refit):
        last = closed_loop(stock(posterior()), refit=refit, years=20, **options).paths
        return last.query("quantity == 'B/BMSY' and year == 20").eval("upper - lower").item()

    assert spread_of_status(3) < 0.8 * spread_of_status(0)


def test_a_folder_of_version_0_1_gives_its_medians_and_a_warning(tmp_path):
    medians = {"K": 1000.0, "BMSY/K": 0.5, "HMSY": 0.3, "tau": 0.0001, "B2021/K": 0.5}
    pd.Series(medians, name="median").rename_axis("quantity").to_csv(tmp_path / "summary.csv")
    result = closed_loop(tmp_path, rules="constant-catch", replicates=2, years=2, **ONE_SCENARIO)
    assert result.scores["yield"].item() == pytest.approx(0.75 * 150)
    assert "assessment of this version" in result.warnings[0]


@pytest.mark.parametrize("damage", [{"k": [1.0]}, {"steepness": [0.5] * DRAWS}, {"state": [[0.0]] * DRAWS}])
def test_damaged_draws_are_refused(stock, damage):
    file = stock(posterior()) / "stock.json"
    record = json.loads(file.read_text())
    file.write_text(json.dumps(record | {"draws": record["draws"] | damage}))
    with pytest.raises(InputError, match="draws"):
        closed_loop(file)
