import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpuekit
from cpue._derived.composition import composition
from cpue._standardize.categories.result import folder_names
from tests.browser import check_report
from tests.fishery import GRID, fishery

GLM = {"method": "glm", "covariates": "sst + vessel", "grid": GRID}
COLUMNS = ["year", "category", "total", "total_se_log", "proportion", "se", "effective_size"]


@pytest.fixture(scope="module")
def records():
    """Simulated hauls with a row for each of three ages. Age 10 is absent in 2002."""
    hauls = fishery(years=4, each=60, spatial=0.3, yearly=0)[0].rename_axis("haul").reset_index()
    rng = np.random.default_rng(3)
    rows = pd.concat(
        hauls.assign(age=age, catch=hauls["catch"] * share * rng.gamma(4, size=240) * (rng.random(240) < 0.8))
        for age, share in ((10, 0.1), (1, 0.6), (2, 0.3))
    )
    return rows.assign(catch=rows["catch"].mask((rows["age"] == 10) & (rows["year"] == 2002), 0.0))


@pytest.fixture(scope="module")
def result(records):
    return cpuekit.standardize(records, category="age", **GLM)


def test_each_category_has_the_totals_of_its_own_fit(records, result):
    table = result.composition
    assert list(table) == COLUMNS
    assert table["category"].tolist() == ["1", "2", "10"] * 4
    alone = cpuekit.standardize(records[records["age"] == 2], **GLM).index
    np.testing.assert_allclose(table.query("category == '2'")[COLUMNS[2:4]], alone[COLUMNS[2:4]])
    np.testing.assert_allclose(table.groupby("year")["total"].sum(), result.index["total"])
    np.testing.assert_allclose(table.groupby("year")["proportion"].sum(), 1)
    assert table.groupby("category")["proportion"].mean()["1"] == pytest.approx(0.6, abs=0.06)


def test_an_absent_category_is_zero(result):
    absent = result.composition.query("year == 2002 and category == '10'").iloc[0]
    assert absent[["total", "proportion", "se"]].tolist() == [0, 0, 0]
    assert absent["effective_size"] > 0
    assert [own for own in result.warnings if "2002" in own and "zero" in own] == [
        "There was no catch of age 10 (2002), so its total and proportion are zero there."
    ]
    assert result.converged
    assert result.index.notna().all(axis=None)


def test_errors_are_those_of_simulated_totals():
    totals = pd.DataFrame({"year": 2000, "total": [5.0, 3, 0.5], "total_se_log": [0.02, 0.05, 0.08]})
    draws = totals["total"].to_numpy() * np.random.default_rng(0).lognormal(
        0, totals["total_se_log"], (100_000, 3)
    )
    shares = draws / draws.sum(axis=1, keepdims=True)
    found = composition(totals, ["year"])
    np.testing.assert_allclose(found["se"], shares.std(axis=0), rtol=0.015)
    sizes = shares.mean(axis=0) * (1 - shares.mean(axis=0)) / shares.var(axis=0)
    np.testing.assert_allclose(found["effective_size"], np.median(sizes), rtol=0.03)


def test_hauls_give_the_zeros_that_a_table_leaves_out(records, result):
    caught = (records["catch"] > 0) | (records["age"] == 1)
    filled = cpuekit.standardize(cpuekit.read_logbook(records[caught], haul="haul"), category="age", **GLM)
    pd.testing.assert_frame_equal(filled.composition, result.composition, rtol=1e-4)


def test_rows_of_one_haul_are_warned_of_only_within_a_category(records):
    def warned(rows):
        result = cpuekit.standardize(rows.sort_values("haul"), category="age", method="nominal")
        return any("several rows for each haul" in warning for warning in result.warnings)

    assert not warned(records)
    assert warned(pd.concat([records, records.assign(catch=records["catch"] / 2)]))


def test_a_table_without_its_zeros_is_a_serious_finding(records):
    result = cpuekit.standardize(records[records["catch"] > 0], category="age", method="glm")
    assert result.findings.iloc[0][["rank", "check"]].tolist() == ["serious", "categories"]
    assert "--haul" in result.warnings[0]
    grids = [own.predict().query("year == 2001")[["x", "y", "area"]] for own in result.categories.values()]
    assert all(own.equals(grids[0]) for own in grids)


def test_a_year_without_rows_is_zero_even_for_a_family_without_zeros(records):
    positive = records.assign(catch=records["catch"] + 0.1).query("age != 10 or year != 2002")
    result = cpuekit.standardize(
        positive, category="age", family="gamma", **GLM | {"covariates": "(1|vessel)"}
    )
    alone = cpuekit.standardize(
        positive.query("age == 10"), family="gamma", **GLM | {"covariates": "(1|vessel)"}
    )
    expected = np.insert(alone.index["total"].to_numpy(), 1, 0)
    np.testing.assert_allclose(result.composition.query("category == '10'")["total"], expected, rtol=1e-4)


def test_a_category_that_was_never_caught_is_zero(records):
    none = records.assign(catch=records["catch"].mask(records["age"] == 2, 0))
    result = cpuekit.standardize(none, category="age", time_step="quarter", method="glm", grid=GRID)
    assert list(result.categories) == ["1", "10"]
    steps = result.tables["composition_by_step"]
    assert (steps.query("category == '2'")["proportion"] == 0).all()
    np.testing.assert_allclose(steps.groupby(["year", "quarter"])["proportion"].sum(), np.ones(16))


@pytest.mark.parametrize("time_effects", ["year", "step"])
@pytest.mark.parametrize("has_rows", [True, False])
def test_a_season_without_the_category_counts_as_zero(records, time_effects, has_rows):
    positive = records.assign(catch=records["catch"] + 0.1).query("age < 10")
    absent = (positive["age"] == 1) & (positive["month"] <= 3)
    given = positive.assign(catch=positive["catch"].mask(absent, 0)) if has_rows else positive[~absent]
    options = {"time_step": "quarter", "time_effects": time_effects, "family": "gamma", "method": "glm"}
    result = cpuekit.standardize(given, category="age", grid=GRID, **options)
    steps = result.tables["composition_by_step"].query("category == '1'")
    assert steps["quarter"].tolist() == [1, 2, 3, 4] * 4
    assert (steps["total"] == 0).tolist() == (steps["quarter"] == 1).tolist()
    assert steps["effective_size"].max() < 1e4
    present = cpuekit.standardize(positive[~absent].query("age == 1"), grid=GRID, **options).index
    np.testing.assert_allclose(result.composition["total"][::2], present["total"] * 3 / 4, rtol=1e-4)


def test_categories_must_average_over_the_same_levels(records):
    def differ(rows):
        result = cpuekit.standardize(rows, category="age", **GLM | {"covariates": "vessel"}, average="vessel")
        return any("different values of vessel" in warning for warning in result.warnings)

    two = records.query("age < 10")
    counts = two["vessel"].value_counts()
    of_age_one = two["vessel"].where(two["age"] == 1)
    assert differ(two[of_age_one != counts.index[-1]])
    assert not differ(two[(of_age_one != counts.index[0]) | (two["haul"] % 2 == 0)])


def test_the_folder_and_the_saved_fit(result, tmp_path):
    result.write(tmp_path, report=False, save_fit=True)
    assert list(pd.read_csv(tmp_path / "composition.csv")) == COLUMNS
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "categories/2/index.csv"), result.categories["2"].index
    )
    assert json.loads((tmp_path / "fit.json").read_text(encoding="utf-8"))["options"]["category"] == "age"
    loaded = cpuekit.load_fit(tmp_path / "fit.cpuekit")
    pd.testing.assert_frame_equal(loaded.composition, result.composition, rtol=1e-4)
    assert loaded.warnings == result.warnings
    with pytest.raises(cpuekit.InputError, match=r"result.categories\['1'\]"):
        loaded.predict()


@given(
    st.lists(
        st.text("aA._/\\: 1+é", max_size=4) | st.sampled_from(["con", "NUL.a", "..", "a", "A"]), unique=True
    )
)
def test_folders_are_distinct_and_stay_inside(names):
    folders = [own.removeprefix("categories/") for own in folder_names(names).values()]
    assert len({own.casefold() for own in folders}) == len(names)
    assert not [own for own in folders if set(own) & set('/\\:*?"<>|') or own.strip(".") in ("", "con")]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"category": "agee"}, "Did you mean 'age'"),
        ({"category": "year"}, "is the year"),
        ({"category": "sst"}, "limit on categories"),
        ({"category": "age", "covariates": "age"}, "its own model"),
        ({"category": "age", "family": "gamma"}, "For age 1: .* zero"),
        ({"category": "age", "family": "binomial"}, "no amounts"),
    ],
)
def test_bad_categories_are_refused(records, options, words):
    with pytest.raises(cpuekit.InputError, match=words):
        cpuekit.standardize(records, method="glm", **options)


@pytest.mark.slow
def test_the_command_on_two_workers(records, cli, tmp_path):
    records = records.query("age < 10")
    records.to_csv(tmp_path / "simulated.csv", index=False)
    options = "--category age --knots 10 --spatiotemporal off --no-encounter-spatial --workers 2 --out out"
    done = cli("standardize", "simulated.csv", *options.split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    fields = {"knots": 10, "spatiotemporal": "off", "encounter_spatial": False}  # the zeros are at random
    expected = cpuekit.standardize(records, category="age", **fields).composition
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out/composition.csv")["se"], expected["se"], rtol=1e-3)
    assert (tmp_path / "out/categories/1/report.html").is_file()
    check_report(tmp_path / "out/report.html")
