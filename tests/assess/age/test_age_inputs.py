import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from assess._age import tables
from assess._age.indices import within
from assess._age.model_files import (
    SEASONAL_MODEL,
    TWO_AGE_MODEL,
    choose_steepness,
    read_model,
    saury_seasonal_model,
)
from assess._age.optimize import Parameter, minimize
from assess._age.recruitment import steepness_penalty
from assess._age.seasonal.example import simulate_seasonal
from assess._age.seasonal.spec import SeasonalModel
from assess._age.templates import seasonal_tables
from assess._age.two_age import example as two_age
from assess._age.two_age.spec import TwoAgeModel
from cpue._common.errors import InputError
from cpue._common.tables.options import ReadOptions
from cpuekit import stock_synthesis_rows

MODEL, OPTIONS = saury_seasonal_model(), ReadOptions()
DATA = simulate_seasonal(1).data
TABLES = seasonal_tables(DATA, MODEL)
AT_AGE = pd.DataFrame({"year": [2002, 2000, 2001], "Age 0": [3.0, 1.0, 2.0], "age_1": [6.0, 4.0, 5.0]})


def read_lengths(frame, notes=None):
    return tables.read_lengths(frame, MODEL, DATA.years, OPTIONS, [] if notes is None else notes)


def test_catch_at_age_is_joined_by_year():
    years, catch = tables.read_catch_at_age(AT_AGE, OPTIONS, [])
    assert years.tolist() == [2000, 2001, 2002] and catch.tolist() == [[1, 4], [2, 5], [3, 6]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"year": [2003, 2000, 2001]}, "no catch for 2002"),
        ({"year": [2000, 2000, 2001]}, "2000 more than once"),
        ({"age_1": [6.0, 0.0, 5.0]}, "positive number of fish"),
        ({"age_1": [6.0, np.nan, 5.0]}, "positive number of fish"),
    ],
)
def test_bad_catch_at_age(changes, message):
    with pytest.raises(InputError, match=message):
        tables.read_catch_at_age(AT_AGE.assign(**changes), OPTIONS, [])


@settings(max_examples=5)
@given(st.integers(0, 1000), st.booleans())
def test_seasonal_catch_is_the_same_shuffled_or_wide(seed, wide):
    frame = TABLES["catch"]
    if wide:
        frame = frame.pivot(index=["year", "season"], columns="fleet", values="catch").reset_index()
    _, catch = tables.read_seasonal_catch(frame.sample(frac=1, random_state=seed), MODEL, OPTIONS, [])
    np.testing.assert_array_equal(catch, DATA.catch)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("fleet", "Japn", "Did you mean 'Japan'"),
        ("season", 5, "from 1 to 4"),
        ("catch", -1.0, "zero or more"),
    ],
)
def test_bad_seasonal_catch(column, value, message):
    frame = TABLES["catch"].copy()
    frame.loc[3, column] = value
    with pytest.raises(InputError, match=message):
        tables.read_seasonal_catch(frame, MODEL, OPTIONS, [])


def test_lengths_survive_a_file_and_tails_join_the_end_bins(tmp_path):
    TABLES["lengths"].to_csv(tmp_path / "lengths.csv", index=False)
    np.testing.assert_allclose(read_lengths(tmp_path / "lengths.csv").proportions, DATA.lengths.proportions)
    notes = []
    longer = read_lengths(TABLES["lengths"].assign(**{"36": 1.0}), notes)
    np.testing.assert_allclose(longer.proportions[:, -1], (DATA.lengths.proportions[:, -1] + 1) / 2)
    assert "added to the end bins" in notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.rename(columns={"20": "20.5"}), "not the lower edge"),
        (lambda frame: frame.drop(columns="20"), "do not step by"),
        (
            lambda frame: frame.rename(columns={str(n): str(n + 200) for n in range(14, 36)}),
            "within the bins",
        ),
        (lambda frame: frame.assign(size=0), "effective number"),
        (lambda frame: frame.assign(year=frame["year"] + 1), "from 1980 to 2022"),
    ],
)
def test_bad_lengths(change, message):
    with pytest.raises(InputError, match=message):
        read_lengths(change(TABLES["lengths"]))


def test_index_years_without_catches_are_noted_or_refused():
    notes, years = [], np.arange(1994, 2022)
    kept = within(DATA.indices, years, next_year=False, notes=notes)
    assert [index.name for index in kept] == [index.name for index in DATA.indices[1:]]
    assert kept[0].years.tolist() == years.tolist() and "'JPN_early' is left out in 1980" in notes[0]
    assert within(DATA.indices, years, next_year=True, notes=[])[0].years[-1] == 2022
    with pytest.raises(InputError, match="runs to 2022, but the catch ends in 2020"):
        within(DATA.indices, years[:-1], next_year=True, notes=[])


def test_the_bundled_two_age_model_is_the_simulators():
    assert read_model(TwoAgeModel, TWO_AGE_MODEL) == two_age.MODEL


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("growth_rate =", "growthrate =", "'biology.growthrate'.*Did you mean 'growth_rate'"),
        ("steepness = 0.82", "steepness = 1.2", "'steepness' in .* is 1.2"),
        ("natural_mortality = 2.18", "natural_mortality = nan", "natural_mortality"),
        ('mirror = "Japan"\n', 'mirror = "Korea"\n', "'Korea', which has no selectivity of its own"),
        ("season = 3", "season = 5", "season 5 of 4"),
        ("[biology]", "[biology", r"not valid TOML.*line \d+"),
    ],
)
def test_bad_model_file(tmp_path, old, new, message):
    path = tmp_path / "model.toml"
    path.write_text(SEASONAL_MODEL.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=message):
        read_model(SeasonalModel, path)


def test_steepness_from_its_table():
    table = pd.DataFrame(
        {"scenario": ["1", "2"], "mean": [0.8, 0.6], "median": [0.84, 0.61], "cv": [0.2, 0.1]}
    )
    assert choose_steepness(0.5, table, None, None).value == 0.84
    assert choose_steepness(0.5, "0.7", None, None).value == 0.7
    a, b = choose_steepness(0.5, None, table, "2").powers
    assert 0.2 + 0.8 * a / (a + b) == pytest.approx(0.6)
    assert 0.8 * np.sqrt(a * b / (a + b + 1)) / (a + b) == pytest.approx(0.1 * 0.6)
    grid = np.linspace(0.2, 1, 801)
    skewed = choose_steepness(0.5, None, table, None).powers
    assert grid[steepness_penalty(grid, skewed, np).argmin()] == pytest.approx(0.8)
    with pytest.raises(InputError, match="both fixed and given a prior"):
        choose_steepness(0.5, 0.7, table, None)


@pytest.mark.parametrize("may_vanish", [True, False])
def test_optimizer_reports_bounds_and_the_conditional_covariance(may_vanish):
    precision, centre = np.array([[4.0, 1.0], [1.0, 1.0]]), np.array([1.0, -2.0])

    def objective(x):
        return (x - centre) @ precision @ (x - centre) / 2, precision @ (x - centre)

    optimum = minimize(
        objective, [Parameter("log_R0", 5.0), Parameter("share", 0.5, 0, 1, may_vanish=may_vanish)]
    )
    assert optimum.values == pytest.approx([0.5, 0.0], abs=1e-6) and optimum.se == pytest.approx([0.5, 0.0])
    assert bool(optimum.notes()) == may_vanish != bool(optimum.failures())


def test_a_plateau_of_scale_is_not_convergence():
    optimum = minimize(lambda x: (np.exp(-x[0]), -np.exp(-x)), [Parameter("log_R0", 0.0)])
    assert "do not determine the size" in optimum.failures()[0]


def test_stock_synthesis_rows():
    index = pd.DataFrame({"year": [2001, 2000], "index": [1.25, 0.75], "se_log": [0.3, 0.1]})
    rows = stock_synthesis_rows({"CT\nlate": index}, fleet=3, month=10.5, least_se=0.2).splitlines()
    assert rows[1:] == ["2000 10.5 3 0.75 0.2 #_CT_late", "2001 10.5 3 1.25 0.3 #_CT_late", "-9999 0 0 0 0"]
    with pytest.raises(InputError, match="no standard error in 2000"):
        stock_synthesis_rows(index[["year", "index"]], fleet=3, month=7)
    with pytest.raises(InputError, match="--month is 13"):
        stock_synthesis_rows(index, fleet=3, month=13)
