import json

import pandas as pd
import pytest

import cpuekit
from assess._steepness.life_history import GROUPS
from assess._steepness.reading import read_life_history, read_steepness


@pytest.mark.slow
def test_the_command_writes_what_the_api_returns(cli, tmp_path):
    done = cli("steepness", "--out", tmp_path, "--populations", 20, "--seed", 3)
    assert done.returncode == 0, done.stderr
    assert "cannot replace itself" in done.stderr
    result = cpuekit.steepness(populations=20, seed=3)
    written = pd.read_csv(tmp_path / "steepness.csv", dtype={"scenario": str})
    assert list(written) == ["scenario", "mean", "median", "cv", "lower", "upper"]
    pd.testing.assert_frame_equal(written, result.summary)
    prior = read_steepness(tmp_path / "steepness.csv", "4")
    assert [prior.a, prior.b] == pytest.approx(result.beta.loc[3, ["a", "b"]].tolist())
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"median steepness is {written['median'][0]:.2f}" in page
    assert "FishLife" in page


def test_the_recorded_life_history_repeats_the_run(tmp_path):
    first = cpuekit.steepness(populations=5, early_mortality="mccoy-gillooly", natural_mortality="charnov")
    first.write(tmp_path, report=False)
    assert not (tmp_path / "report.html").exists()
    recorded = json.loads((tmp_path / "fit.json").read_text(encoding="utf-8"))["life_history"]
    pd.testing.assert_frame_equal(cpuekit.steepness(recorded, populations=5).summary, first.summary)


def test_lower_natural_mortality_raises_steepness_however_it_is_given():
    def median(rates):
        return cpuekit.steepness(populations=5, natural_mortality=rates).summary["median"][0]

    assert median("2.18, 2.18") == median(2.18) == median([2.18]) > median(None)


def test_a_report_without_variation_or_published_values(tmp_path):
    life = read_life_history().model_dump(exclude={"scenarios", "published"})
    result = cpuekit.steepness(life | {"species": "<b>", "cv": dict.fromkeys(GROUPS, 0)}, populations=1)
    result.write(tmp_path)
    assert result.summary["lower"][0] == pytest.approx(result.summary["upper"][0])
    assert "<b>" not in result._repr_html_()
    assert len(list((tmp_path / "figures").iterdir())) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"early_mortality": "mcgurck"}, "Did you mean 'mcgurk'"),
        ({"natural_mortality": "charnow"}, "Did you mean 'charnov'"),
        ({"natural_mortality": "2;1"}, "such as 2.04,1.57"),
        ({"natural_mortality": "2,-1"}, "greater than 0"),
        ({"populations": 0}, "1 or more"),
        ({"populations": 10**9}, "Lower --populations"),
        ({"seed": -1}, "0 or more"),
        ({"life_history": "absent.toml"}, "Cannot read"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(cpuekit.InputError, match=message):
        cpuekit.steepness(**options)
