"""The command, its files, saved fits and exports."""

import json
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cpuekit
from cpuekit import InputError
from tests.fishery import fishery, in_degrees

RECORDS = in_degrees(fishery(zeros=True)[0], west=177, south=30)


@pytest.fixture(scope="module")
def result():
    records = RECORDS.assign(sst=RECORDS["sst"].mask(RECORDS.index == 3))
    return cpuekit.standardize(records, covariates="s(sst) + (1|vessel)", knots=12, spatiotemporal="ar1")


def test_the_command_writes_the_contracted_files(cli, tmp_path):
    RECORDS.assign(sst=RECORDS["sst"].mask(RECORDS.index == 3)).to_csv(tmp_path / "log.csv", index=False)
    options = ("--covariates", "sst", "--knots", 70, "--no-report", "--save-fit", "--export", "nc")
    run = cli("standardize", "log.csv", "--out", "out", *options, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    out = tmp_path / "out"
    index, covariance = pd.read_csv(out / "index.csv"), pd.read_csv(out / "index_covariance.csv", index_col=0)
    assert list(index) == [
        "year",
        "index",
        "se_log",
        "lower",
        "upper",
        "total",
        "total_se_log",
        "nominal",
        "records",
    ]
    assert (index["index"].mean(), index["nominal"].mean(), index["records"].sum()) == pytest.approx(
        (1, 1, 749)
    )
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), index["total_se_log"])
    assert list(pd.read_csv(out / "cog.csv")) == [
        "year",
        "x",
        "y",
        "x_se",
        "y_se",
        "effective_area",
        "lon",
        "lat",
    ]
    assert pd.read_csv(out / "dropped.csv").to_numpy().tolist() == [[5, "missing sst"]]
    fit = json.loads((out / "fit.json").read_text())
    assert {
        "converged",
        "log_likelihood",
        "records",
        "parameters",
        "warnings",
        "options",
        "versions",
        "seed",
    } <= set(fit)
    assert not (out / "report.html").exists()
    np.testing.assert_allclose(cpuekit.load_fit(out / "fit.cpuekit").index, index, rtol=1e-4)


def test_a_failed_check_writes_results_and_exits_with_3(cli, tmp_path):
    RECORDS.assign(catch=RECORDS["year"] - 2000 + RECORDS.index % 2, effort=1).to_csv(
        tmp_path / "log.csv", index=False
    )
    run = cli(
        "standardize",
        "log.csv",
        "--out",
        "out",
        "--method",
        "glm",
        "--family",
        "negbin",
        "--no-report",
        cwd=tmp_path,
    )
    assert run.returncode == 3
    assert "use --family poisson" in run.stderr
    assert json.loads((tmp_path / "out/fit.json").read_text())["converged"] is False


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "tweedy"}, "Did you mean 'tweedie'"),
        ({"method": "sped"}, "Did you mean 'spde'"),
        ({"covariates": "stt"}, "Did you mean 'sst'"),
        ({"density": "sst"}, "must be known in every cell"),
        ({"covariates": "sst", "density": "sst"}, "every cell|both"),
        ({"covariates": "log(catch + 1)"}, "the response of the model"),
        ({"method": "glm", "anisotropy": True}, "--anisotropy does not apply"),
        ({"method": "nominal", "covariates": "sst"}, "--covariates does not apply"),
        ({"method": "glm", "covariates": "svc(sst)"}, "needs a mesh"),
        ({"family": "tweedie", "encounter_covariates": "sst"}, "no encounter part"),
        ({"weights": "vessel"}, "not all numbers"),
        ({"knot_sensitivity": "many"}, "numbers of knots"),
        ({"knots": 0}, "knots"),
        ({"select": True}, "no terms"),
    ],
)
def test_bad_options_name_cause_and_remedy(options, message):
    with pytest.raises(InputError, match=message):
        cpuekit.standardize(RECORDS, **options)


def test_nominal_is_catch_over_effort_with_bootstrap_like_errors():
    index = cpuekit.standardize(RECORDS, method="nominal").index
    year, rng = RECORDS.query("year == 2001")[["catch", "effort"]].to_numpy(), np.random.default_rng(0)
    sums = year[rng.integers(len(year), size=(4000, len(year)))].sum(axis=1)
    assert index["total"][0] == pytest.approx(year[:, 0].sum() / year[:, 1].sum())
    assert index["total_se_log"][0] == pytest.approx(np.log(sums[:, 0] / sums[:, 1]).std(), rel=0.05)


def test_a_saved_fit_opens_whole(result, tmp_path):
    result.save(tmp_path / "fit.cpuekit")
    loaded = cpuekit.load_fit(tmp_path / "fit.cpuekit")
    assert loaded.warnings == result.warnings
    pd.testing.assert_frame_equal(loaded.dropped, result.dropped)
    pd.testing.assert_frame_equal(loaded.index, result.index, rtol=1e-4)
    pd.testing.assert_frame_equal(loaded.predict(), result.predict(), rtol=1e-3)
    assert {name.rsplit(".")[-1] for name in zipfile.ZipFile(tmp_path / "fit.cpuekit").namelist()} == {
        "json",
        "parquet",
    }


def test_a_fit_saved_in_format_1_still_opens():
    """The fixture is a simulated logbook's fit as first released. Never write it anew."""
    folder = Path(__file__).parents[1] / "released" / "first-format"
    loaded = cpuekit.load_fit(folder / "format-1.cpuekit")
    pd.testing.assert_frame_equal(loaded.index, pd.read_csv(folder / "format-1-index.csv"), rtol=1e-4)
    assert loaded.converged
    assert not any("loaded fit" in warning for warning in loaded.warnings)


def test_files_that_are_not_saved_fits_are_refused(tmp_path):
    (tmp_path / "text").write_text("year,index")
    with zipfile.ZipFile(tmp_path / "newer", "w") as archive:
        archive.writestr("fit.json", '{"format": 99, "cpuekit": "9.0"}')
    for name, message in [("absent", "no file"), ("text", "not a saved fit"), ("newer", "Upgrade")]:
        with pytest.raises(InputError, match=message):
            cpuekit.load_fit(tmp_path / name)


def test_exports_hold_the_predictions_on_both_sides_of_180(result, tmp_path):
    predicted = result.predict()
    result.export(tmp_path / "density.gpkg")
    result.export(tmp_path / "density.nc")
    cells = geopandas.read_file(tmp_path / "density.gpkg")
    assert cells.crs.to_epsg() == 4326
    assert (cells.bounds["minx"].min(), cells.bounds["maxx"].max()) == (-180, 180)
    np.testing.assert_allclose(cells[["density", "se_log"]], predicted[["density", "se_log"]])
    with xr.open_dataset(tmp_path / "density.nc") as raster:
        east = predicted.query("lon < 0").iloc[-1]
        assert (
            raster["density"].sel(year=east["year"], lon=east["lon"] + 360, lat=east["lat"])
            == east["density"]
        )
        assert raster["density"].shape == (5, 12, 12)
