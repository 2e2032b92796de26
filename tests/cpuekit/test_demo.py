import numpy as np
import pandas as pd
import pytest

from cpuekit._demo import standardize_simulated
from tests.browser import check_report


def test_the_demo_halves_the_error_of_nominal_cpue():
    trial = standardize_simulated(seed=2)
    assert trial.result.converged
    assert trial.standardized.rmse < 0.5 * trial.nominal.rmse


def test_a_bad_folder_is_refused_before_any_work(cli, tmp_path):
    (tmp_path / "file").touch()
    done = cli("demo", "--out", "file", cwd=tmp_path)
    assert (done.returncode, "is a file" in done.stderr, "Fitting" in done.stderr) == (2, True, False)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.slow
def test_the_demo_runs_from_logbook_to_status(cli, tmp_path):
    done = cli("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "cpuekit-demo"
    assert len(pd.read_csv(folder / "simulated-logbook.csv")) == 100_000
    table = pd.read_csv(folder / "index_against_truth.csv", index_col="year")
    rmse = np.sqrt((table[["index", "nominal"]].sub(table["truth"], axis=0) ** 2).mean())
    assert rmse["index"] < 0.5 * rmse["nominal"]
    assessed = pd.read_csv(folder / "assessment/inputs.csv", index_col="year")["CT"].dropna()
    assert assessed.to_numpy() == pytest.approx(table["index"].to_numpy())
    text = check_report(folder / "report.html")
    for phrase in ("The logbook is simulated", f"{rmse['index']:.3f}", f"{rmse['nominal']:.3f}", "Kobe"):
        assert phrase in text
        assert phrase in done.stdout
