import json
import logging
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import cpuekit
from cpue._common.errors import InputError
from simulate._fishery.population import matern_population, sea_cells
from simulate._study import api
from simulate._study import fits as study_fits
from simulate._study.progress import FOLDER
from simulate._study.status import GROWTH_RATE, implied_stock


@pytest.fixture(scope="module")
def truth():
    cells = sea_cells(150, 162, 36, 44, size=1.0)
    return matern_population(np.random.default_rng(1), cells=cells, years=range(2000, 2006)).to_frame()


@pytest.fixture(scope="module")
def small(truth):
    return {
        "truth": truth,
        "records": 60,
        "knots": 15,
        "replicates": 2,
        "methods": "adhoc,spde",
        "workers": 1,
    }


@pytest.fixture(scope="module")
def serial(small):
    return cpuekit.simulate(**small)


def test_scores_are_those_of_standardize_on_the_logbook_written_out(serial, truth, tmp_path):
    serial.write(tmp_path, logbooks=True)
    folder = tmp_path / "logbooks"
    index = cpuekit.standardize(
        folder / "simulated-preference-8-replicate-2.csv",
        grid=folder / "grid.csv",
        knots=15,
        seed=serial._found.design.estimator_seed(2),
    ).index
    total = (truth["area"] * truth["density"]).groupby(truth["year"]).sum().to_numpy()
    true = total / total.mean()
    scores = pd.read_csv(tmp_path / "scores.csv")
    assert ",".join(scores.columns[:9]) == (
        "preference,replicate,method,rmse,bias_slope,coverage,converged,conditional_r2,conditional_aic"
    )
    row = scores.set_index(["preference", "replicate", "method"]).loc[8, 2, "spde"]
    assert row["rmse"] == pytest.approx(np.sqrt(np.mean((index["index"] - true) ** 2)), rel=1e-4)
    assert row["bias_slope"] == pytest.approx(np.polyfit(true, index["index"], 1)[0], rel=1e-4)
    assert row["coverage"] == pytest.approx(np.mean((index["lower"] <= true) & (true <= index["upper"])))
    assert len(scores) == 8
    assert scores["rmse"].is_unique
    assert {"scores.png", "relative-error.png"} <= {path.name for path in (tmp_path / "figures").iterdir()}
    assert "simulated" in serial._repr_html_()


def test_a_fit_depends_on_the_seed_and_not_on_the_rest_of_the_study(small, serial):
    alone = small | {"preference": 8, "methods": ["spde"], "replicates": 1}
    expected = serial.scores.query("preference == 8 and replicate == 1 and method == 'spde'")
    assert_frame_equal(cpuekit.simulate(**alone).scores, expected.reset_index(drop=True), check_exact=True)
    assert cpuekit.simulate(**alone, seed=1).scores["rmse"].item() != expected["rmse"].item()


def test_two_processes_give_the_same_scores(small, serial):
    assert_frame_equal(cpuekit.simulate(**small | {"workers": 2}).scores, serial.scores, check_exact=True)


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_scores(small, serial):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        result = cpuekit.simulate(**small | {"workers": None}, scheduler=cluster.scheduler_address)
    assert_frame_equal(result.scores, serial.scores, check_exact=True)


@pytest.mark.slow
def test_a_killed_study_resumes_with_nothing_lost_or_repeated(cli, truth, tmp_path):
    truth.to_csv(tmp_path / "truth.csv", index=False)
    options = ["simulate", "--truth", str(tmp_path / "truth.csv"), "--records", "60", "--knots", "15"]
    options += ["--replicates", "5", "--methods", "adhoc,spde", "--no-report", "--workers"]
    cli(*options, 2, "--out", tmp_path / "whole")

    out = tmp_path / "killed"
    with subprocess.Popen([sys.executable, "-m", "cpuekit", *options, "1", "--out", out]) as process:
        while len(list(out.glob(f"{FOLDER}/fit-*"))) < 3 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    kept = {path: path.stat().st_mtime_ns for path in out.glob(f"{FOLDER}/fit-*")}
    assert 3 <= len(kept) < 20
    assert not (out / "scores.csv").exists()

    refused = cli(*options, 1, "--out", out, "--seed", 5)
    assert refused.returncode == 2
    assert "seed was 0, and is now 5" in refused.stderr
    assert f"Running {20 - len(kept)} fits" in cli(*options, 1, "--out", out).stderr
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    for name in ("scores.csv", "indices.csv"):
        assert (out / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_a_checkpoint_is_resumed_extended_and_never_mixed(small, serial, truth, tmp_path, monkeypatch):
    ran = []

    def counted(study, task):
        if len(ran) == stop:
            raise KeyboardInterrupt
        ran.append(task)
        return study_fits.run_task(study, task)

    monkeypatch.setattr(api, "run_task", counted)
    stop = 3
    with pytest.raises(KeyboardInterrupt):
        cpuekit.simulate(**small, checkpoint=tmp_path)
    for other in (
        {"records": 61},
        {"truth": truth.assign(density=truth["density"] ** 2)},
        {"closure": "150,153,36,40"},
    ):
        with pytest.raises(
            InputError, match=f"unfinished study with other settings .{next(iter(other))} was"
        ):
            cpuekit.simulate(**small | other, checkpoint=tmp_path)
    stop = None
    assert_frame_equal(cpuekit.simulate(**small, checkpoint=tmp_path).scores, serial.scores, check_exact=True)
    assert len(ran) == len(set(ran)) == 8

    (tmp_path / FOLDER / "fit-8.0-1-adhoc.json").write_text('{"settings": {"tru')
    cpuekit.simulate(**small | {"methods": "adhoc,spde,nominal"}, checkpoint=tmp_path)
    assert sorted(task.method for task in ran[8:]) == ["adhoc", *["nominal"] * 4]
    cpuekit.simulate(**small | {"methods": "nominal", "seed": 3}, checkpoint=tmp_path)
    assert len(ran) == 17


def test_failed_fits_keep_their_rows_and_are_shown(small, tmp_path, monkeypatch, caplog):
    fit_model = study_fits.fit_model

    def fragile(setup, treatment):
        if setup.options.method == "spde":
            raise InputError("No peak.")
        return fit_model(setup, treatment)

    monkeypatch.setattr(study_fits, "fit_model", fragile)
    monkeypatch.setattr(study_fits, "failures", lambda *_: ["Stopped short."])
    with caplog.at_level(logging.WARNING, "cpuekit"):
        result = cpuekit.simulate(**small | {"methods": "nominal,glm,spde", "preference": 0})
    assert result.summary[["fits", "failed", "unscored"]].to_numpy().tolist() == [
        [2, 0, 0],
        [2, 2, 0],
        [2, 2, 2],
    ]
    assert result.summary["rmse"].notna().tolist() == [True, True, False]
    assert not result.converged
    assert "2 of 2 fits of spde" in caplog.text
    result.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("4 of the 6 fits failed", "No peak.", "Stopped short."))
    assert json.loads((tmp_path / "fit.json").read_text())["failed"] == 4


def test_the_options_reach_the_stock_and_the_fleet(small):
    def logbook(**options):
        result = cpuekit.simulate(
            **small | {"methods": "nominal", "replicates": 1, "records": 2000, "preference": 0} | options
        )
        return result.logbook(8 if "shift" in options else 0), result

    plain = logbook()[0]
    assert (logbook(zeros=0.3)[0]["catch"] == 0).mean() == pytest.approx(0.3, abs=0.02)
    assert logbook(port="150,40,200")[0]["lon"].mean() < plain["lon"].mean() - 2
    closed = logbook(closure=["150,156,36,44,2003", (160, 162, 36, 44)])[0]
    assert closed["lon"].max() < 160
    assert (closed.groupby("year")["lon"].min() > 156).tolist() == [False] * 3 + [True] * 3
    assert_allclose(logbook(power_growth=0.05)[0]["catch"], plain["catch"] * 1.05 ** (plain["year"] - 2000))
    assert not logbook(follow=4)[0].equals(plain)
    before, after = (logbook(**options)[1]._found.design.population(1) for options in ({}, {"shift": "30,0"}))
    assert_allclose(np.diff(after.centre_of_gravity - before.centre_of_gravity, axis=0)[:, 0], 30, atol=0.01)
    assert (
        logbook(contraction=2)[1]._found.design.population(1).effective_area.sum()
        < before.effective_area.sum()
    )


def test_a_saved_fit_in_km_serves_as_the_truth(serial, tmp_path):
    records = serial.logbook(0).eval("x = 80 * lon").eval("y = 111 * lat").drop(columns=["lon", "lat"])
    fit = cpuekit.standardize(cpuekit.read_logbook(records, x="x", y="y"), knots=15)
    fit.save(tmp_path / "fit.cpuekit")
    options = {"replicates": 1, "preference": 0, "methods": "spde", "knots": 15, "workers": 1}
    from_file = cpuekit.simulate(truth=tmp_path / "fit.cpuekit", **options)
    assert_allclose(from_file.indices["true"], fit.index["index"], rtol=0.01)
    assert from_file.scores["rmse"].item() < 0.03
    assert_frame_equal(cpuekit.simulate(truth=fit, **options).indices, from_file.indices, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "spde,vast"}, "vast"),
        ({"methods": []}, "method"),
        ({"preference": "0;8"}, "--preference"),
        ({"preference": -1}, "--preference"),
        ({"replicates": 0}, "--replicates"),
        ({"seed": -1}, "--seed"),
        ({"workers": 0}, "--workers"),
        ({"shift": "20"}, "--shift"),
        ({"shift": "900,0"}, "out of the region"),
        ({"port": "43,145"}, "longitude first"),
        ({"closure": "0,10,0,10"}, "covers none"),
        ({"zeros": 0.2, "family": "lognormal"}, "catches are zero"),
        ({"power_growth": 2}, "--power-growth"),
        ({"access_field": "spatial"}, "only to preferential and location-choice"),
        ({"truth": "absent.cpuekit"}, "no file"),
    ],
)
def test_bad_options_are_refused_before_any_work(small, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        cpuekit.simulate(**small | options, checkpoint=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_implied_catches_carry_a_schaefer_stock_along_the_truth():
    catch, status = implied_stock(pd.Series([1.0, 1.1, 0.7, 0.5, 0.6, 0.4]))
    biomass = status.to_numpy() / 2
    assert_allclose((biomass + GROWTH_RATE * biomass * (1 - biomass) - catch)[:-1], biomass[1:])
    assert (catch > 0).all()


@pytest.mark.slow
def test_unrecorded_fishing_power_flatters_the_status(tmp_path):
    cells = sea_cells(150, 156, 38, 42, size=1.0)
    truth = matern_population(np.random.default_rng(0), cells=cells, yearly_sd=0, level_sd=0).to_frame()
    truth["density"] *= 0.95 ** (truth["year"] - 1997)
    options = {
        "truth": truth,
        "replicates": 1,
        "preference": 0,
        "methods": "glm",
        "assess": True,
        "workers": 1,
    }
    fair, flattered = (cpuekit.simulate(**options, power_growth=growth) for growth in (0, 0.04))
    with_true_index = fair.tables["status_with_true_index"]["status_rmse"].item()
    assert fair.scores["status_rmse"].item() == pytest.approx(with_true_index, abs=0.1)
    assert flattered.scores["status_error"].item() > fair.scores["status_error"].item() + 0.5
    flattered.write(tmp_path)
    assert (tmp_path / "figures" / "status.png").exists()
