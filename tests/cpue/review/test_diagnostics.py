"""Each kind of fault gets a finding that names it, with the right size, and a sound fit gets none."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import cpue
from benchmarks import review_logbooks as logbooks
from cpue._common.finding import Finding, Rank, ranked
from cpue._review.diagnostics.two_way import shift_if_fixed, year_covariance

SOUND = logbooks.sound(1, "lognormal", spatial=False)
GAMMA = replace(SOUND, family="gamma").fitted_with(family="gamma")


def fit(fishery, **options):
    return cpue.standardize(fishery.logbook(), grid=fishery.grid, **fishery.options | options)


def finding(result, check):
    (row,) = result.findings.query("check == @check").to_dict("records")
    assert f"{row['statement']} {row['remedy']}" in result.warnings
    return row


def checks(result):
    return set(result.findings["check"])


def largest_change(after, before):
    change = after.index["index"] / before.index["index"] - 1
    return change.abs().max()


def plain(years=8, each=60, seed=0):
    """Lognormal catch rates with no effect of anything."""
    rng, count = np.random.default_rng(seed), years * each
    columns = {"year": np.repeat(2010 + np.arange(years), each), "effort": 1.0}
    places = {"x": rng.uniform(0, 100, count), "y": rng.uniform(0, 100, count)}
    return pd.DataFrame({**columns, **places, "catch": rng.lognormal(2, 0.4, count)})


@pytest.mark.parametrize(
    "family",
    [pytest.param(own, marks=[pytest.mark.slow] * (own != "lognormal")) for own in logbooks.FAMILIES],
)
def test_a_sound_fit_is_quiet(family):
    assert fit(logbooks.sound(3, family, spatial=False)).warnings == []


@pytest.mark.parametrize(
    "column, options",
    [
        ("vessel", {"covariates": "(1|vessel)"}),
        ("vessel", {}),
        ("gear", {"covariates": "(1|gear)"}),
        ("vessel", {"covariates": "vessel", "time_effects": "rw"}),
    ],
)
def test_years_that_no_level_links_are_named_with_the_step(column, options):
    records = plain()
    late = records["year"] >= 2014
    records[column] = np.array(list("ABCD"))[records.index % 2 + 2 * late]
    result = cpue.standardize(records.assign(catch=records["catch"] * 2**late), method="glm", **options)
    row, index = finding(result, "unlinked-years"), result.index.set_index("year")["index"]
    assert row["rank"] == "serious"
    assert f"No {column} links 2010–2013 with 2014–2017" in row["statement"]
    assert row["size"] == pytest.approx(abs(index[2014] / index[2013] - 1))
    assert "random" not in row["remedy"]


def test_a_fixed_factor_that_links_no_years_is_refused_without_advice_that_hides_it():
    records = plain().assign(vessel=lambda own: np.where(own["year"] < 2014, "old", "new"))
    with pytest.raises(cpue.InputError, match=r"vessel.*2014") as refusal:
        cpue.standardize(records, method="glm", covariates="vessel")
    assert "random" not in str(refusal.value)


def test_trips_need_not_link_the_years():
    records = plain().assign(trip=lambda own: (own.index + 2) // 4)
    power = np.random.default_rng(1).lognormal(0, 0.5, len(records))[records["trip"]]
    assert not cpue.standardize(
        records.assign(catch=records["catch"] * power), method="glm", covariates="(1|trip)"
    ).warnings


def test_two_shared_records_are_a_weak_link():
    assert (
        "overlap by only 2 records"
        in finding(fit(logbooks.one_shared_vessel(SOUND, 0.4)), "weakly-linked-years")["statement"]
    )


def test_a_serious_finding_reaches_every_place_and_comes_first(tmp_path, caplog):
    fishery = logbooks.new_fleet(SOUND, 0.5)
    result = fit(replace(fishery, records=fishery.records.query("year != 2002")))
    assert result.findings["rank"].tolist() == ["serious", "caution"]
    assert result.warnings[0] in caplog.text
    assert result._finding[0].startswith("This index may be misleading: no vessel links")
    assert "may be misleading" in repr(result)
    result.write(tmp_path, report=False, save_fit=True)
    record = json.loads((tmp_path / "fit.json").read_text())
    assert record["warnings"] == result.warnings
    assert record["findings"][0] == result.findings.iloc[0].to_dict()
    assert cpue.load_fit(tmp_path / "fit.cpuekit").warnings == result.warnings


@pytest.mark.parametrize("zeros", [False, True])
def test_a_total_far_above_the_catches_names_the_family_that_fits(zeros):
    records = plain()
    rng = np.random.default_rng(2)
    records["catch"] = rng.gamma(0.3, 10, len(records)) * (rng.random(len(records)) > 0.3 * zeros)
    result = cpue.standardize(records, method="glm")
    row, right = finding(result, "fitted-catch"), "delta-" * zeros + "gamma"
    assert row["size"] + 1 == pytest.approx(result.residuals()["fitted"].sum() / records["catch"].sum())
    assert re.search(rf"--family ({right}|tweedie),", row["remedy"])
    assert cpue.standardize(records, method="glm", family=right).warnings == []


def test_counts_that_vary_too_much_for_the_poisson_name_the_negative_binomial():
    records = plain().assign(catch=lambda own: np.random.default_rng(0).negative_binomial(2, 0.1, len(own)))
    row = finding(cpue.standardize(records, method="glm", family="poisson"), "residual-shape")
    assert row["rank"] == "serious"
    assert "--family negbin" in row["remedy"]


def test_a_growing_spread_has_the_size_that_the_gamma_shows():
    fishery = logbooks.growing_spread(SOUND, 1.0)
    result = fit(fishery)
    moved = largest_change(fit(fishery, family="gamma"), result)
    assert finding(result, "spread-by-year")["size"] == pytest.approx(moved, rel=0.25)


def test_an_extrapolated_cell_is_named_with_its_share_and_its_variable():
    result = fit(logbooks.deep_edge_cell(SOUND, 0.5))
    cells, statement = result.predict(years=[2001]), finding(result, "dominant-cells")["statement"]
    assert f"{cells['density'].max() / cells['density'].sum():.0%} of the total lies in 1 cell" in statement
    assert "depth is 686" in statement


def test_a_cell_with_a_wrong_area_is_found():
    grid = SOUND.grid.assign(area=SOUND.grid["area"].where(SOUND.grid.index > 0, 160_000))
    row = finding(fit(replace(SOUND, grid=grid)), "dominant-cells")
    assert row["rank"] == "serious"
    assert "100 times that of a typical cell" in row["statement"]


def test_one_huge_catch_is_named_by_its_line_with_the_change_that_a_refit_gives():
    fishery = logbooks.huge_record(GAMMA, 0.5)
    result, place = fit(fishery), int(fishery.records["misreported"].argmax())
    without = fit(replace(fishery, records=fishery.records.drop(place)))
    row = finding(result, "dominant-records")
    assert f"line {result.residuals()['line'][place]})" in row["statement"]
    assert row["size"] == pytest.approx(largest_change(without, result), abs=0.005)


@pytest.mark.parametrize("method", ["nominal", "glm"])
@pytest.mark.parametrize(
    "rows, years, times, said",
    [
        (421, [2017], 20, "2017 comes from 1 record"),
        (480, [2013], 8, "2013 is"),
        (480, [2016, 2017], 1000, "2015 to 2016"),
    ],
)
def test_a_year_far_from_the_others_is_named(method, rows, years, times, said):
    records = plain().head(rows)
    records["catch"] *= np.where(records["year"].isin(years), times, 1)
    assert said in finding(cpue.standardize(records, method=method), "outlying-year")["statement"]


def test_vessels_in_other_units_make_an_implausible_variance():
    assert (
        "same units for every vessel"
        in finding(fit(logbooks.other_units(SOUND, 1000)), "large-variance")["remedy"]
    )


@pytest.mark.parametrize("spatial", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_shrinking_ground_is_found_and_fewer_records_are_not(spatial):
    fishery = logbooks.sound(1, "lognormal", spatial)
    result, last = fit(logbooks.retreat(fishery, 0.2)), fishery.records["year"].max()
    row = finding(result, "shrinking-ground")
    assert row["rank"] == "serious"
    assert f"{last - 2}–{last}" in row["statement"]
    assert ("fitted range" in row["statement"]) == spatial
    sparse_years = fishery.records.query("year < @last - 2 or index % 10 == 0")
    assert "shrinking-ground" not in checks(fit(replace(fishery, records=sparse_years)))


@pytest.mark.parametrize("name", ["month", "vessel", "effort", "sst", "area"])
def test_a_missing_term_has_the_size_that_adding_it_gives(name):
    records = plain(each=120)
    shift = (records["year"] - 2010) / 7
    level = np.random.default_rng(1).binomial(3, 0.2 + 0.6 * shift)
    column, given = "x" if name == "area" else name, "sst" if name == "sst" else None
    records[column], records["level"] = (
        {"x": level * 25.0, "vessel": [f"V{n}" for n in level]}.get(column, level + 1),
        level,
    )
    records["catch"] *= records["effort"] * np.exp(
        0.8 * (level >= 2) if name != "sst" else 0.8 * (level == 3)
    )
    if name == "sst":
        records["catch"] *= np.where(level == 0, np.exp(0.8), 1)
    result = cpue.standardize(records, method="glm", covariates=given)
    right = cpue.standardize(records, method="glm", covariates="factor(level)")
    row = finding(result, "omitted-term")
    assert name in row["statement"]
    assert row["size"] == pytest.approx(largest_change(right, result), abs=0.03)
    assert "omitted-term" not in checks(right)


def test_a_random_intercept_that_hides_a_rise_in_power_is_found():
    rng = np.random.default_rng(0)
    records = plain(years=12, each=150)
    entered = records["year"] - rng.integers(0, 4, len(records))
    records["vessel"] = "V" + (entered * 100 + rng.integers(0, 12, len(records))).astype(str)
    records["catch"] *= np.exp(
        0.08 * (entered - 2015) + rng.normal(0, 0.3, 600)[pd.factorize(records["vessel"])[0]]
    )
    result, right = (
        cpue.standardize(records, method="glm", covariates=own) for own in ("(1|vessel)", "vessel")
    )
    assert finding(result, "random-intercept-trend")["size"] == pytest.approx(
        largest_change(right, result), rel=0.02
    )


def test_findings_do_not_depend_on_the_unit_or_the_order_of_the_records():
    fishery = logbooks.later_season(logbooks.new_fleet(SOUND, 0.4), 0.5)
    records = fishery.logbook().sample(frac=1, random_state=0).eval("catch = catch * 1000")
    first, second = (
        fit(fishery).findings,
        cpue.standardize(records, grid=fishery.grid, **fishery.options).findings,
    )
    assert len(first) > 1
    pd.testing.assert_frame_equal(first, second, rtol=1e-3)


@given(st.integers(0, 10_000), st.integers(2, 6), st.integers(2, 6))
def test_the_two_way_step_is_that_of_weighted_least_squares(seed, years, levels):
    rng = np.random.default_rng(seed)
    weights, values = rng.uniform(1, 5, (years, levels)), rng.normal(size=(years, levels))
    values -= np.average(values, axis=1, weights=weights)[:, None]
    design = np.hstack([np.repeat(np.eye(years), levels, axis=0), np.tile(np.eye(levels), (years, 1))[:, 1:]])
    covariance = np.linalg.inv(design.T * weights.ravel() @ design)
    steps, information = np.diff(np.eye(years), axis=0), sparse.csr_array(weights)
    shift = shift_if_fixed(information, sparse.csr_array(weights * values))
    assert steps @ shift == pytest.approx(
        steps @ (covariance @ design.T @ (weights * values).ravel())[:years]
    )
    assert steps @ year_covariance(information) @ steps.T == pytest.approx(
        steps @ covariance[:years, :years] @ steps.T
    )


def test_findings_are_ranked_by_rank_and_then_by_size():
    found = [
        Finding("a", Rank.CAUTION, "A.", size=9.0),
        Finding("b", Rank.SERIOUS, "B.", size=0.1),
        Finding("c", Rank.SERIOUS, "C.", size=0.5),
        Finding("d", Rank.FAILURE, "D."),
        Finding("e", Rank.CAUTION, "A."),
    ]
    assert [own.check for own in ranked(found)] == ["d", "c", "b", "a"]
