import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cpuekit
from assess._sampling.nuts import compiled_loop
from cpue._common.formats import write_table
from tests.browser import check_report

YEARS = np.arange(1996, 2021)
R, K = 0.5, 10_000


def medians(result):
    return result.summary.set_index("quantity")["median"]


@pytest.fixture(scope="module")
def stock():
    """A simulated stock that is fished down and then recovers, with a long and a short index."""
    rng = np.random.default_rng(3)
    harvest = np.interp(YEARS, [1996, 2008, 2012, 2020], [0.05, 0.5, 0.1, 0.15])
    biomass = [0.9 * K]
    for rate in harvest[:-1]:
        biomass.append(biomass[-1] * (1 + R * (1 - biomass[-1] / K) - rate) * rng.lognormal(0, 0.05))
    table = pd.DataFrame({"year": YEARS, "biomass": biomass, "catch": harvest * biomass})
    table["long"] = 1e-3 * table["biomass"] * rng.lognormal(0, 0.1, len(YEARS))
    table["<b>new/short</b>"] = (table["biomass"] * rng.lognormal(0, 0.1, len(YEARS))).where(YEARS >= 2019)
    return table


def fit(stock, **options):
    index = stock.drop(columns=["biomass", "catch"])
    return cpuekit.assess(catch=stock[["year", "catch"]], index=index, **{"draws": 1500, **options})


@pytest.fixture(scope="module")
def result(stock):
    return fit(stock)


@pytest.fixture(scope="module")
def refitted(stock, result):
    compiled = compiled_loop()._cache_size()
    return fit(stock, peels=2, leave_one_out=True), compiled_loop()._cache_size() - compiled


def test_default_priors_recover_a_simulated_stock(stock, result):
    assert result.converged
    found = medians(result)
    assert found["MSY"] == pytest.approx(R * K / 4, rel=0.1)
    assert found["r"] == pytest.approx(R, rel=0.25)
    assert found["B2020/BMSY"] == pytest.approx(2 * stock["biomass"].iloc[-1] / K, rel=0.2)
    assert result.tables["kobe"].loc[0, "green"] > 0.8
    long = result.tables["index_fit"].iloc[0]
    assert 0.04 < long["rmse_log"] < 0.12
    assert 0.1 < long["predictive_p"] < 0.9


def test_units_and_row_order_do_not_change_the_status(stock, result):
    other = medians(fit(stock.assign(catch=stock["catch"] * 1000, long=stock["long"] / 1000)[::-1]))
    for name, factor in {"B2020/BMSY": 1, "F2020/FMSY": 1, "MSY": 1000}.items():
        assert other[name] == pytest.approx(factor * medians(result)[name], rel=0.02)


def test_refits_reuse_the_compiled_model_and_leave_the_fit_as_it_was(result, refitted):
    assert refitted[1] == 0
    pd.testing.assert_frame_equal(refitted[0].summary, result.summary)


def test_peels_stop_in_their_year_and_note_an_emptied_index(refitted):
    tables, warnings = refitted[0].tables, " ".join(refitted[0].warnings)
    assert tables["retrospective"].groupby("run")["year"].max().to_dict() == {
        "to 2018": 2018,
        "to 2019": 2019,
    }
    assert "The peel to 2018 drops <b>new/short</b>" in warnings
    assert "long is not left out" in warnings
    assert tables["runs"]["run"].tolist() == ["all data", "to 2019", "to 2018", "without <b>new/short</b>"]
    assert tables["mohns_rho"]["rho"].abs().max() < 0.2


def test_hindcasts_predict_the_year_after_each_peel(stock, refitted):
    hindcasts, truth = refitted[0].tables["hindcasts"], stock.set_index("year")
    assert hindcasts["year"].tolist() == [2020, 2020, 2019]
    long = hindcasts.query("series == 'long'")
    np.testing.assert_array_equal(long["previous"], truth.loc[[2019, 2018], "long"])
    np.testing.assert_allclose(long["predicted"], 1e-3 * truth.loc[[2020, 2019], "biomass"], rtol=0.2)


def test_an_ensemble_weighs_its_cases_equally(stock):
    cases = [{"priors": {"r": 0.3}}, {"priors": {"r": 0.6}, "fishing_mortality": "instantaneous"}]
    ensemble = fit(stock, case=cases)
    assert ensemble.summary.set_index("quantity").loc["r", "mean"] == pytest.approx(0.45)
    assert ensemble.tables["case_summary"]["case"].unique().tolist() == ["model", "model-2"]
    assert "differ in 'fishing_mortality'" in " ".join(ensemble.warnings)


def test_a_bound_that_shapes_the_result_is_reported(stock, result):
    bound = fit(stock, case={"priors": {"K": "uniform(1000, 8000)"}}, draws=500)
    assert "K are near the upper bound" in " ".join(bound.warnings)
    assert "upper bound" not in " ".join(result.warnings)


def test_the_interval_and_the_percentile_of_advice_can_be_chosen(stock, result):
    wide = fit(stock, interval=0.95, percentile=10)
    pd.testing.assert_series_equal(medians(wide), medians(result))
    for name in ("trajectory", "residuals", "process_deviations"):
        assert (wide.tables[name]["lower"] < result.tables[name]["lower"]).all()
    tenth = result.summary.set_index("quantity").loc["TAC2021", "lower"]
    assert wide.tables["advice"].loc[0, "catch"] == pytest.approx(tenth)
    assert "95% intervals" in repr(wide) and "At percentile 10" in repr(wide)


def test_doubts_reach_the_warnings_and_the_finding(stock, result):
    wave = np.exp(0.4 * np.sin(np.arange(len(stock)) / 2))
    waved = stock.assign(long=(stock["long"] * wave).where(stock["year"] < 2020))
    waved["<b>new/short</b>"] = waved["long"] / wave
    priors = {"r": "lognormal(median=0.5, sdlog=0.02)"}
    doubted = fit(waved, case={"priors": priors}, peels=1, draws=500)
    for text in ("runs test for long", "same as the prior for r", "removes no index"):
        assert text in " ".join(doubted.warnings)
    assert "long fail the runs test; the data have little information on r" in repr(doubted)
    assert doubted.tables["mohns_rho"]["rho"].isna().all()
    assert "with care" not in repr(result)


@pytest.mark.slow
def test_a_covariate_of_productivity_is_recovered_and_beats_the_constant_model():
    rng, years = np.random.default_rng(0), np.arange(1991, 2021)
    sst, harvest, biomass = rng.normal(size=30), np.interp(years, [1991, 2005, 2020], [0.1, 0.45, 0.3]), [K]
    sst = (sst - sst.mean()) / sst.std()
    for rate, factor in zip(harvest[:-1], 1.5**sst, strict=False):
        biomass.append(biomass[-1] * (1 + R * factor * (1 - biomass[-1] / K) - rate) * rng.lognormal(0, 0.03))
    found = cpuekit.assess(
        catch=pd.DataFrame({"year": years, "catch": harvest * biomass}),
        index=pd.DataFrame({"year": years, "cpue": biomass * rng.lognormal(0, 0.04, 30)}),
        environment=pd.DataFrame({"year": years, "sst": 15 + 2 * sst}),
        case={"productivity": {"covariates": ["sst"]}, "catch_error": 0.02},
        peels=5,
        draws=600,
    )
    assert medians(found)["effect_sst"] == pytest.approx(1.5, rel=0.1)
    overall = found.tables["productivity_skill"].iloc[0]
    assert overall["changing"] < overall["constant"]
    assert np.corrcoef(np.log(found.tables["productivity"]["median"]), sst)[0, 1] > 0.99
    assert [axes.get_ylabel() for axes in found.plot.process().axes][1:] == ["Harvest rate at MSY", "Catch"]


def test_too_few_draws_are_flagged_everywhere(stock):
    short = fit(stock, draws=20)
    assert not short.converged
    assert "has not converged" in short.warnings[0]
    assert "not fit for advice" in repr(short)
    assert "not fit for advice" in short._repr_html_()


def test_every_figure_of_the_report_can_be_called(result, refitted):
    assert result.plot.kobe().axes[0].get_xlabel() == "B/BMSY"
    assert len(refitted[0].plot.retrospective("model").legends[0].get_texts()) == 3
    assert "plot.prior_posterior()" in repr(result.plot)
    with pytest.raises(cpuekit.InputError, match="peels=5"):
        result.plot.retrospective()
    with pytest.raises(cpuekit.InputError, match="Unknown case 'base'"):
        result.plot.kobe("base")


def test_the_files_follow_the_contract(result, tmp_path):
    result.write(tmp_path, report=False)
    assert list(pd.read_csv(tmp_path / "summary.csv")) == ["quantity", "mean", "median", "lower", "upper"]
    assert list(pd.read_csv(tmp_path / "risk.csv")) == [
        "scenario",
        "year",
        "green",
        "yellow",
        "orange",
        "red",
        "overfished",
        "overfishing",
        "collapsed",
    ]
    record = json.loads((tmp_path / "fit.json").read_text())
    assert record["converged"] and record["max_rhat"] < 1.01 and record["min_ess"] >= 400
    assert not (tmp_path / "report.html").exists()
    with xr.open_datatree(tmp_path / "draws" / "model.nc", engine="h5netcdf") as draws:
        assert draws.posterior["K"].median() == pytest.approx(medians(result)["K"])
        assert draws.posterior["B"].dims == ("chain", "draw", "year")
        assert draws.sample_stats["diverging"].sum() == record["divergences"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no catch"),
        ({"case": "taipei-2019", "draws": 0}, "--draws"),
        ({"case": "taipei-2019", "draws": 10**6}, "limit"),
        ({"case": "taipei-2019", "seed": -1}, "--seed"),
        ({"case": "taipei-2019", "peels": 30}, "--peels 21 or less"),
        ({"case": "taipei-2019", "se": "se.csv"}, "--se belongs to one"),
    ],
)
def test_bad_options_are_refused_before_sampling(options, message):
    with pytest.raises(cpuekit.InputError, match=message):
        cpuekit.assess(**options)


@pytest.fixture(scope="module")
def taipei():
    result = cpuekit.assess(case="taipei-2019")
    assert result.converged
    return result


@pytest.mark.slow
def test_base_case_2_gives_the_published_medians(taipei):
    tables_8_and_11 = {
        "r": 0.956, "K": 2_513_000, "b": 0.587, "MSY": 415_600,
        "B2018/BMSY": 0.794, "B2019/BMSY": 0.640, "F2018/FMSY": 1.554,
    }  # fmt: skip
    found = taipei.tables["case_summary"].set_index(["case", "quantity"])["median"]["taipei-2019-base2"]
    np.testing.assert_allclose(found[list(tables_8_and_11)], list(tables_8_and_11.values()), rtol=0.07)


@pytest.mark.slow
def test_base_case_1_gives_the_published_medians(taipei):
    tables_7_and_10 = {
        "r": 0.928, "K": 2_878_000, "b": 0.894, "MSY": 430_400, "BMSY": 1_316_000, "FMSY": 0.403,
        "B2018/BMSY": 0.958, "B2019/BMSY": 0.766, "F2018/FMSY": 1.105,
    }  # fmt: skip
    found = taipei.tables["case_summary"].set_index(["case", "quantity"])["median"]["taipei-2019-base1"]
    np.testing.assert_allclose(found[list(tables_7_and_10)], list(tables_7_and_10.values()), rtol=0.03)


@pytest.mark.slow
def test_caps_on_harvest_rates_and_projected_catches_are_reported(taipei):
    assert all(
        text in " ".join(taipei.warnings)
        for text in ("is capped at that value", "the stock has collapsed", "without process")
    )


@pytest.mark.slow
def test_the_ensemble_gives_the_published_status_and_risk(taipei):
    table_12 = {"MSY": 423_200, "B2018/BMSY": 0.873, "B2019/BMSY": 0.700, "F2018/FMSY": 1.308}
    np.testing.assert_allclose(medians(taipei)[list(table_12)], list(table_12.values()), rtol=0.1)
    assert taipei.tables["kobe"].loc[0, "red"] == pytest.approx(0.61, abs=0.08)
    green = taipei.risk.query("year == 2024")["green"].head(8)
    np.testing.assert_allclose(green, [0.14, 0.20, 0.28, 0.39, 0.53, 0.69, 0.81, 1.00], atol=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "msy"),
    [
        ("south-atlantic-albacore", (15, 30)),
        ("atlantic-bigeye", (60e3, 110e3)),
        ("south-atlantic-swordfish", (10e3, 20e3)),
    ],
)
def test_real_stocks_run_from_their_files(shared, name, msy):
    folder = shared / "real" / "production"
    parts = {"catch": "catch", "index": "cpue", "se": "se"}
    files = {option: folder / f"{name}-{part}.csv" for option, part in parts.items()}
    if "albacore" in name:
        files = dict.fromkeys(["catch", "index"], folder / f"{name}.csv")
    result = cpuekit.assess(**files, draws=2500)
    assert result.converged
    assert msy[0] < medians(result)["MSY"] < msy[1]
    assert ("Joint_early to JR2_early" in " ".join(result.warnings)) == (name == "atlantic-bigeye")


@pytest.mark.slow
def test_the_report_has_every_step_and_keeps_names_as_text(refitted, tmp_path):
    refitted[0].write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    steps = [
        "steps 1-2",
        "steps 3-5",
        "step 6",
        "step 7",
        "steps 8-9",
        "steps 10-11",
        "steps 12-14",
        "steps 15-16",
        "steps 17-19",
    ]
    places = [page.rindex(f"({step})") for step in steps]
    assert places == sorted(places)
    assert "<b>new" not in page
    assert {"kobe", "retrospective", "leave-one-out"} <= {
        path.stem for path in (tmp_path / "figures").iterdir()
    }
    check_report(tmp_path / "report.html")


@pytest.mark.slow
def test_the_command_reads_a_standardized_index_and_exits_3_unless_converged(cli, stock, tmp_path):
    covariance = pd.DataFrame(0.01 * 0.5 ** np.abs(YEARS[:, None] - YEARS), columns=YEARS.astype(str))
    write_table(stock[["year", "catch"]], tmp_path / "catch.csv")
    write_table(stock[["year"]].assign(index=stock["long"], se_log=0.1), tmp_path / "fleet" / "index.csv")
    write_table(stock[["year"]].join(covariance), tmp_path / "fleet" / "index_covariance.csv")
    (tmp_path / "mine.toml").write_text('[series.CT]\nknown_error = "covariance"\n')
    options = "--catch catch.csv --index CT=fleet/index.csv --case mine.toml --draws 20 --no-report --out out"
    run = cli("assess", *options.split(), cwd=tmp_path)
    assert run.returncode == 3, run.stderr
    assert json.loads((tmp_path / "out" / "fit.json").read_text())["converged"] is False


def test_the_command_prints_a_case(cli):
    run = cli("assess", "--case", "china-2019-sensitivity1", "--print-case")
    assert 'q_JPN_bio = "uniform(0, 2)"' in run.stdout
    assert 'K = "uniform(63, 1890)"' in run.stdout
