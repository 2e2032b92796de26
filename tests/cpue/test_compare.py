import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import cpuekit
from cpue._common.page import Plot
from cpue._derived.strata import strata_polygons, strata_tables
from cpue._logbook.confidentiality import Confidentiality
from cpue._report.strata import strata_sections
from tests.browser import check_report

METHODS = ["adhoc", "binary", "cluster-1", "cluster-0.1", "spde"]
QUICK = {"folds": 2, "repeats": 1, "workers": 1}


@pytest.fixture(scope="module")
def records():
    """Simulated, with a smooth patch that moves from year to year. One vessel alone fishes the east edge."""
    rng, count = np.random.default_rng(0), 900
    column, row, year = (rng.integers(0, size, count) for size in (8, 6, 4))
    patch = 2 * np.exp(-((column - 1.5 * year - 1) ** 2 + (row - 2.5) ** 2) / 6)
    vessel = np.where(column == 7, 0, rng.integers(0, 8, count))
    frame = pd.DataFrame({"year": 2000 + year, "lon": 150.5 + column, "lat": 30.5 + row, "effort": 1.0})
    catch = np.exp(patch + 0.1 * vessel + rng.normal(0, 0.4, count))
    return frame.assign(vessel=[f"Maru{number}" for number in vessel], catch=catch)


@pytest.fixture(scope="module")
def result(records):
    return cpuekit.compare(records, covariates="(1|vessel)", knots=25, strata_count=3, **QUICK)


@pytest.mark.slow
def test_the_fields_win_on_a_smooth_moving_patch(result):
    table = result.table.set_index("method")
    assert list(result.table) == ["method", "conditional_r2", "conditional_aic", "cv_r2", "cv_correlation"]
    assert list(table.index) == METHODS
    assert table.notna().all(axis=None)
    assert table["conditional_aic"].idxmin() == table["cv_r2"].idxmax() == "spde"
    assert "least biased" in result.warnings[-1]
    tests = result.tables["term_tests"].set_index(["method", "removed"])
    assert tests.loc[("spde", "yearly fields"), "p_value"] < 1e-6


def test_each_index_is_that_of_standardize(records, result):
    alone = cpuekit.standardize(
        records, method="cluster", cluster_weight=0.1, covariates="(1|vessel)", strata_count=3
    )
    pd.testing.assert_frame_equal(result.results["cluster-0.1"].index, alone.index)


def test_confidential_tables_hide_the_lone_vessel(result, tmp_path):
    result.write(tmp_path, report=False, confidential=True)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "comparison.csv"), result.table)
    assert json.loads((tmp_path / "fit.json").read_text())["options"]["methods"] == METHODS
    assert not any("Maru" in path.read_text(encoding="utf-8") for path in tmp_path.glob("*.*"))
    assert geopandas.read_file(tmp_path / "strata-cluster-1.geojson").total_bounds[2] == 157


def test_a_confidential_stratum_of_one_vessel_is_in_no_table_or_figure(records):
    analysis = cpuekit.standardize(records, method="adhoc", strata="lon=157")._analysis
    rule = Confidentiality(analysis.logbook, True)
    for table in [*strata_tables(analysis.fit, rule).values(), strata_polygons(analysis.setup, rule)]:
        assert set(table["stratum"]) == {"W"}
    for confidential in (False, True):
        plots = [b for b in strata_sections(analysis, confidential)[0].blocks if isinstance(b, Plot)]
        assert len(plots) == 3
        for plot in plots:
            plot.figure.draw_without_rendering()
            texts = {text.get_text() for text in plot.figure.findobj(lambda own: hasattr(own, "get_text"))}
            assert ("E" in texts) != confidential


def test_all_methods_share_the_region_of_the_users_polygons(records):
    shapes = [shapely.box(150, 30, 153, 36), shapely.box(153, 30, 156, 36)]
    strata = geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=shapes)
    grid = records[["lon", "lat"]].drop_duplicates()
    result = cpuekit.compare(
        records, methods="adhoc,binary", strata=strata, strata_count=2, grid=grid, repeats=0, workers=1
    )
    sums = result.tables["strata"].groupby("method")[["area", "records"]].sum()
    assert sums["area"]["binary"] == pytest.approx(sums["area"]["adhoc"])
    assert sums["records"].tolist() == [(records["lon"] < 156).sum()] * 2
    assert result.table["cv_r2"].isna().all()


def test_folds_with_too_few_records_are_counted_and_explained(records):
    result = cpuekit.compare(
        records.head(8).assign(year=[2000, 2001] * 4), methods="cluster-1", strata_count=5, **QUICK
    )
    assert result.tables["comparison_details"]["failed_folds"].tolist() == [2]
    assert result.table["cv_r2"].isna().all()
    assert any("2 of 2 folds failed" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": "spde,binry"}, "Did you mean 'binary'"),
        ({"methods": []}, "method to compare"),
        ({"methods": "spde", "strata": "lon=153"}, "--strata does not apply.*adhoc"),
        ({"workers": 0}, "--workers"),
        ({"folds": 1}, "--folds"),
    ],
)
def test_bad_options_are_refused(records, options, words):
    with pytest.raises(cpuekit.InputError, match=words):
        cpuekit.compare(records, **options)


@pytest.mark.slow
def test_the_command_on_two_workers_gives_the_same_scores(records, cli, tmp_path):
    zeros = records.assign(catch=records["catch"].mask(np.arange(len(records)) % 5 == 0, 0))
    zeros.to_csv(tmp_path / "simulated.csv", index=False)
    options = (
        "--methods adhoc,cluster-1,spde --knots 20 --strata-count 3 --folds 3 --repeats 1 --block-size 200"
    )
    done = cli("compare", "simulated.csv", "--out", "out", "--workers", 2, *options.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    expected = cpuekit.compare(
        zeros,
        methods="adhoc,cluster-1,spde",
        knots=20,
        strata_count=3,
        folds=3,
        repeats=1,
        block_size=200,
        workers=1,
    )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/comparison.csv"), expected.table, rtol=1e-4)
    assert {"strata.png", "cpue-by-stratum.png", "indices.png"} <= {
        p.name for p in tmp_path.glob("out/figures/*")
    }
    check_report(tmp_path / "out/report.html")


def test_the_influence_of_strata_and_fields_is_drawn_together(result):
    figure = result.plot.influence()
    assert [axes.get_title() for axes in figure.axes] == ["space", "year × space", "(1|vessel)"]
    drawn = {tuple(line.get_ydata()) for line in figure.axes[1].lines}
    own = result.results["spde"].tables["influence"].query("term == 'yearly fields'")["influence"]
    assert tuple(own) in drawn
    assert len(drawn) == len(METHODS) + 1
