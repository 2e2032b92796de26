"""From simulated logbooks, through `standardize`, into the age models and Stock Synthesis's rows."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cpuekit
from assess._age.index_inputs import two_age_indices
from assess._age.model_files import SEASONAL_MODEL, read_model
from assess._age.reading import gather_lengths, seasonal_indices
from assess._age.seasonal.example import YEARS, simulate_seasonal
from assess._age.seasonal.spec import SeasonalModel
from assess._age.templates import seasonal_tables, two_age_tables
from assess._age.two_age.example import simulate_two_age
from cpue._common.errors import InputError
from cpue._common.tables.options import ReadOptions

READING, SURVEYS = ReadOptions(), ("survey0", "survey1")
SEASONAL, TWO_AGE = simulate_seasonal(1), simulate_two_age(1)
SETTINGS = tomllib.loads(SEASONAL_MODEL.read_text("utf-8"))
SETTINGS["indices"]["CT"] = {"mirror": "Chinese_Taipei", "sd": 0.05}
MODEL = read_model(SeasonalModel, SETTINGS)


def logbook(density, each, seed=1):
    """`each` hauls for every row of a table of true densities."""
    rows = density.loc[density.index.repeat(each)].reset_index(drop=True)
    errors = np.random.default_rng(seed).lognormal(0, 0.4, len(rows))
    return rows.assign(catch=rows["density"] * errors, effort=1.0).drop(columns="density")


def standardized(folder, records, **options):
    result = cpuekit.standardize(records, method="glm", **options)
    result.write(folder, report=False)
    return result


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("standardized")


@pytest.fixture(scope="module")
def quarterly(folder):
    times = pd.MultiIndex.from_product([YEARS[-15:], [5, 8, 11]], names=["year", "month"]).to_frame(
        index=False
    )
    density = SEASONAL.selected_biomass[times["year"] - YEARS[0], times["month"] // 3, 1] / 1e5
    records = logbook(times.assign(density=density), 12)
    return standardized(folder / "CT", records, time_step="quarter", time_effects="step")


@pytest.fixture(scope="module")
def by_age(folder):
    frames = [
        pd.DataFrame({"year": survey.years, "age": age, "density": survey.values})
        for age, survey in enumerate(TWO_AGE.data.indices[:2])
    ]
    return standardized(
        folder / "ages", logbook(pd.concat(frames, ignore_index=True), 30), category="age", workers=1
    )


@pytest.fixture(scope="module")
def by_length(folder):
    """In fishing years that start in July."""
    keys = pd.MultiIndex.from_product(
        [[2019, 2020, 2021], [2, 11], [28, 29, 31]], names=["year", "month", "length"]
    )
    truth = keys.to_frame(index=False).assign(density=lambda rows: rows["length"] - 27.0)
    records = logbook(truth, 20)
    records["date"] = pd.to_datetime(records[["year", "month"]].assign(day=15))
    records = cpuekit.read_logbook(records.drop(columns=["year", "month"]), year_start=7)
    options = {"category": "length", "time_step": "quarter", "time_effects": "step", "workers": 1}
    return standardized(folder / "lengths", records, **options)


def test_a_quarterly_index_keeps_its_steps_and_covariance(folder, quarterly):
    notes, table = [], quarterly.tables["index_by_step"].dropna(subset="index")
    for source in ({"CT": quarterly}, folder / "CT/index_by_step.csv"):
        (index,) = seasonal_indices(source, None, MODEL, READING, notes)
        assert (index.name, index.steps.tolist(), notes) == ("CT", [2, 3, 4] * 15, [])
        np.testing.assert_allclose(index.values, table["index"], rtol=1e-5)
        np.testing.assert_allclose(np.diag(index.covariance), table["total_se_log"] ** 2, rtol=1e-4)
    (yearly,) = seasonal_indices(
        {"KOR": quarterly}, None, MODEL, READING, notes
    )  # the model gives it a season
    assert len(yearly.years) == len(yearly.covariance) == 15


def test_stock_synthesis_rows_are_at_the_middle_of_each_quarter(folder, quarterly):
    table = quarterly.tables["index_by_step"].dropna(subset="index")
    for source in (quarterly, folder / "CT/index_by_step.csv"):
        rows = np.loadtxt(cpuekit.stock_synthesis_rows(source, fleet=3).splitlines()[:-1])
        assert rows[:3, :3].tolist() == [[2008, 5.5, 3], [2008, 8.5, 3], [2008, 11.5, 3]]
        np.testing.assert_allclose(rows[:, 3:], table[["index", "se_log"]], rtol=1e-4)
    assert len(cpuekit.stock_synthesis_rows(quarterly, fleet=3, month=7).splitlines()) == 15 + 2
    with pytest.raises(InputError, match="--month is not needed"):
        cpuekit.stock_synthesis_rows(folder / "CT/index_by_step.csv", fleet=3, month=7)
    with pytest.raises(InputError, match="Give one --month"):
        cpuekit.stock_synthesis_rows(folder / "CT/index.csv", fleet=3)


def test_a_composition_by_age_gives_both_surveys(folder, by_age):
    for source in (by_age, folder / "ages/composition.csv", folder / "ages/index_by_category.csv"):
        notes = []
        indices = two_age_indices(source, None, SURVEYS, READING, notes)
        assert [index.name for index in indices] == list(SURVEYS) and not notes
        for index, own in zip(indices, by_age.categories.values(), strict=True):
            np.testing.assert_allclose(index.values, own.index["total"], rtol=1e-5)
            np.testing.assert_allclose(np.diag(index.covariance), own.index["total_se_log"] ** 2, rtol=1e-4)


def test_an_absent_age_and_a_third_one_are_left_out_with_a_note(by_age):
    table, notes = by_age.composition, []
    table.loc[0, ["total", "total_se_log"]] = 0.0, np.nan
    table = pd.concat([table, table.query("category == '1'").assign(category="2+")])
    young, old = two_age_indices({"JPN": table}, None, SURVEYS, READING, notes)
    assert (young.name, young.years[0], old.name, old.years[0]) == ("JPN_0", 2004, "JPN_1", 2003)
    assert "does not use '2+'" in notes[0] and "absent or has no records in 2003" in notes[1]


def test_compositions_by_length_become_samples_in_calendar_years(folder, by_length):
    for source in (by_length, folder / "lengths/composition_by_step.csv"):
        samples = gather_lengths({"CT": source}, MODEL, YEARS, READING, [])
        assert (
            samples.year.tolist() == [2019, 2019, 2020, 2020, 2021, 2021]
            and samples.season.tolist() == [1, 4] * 3
        )
        np.testing.assert_allclose(
            samples.proportions[:, 14:18].mean(axis=0), np.array([1, 2, 0, 4]) / 7, atol=0.03
        )
        assert sorted(samples.size) == pytest.approx(
            sorted(set(by_length.tables["composition_by_step"]["effective_size"].dropna())), rel=1e-5
        )
    (index,) = seasonal_indices({"CT": folder / "lengths/index_by_step.csv"}, None, MODEL, READING, [])
    assert (index.years.tolist(), index.steps.tolist()) == (samples.year.tolist(), samples.season.tolist())


@pytest.mark.parametrize(
    ("name", "categories", "message"),
    [
        ("KOR", ["28", "30", "32"], "Use the same bins"),
        ("KOR", ["28.5", "29.5", "30.5"], "not the lower edge"),
        ("CT", ["28", "29", "30"], "no season"),
        ("Japn", ["28", "29", "30"], "Did you mean 'Japan'"),
    ],
)
def test_a_composition_that_does_not_suit_the_model_is_refused(by_length, name, categories, message):
    table = by_length.composition.replace(
        {"category": dict(zip(["28", "29", "31"], categories, strict=True))}
    )
    with pytest.raises(InputError, match=message):
        gather_lengths({name: table}, MODEL, YEARS, READING, [])


@pytest.mark.slow
def test_the_seasonal_model_fits_a_quarterly_index_from_a_logbook(folder, quarterly):
    others = tuple(index for index in SEASONAL.data.indices if index.name != "CT")
    catch, indices, lengths = seasonal_tables(replace(SEASONAL.data, indices=others), MODEL).values()
    index = [indices, folder / "CT/index_by_step.csv"]
    result = cpuekit.seasonal(
        catch=catch, index=index, lengths=lengths, model=SETTINGS, bootstraps=0, peels=1
    )
    status = result.summary.set_index("quantity").loc["SSB2022/SSBMSY"]
    assert (
        result.converged and abs(status["median"] - SEASONAL.biomass[-1] / SEASONAL.bmsy) < 3 * status["sd"]
    )
    own = result.tables["residuals"].query("series == 'CT'")
    assert own["step"].tolist() == [2, 3, 4] * 15 and own["residual"].std() < 1.5 * 0.4 / np.sqrt(12)
    assert result.tables["hindcasts"].query("series == 'CT'")["step"].tolist() == [2, 3, 4]


@pytest.mark.slow
def test_the_two_age_model_fits_a_composition_from_a_logbook(folder, by_age):
    catch, rates = two_age_tables(replace(TWO_AGE.data, indices=TWO_AGE.data.indices[2:])).values()
    model = {
        "steepness": 0.47,
        "gamma": 0.13,
        "natural_mortality": [2.04, 1.57],
        "survey_sd_multiplier": {2020: 5},
    }
    result = cpuekit.two_age(catch=catch, index=[folder / "ages/composition.csv", rates], model=model)
    status = result.summary.set_index("quantity").loc["B2022/BMSY"]
    assert result.converged and abs(status["median"] - TWO_AGE.biomass[-1] / TWO_AGE.bmsy) < 3 * status["sd"]
    (note,) = [warning for warning in result.warnings if "saury were assumed" in warning]
    assert "survey_weight = [0.0494, 0.123]" in note and "natural_mortality" not in note
