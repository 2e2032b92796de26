import json

import pandas as pd
import pytest

import cpuekit
from assess._age.two_age.example import simulate_two_age
from tests.browser import check_report


@pytest.mark.slow
def test_two_age_from_its_template_to_a_closed_loop(cli, tmp_path):
    assert cli("two-age", "--template", "in", cwd=tmp_path).returncode == 0
    files = [
        "--catch",
        "in/simulated-catch.csv",
        "--index",
        "in/simulated-indices.csv",
        "--model",
        "in/model.toml",
    ]
    done = cli("two-age", *files, "--scenario", "2-4", "--peels", "1", "--out", "fit", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    record = json.loads((tmp_path / "fit/fit.json").read_text())
    assert record["converged"] and record["parameters"]["gamma"] == 0.1
    assert "Mohn" in (tmp_path / "fit/report.html").read_text("utf-8")
    assert not [warning for warning in record["warnings"] if "saury were assumed" in warning]
    summary, truth = pd.read_csv(tmp_path / "fit/summary.csv", index_col=0), simulate_two_age(1)
    status = summary.loc["B2022/BMSY"]
    assert abs(status["median"] - truth.biomass[-1] / truth.bmsy) < 2 * status["sd"] < status["median"]
    ages = pd.read_csv(tmp_path / "fit/ages.csv")
    assert ages["biomass"].between(ages["biomass_lower"], ages["biomass_upper"]).mean() > 0.9
    errors = pd.read_csv(tmp_path / "fit/process_errors.csv").groupby("process")
    assert errors["estimate"].std().to_numpy() == pytest.approx(errors["sd"].first().to_numpy(), rel=0.3)
    options = ["--steepness", "0.5", "--regimes", "low", "--replicates", "10", "--years", "5"]
    done = cli("closed-loop", "--truth", "fit", *options, "--out", "loop", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(pd.read_csv(tmp_path / "loop/performance.csv")) == 4
    check_report(tmp_path / "fit/report.html")


@pytest.mark.slow
def test_seasonal_example_is_labelled_and_projects_to_msy(tmp_path):
    result = cpuekit.seasonal(bootstraps=5)
    result.write(tmp_path)
    assert result.converged and "simulated example" in (tmp_path / "report.html").read_text("utf-8")
    estimate = result.summary.set_index("quantity")["estimate"]
    last = result.tables["deterministic"].query("recruitment == 'curve' and year == 2042")
    assert last["biomass"].is_monotonic_decreasing and last["catch"].is_monotonic_increasing
    assert last.iloc[-1][["biomass", "catch"]].tolist() == pytest.approx(estimate[["SSBMSY", "MSY"]].tolist())
    risk = result.risk.set_index("scenario")
    assert (risk.loc["0.5 × FMSY", ["orange", "red"]] == 0).all(axis=None)
    assert risk.loc["0.5 × FMSY", "green"].mean() > risk.loc["1 × FMSY", "green"].mean()
    yearly = result.tables["trajectory"].pivot(index="year", columns="quantity", values="estimate")
    assert (yearly["B1+"] > yearly["SSB"]).all()
    assert result.tables["length_residuals"]["residual"].std() == pytest.approx(1, abs=0.15)
    with pytest.raises(cpuekit.InputError, match="Only the two-age"):
        result.plot.ages()
    options = {"years": 3, "replicates": 2, "regimes": "steady"}
    from_folder, from_result = (cpuekit.closed_loop(truth, **options).scores for truth in (tmp_path, result))
    pd.testing.assert_frame_equal(from_folder, from_result)
    check_report(tmp_path / "report.html")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"index": "index.csv"}, "There is no catch"),
        ({"scenario": "3-1"}, "Unknown --scenario"),
        ({"peels": 25}, "at most 19"),
        ({"steepness": 0.1}, "above 0.2"),
        ({"model": {"gama": 0.1}}, "Unknown key 'gama'"),
    ],
)
def test_bad_options_are_refused_before_the_fit(options, message):
    with pytest.raises(cpuekit.InputError, match=message):
        cpuekit.two_age(**options)
