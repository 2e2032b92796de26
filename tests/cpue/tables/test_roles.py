"""A column becomes a catch or an index only if that is the one reading."""

import logging

import numpy as np
import pandas as pd
import pytest

from assess._age.model_files import SEASONAL_MODEL, read_model
from assess._age.seasonal.spec import SeasonalModel
from assess._age.tables import read_catch_at_age, read_seasonal_catch
from assess._inputs import gather_indices
from assess._production.inputs import prepare_models
from cpue._common.errors import InputError
from cpue._common.index import Index
from cpue._common.tables.catches import read_catch
from cpue._common.tables.names import spelling_variants
from cpue._common.tables.options import ReadOptions
from cpue._common.tables.series import read_indices
from cpue._common.tables.step_series import read_step_indices
from cpue._common.tables.value_checks import is_serial, missing_codes

YEARS = np.arange(2000, 2012)
A, B, C, D = np.random.default_rng(1).lognormal(3, 0.4, (4, 12)).round(2)
BY_STEP = "year,quarter,index,se_log,total_se_log\n2018,4,1,0.1,0.2\n2019,1,2,0.1,0.3\n2019,2,3,0.2,0.1\n"


def frame(**columns):
    return pd.DataFrame({"year": YEARS, **columns})


def indices(table, notes=None, **options):
    found = read_indices(table, notes=notes, **options)
    return {index.name: list(index.values) for index in found}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *[(name, B) for name in ("Month", "SST", "Depth (m)", "Japan catch", "log CPUE", "n_vessels")],
        ("mean_lat", 40 + B / 10),
        ("Japan hooks", B.round()),
        ("k", 3),
        ("k", np.arange(12) + 1),
        ("k", YEARS + 1),
        ("k", [61, 67] * 6),
        ("index", np.arange(12)),
    ],
)
def test_what_is_no_index_is_named_and_alone_refused(name, values):
    notes = []
    assert indices(frame(Survey=A, **{name: values}), notes) == {"Survey": list(A)}
    assert f"not read as an index: '{name}'" in notes[0]
    with pytest.raises(InputError, match="These are not indices"):
        read_indices(frame(**{name: values}))


@pytest.mark.parametrize(
    "name",
    ["NO", "ID", "LAT", "US_SE", "SD 25", "PS log", "Small vessels", "Area 1", "Year-round", "SPA/POR"],
)
def test_a_fleet_whose_name_has_another_meaning_is_still_read(name):
    table = frame(A=A, **{name: 10 * B})
    np.testing.assert_allclose(read_catch(table), A + 10 * B)
    assert list(indices(table)) == ["A", name]


@pytest.mark.parametrize("name", ["Nominal catch", "catch per year", "Catch/landings (t)"])
def test_other_names_for_the_catch(name):
    notes = []
    assert (list(read_catch(frame(**{name: A}), notes=notes)), notes) == (list(A), [])


def test_a_column_that_is_asked_for_is_read():
    table = frame(cpue=A, index=B, se_log=0.1, days=C)
    with pytest.raises(InputError, match="could be the index of 'se_log'"):
        read_indices(table)
    (index,) = gather_indices({"cpue": table}, None, ReadOptions(), [])
    assert (list(index.values), index.se_log[0]) == (list(A), 0.1)
    (index,) = gather_indices({"days": table}, None, ReadOptions(), [])
    assert (list(index.values), index.se_log) == (list(C), None)
    assert indices(frame(cpue=A, index=A / A.mean(), se_log=0.1)) == {"index": list(A / A.mean())}


@pytest.mark.parametrize(
    "table",
    [
        frame(A=A, B=B, month=7),
        frame(A=A, B=B, row=np.arange(12) + 5),
        frame(A=A, B=B, k=np.arange(12) + 5),
        frame(A=A, B=B, vessels=C, sst=D),
        frame(A=A, B=B, cpue_A=C),
        frame(A=A, **{"B net": B - 2, "B line": 2 + 0 * B, "B total": B}),
        frame(A=A, net=B - B / A, line=B / A, South=B),
        frame(A=A, 日本小計=B, **{"日本 棒受網": B - 1, "日本 その他": 1}),
        frame(A=A, B1=B / 2, B2=B / 2),
        frame(A=A, B1=B / 2, B2=B / 4, B3=B / 4),
        pd.concat([frame(month=1, catch=A), frame(month=2, catch=B), frame(month="Total", catch=A + B)]),
        pd.concat(
            frame(fleet=fleet, gear=gear, catch=catch)
            for fleet, gear, catch in [
                ("A", "net", A),
                ("B", "net", B - 1),
                ("B", "line", 1),
                ("B", "Total", B),
            ]
        ),
    ],
)
def test_each_catch_is_counted_once(table):
    for columns in (table.columns, table.columns[::-1]):
        np.testing.assert_allclose(read_catch(table[columns]), A + B)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,A,B\n,t,kg\n2018,1,2\n2019,3,4\n", "in kg and t"),
        ("year,A (1000 t),B (tonnes)\n2018,1,2\n", "one unit"),
        ("year,A (t),B (number)\n2018,1,2\n", "one unit"),
        ("year,A net,A line,B net,A total,net total\n2018,1,2,4,3,5\n", "some of the same catches"),
        ("year,catch\n2017,12\n2018,9999\n2019,15\n", "--missing=9999"),
        ("year,A,,B\n2018,5,2,1\n2019,6,1,2\n", "column 3 has numbers but no name"),
        ("year,Survey\n2018,1\n", "not catches: 'Survey'"),
        ("year,month,catch\n2018,1,1\n2018,1,2\n2018,2,2\n", "2018 more than once"),
    ],
)
def test_catches_with_two_readings_are_refused(save, text, message):
    with pytest.raises(InputError, match=message):
        read_catch(save(text))


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [
        (read_catch, "year,month,catch\n2018,1,1\n2018,2,2\n2019,1,2\n", "2019 has catches in fewer parts"),
        (
            read_catch,
            "year,A,k\n2017,1,61\n2018,5,61\n2019,2,61\n",
            "'k', whose value is the same in every year",
        ),
        (read_indices, "year,fleet,cpue\n2018,Japan,1\n2019,JAPAN,2\n2018,B,3\n", "'Japan' and 'JAPAN'"),
        (read_indices, "year,area,cpue\n2018,N,1\n2018,Total,2\n", "same data count twice"),
        (read_indices, "year,cpue,ship\n2017,1,A\n2018,2,A\n2019,2,B\n", "'ship' changes over the years"),
    ],
)
def test_what_was_decided_is_said(save, reader, text, words):
    notes = []
    reader(save(text), notes=notes)
    assert words in " ".join(notes)


def test_row_numbers_after_a_subset_are_not_a_series(save):
    path = save('"","year","A"\n"14",2018,5\n"31",2019,6\n')
    assert (list(read_catch(path)), indices(path)) == ([5, 6], {"A": [5, 6]})


def test_seasonal_catch_with_units_and_a_total(save):
    model, notes = read_model(SeasonalModel, SEASONAL_MODEL), []
    first, second = list(model.fleets)[:2]
    text = f"year,season,{first.lower()} (t),{second} (t),Total\n2018,3,1,2,3\n"
    catch = read_seasonal_catch(save(text), model, ReadOptions(), notes)[1]
    assert (list(catch[0, 2, :2]), catch.sum()) == ([1, 2], 3)
    assert "'Total' not read" in notes[0]
    for unit, message in (("kg", "one unit"), ("number", "in weight")):
        with pytest.raises(InputError, match=message):
            read_seasonal_catch(save(text.replace("(t)", f"({unit})", 1)), model, ReadOptions(), [])


def test_codes_for_missing_values(save):
    path = save("year,cpue\n2017,1\n2018,-999\n2019,2\n2020,conf\n")
    with pytest.raises(InputError, match="--missing=-999"):
        read_indices(path, options=ReadOptions(missing=("conf",)))
    assert indices(path, options=ReadOptions(missing=("-999", "conf"))) == {"table": [1, 2]}
    assert missing_codes(np.array([-9999, -9, 3, 4, 5, 6, 7, 999])) == [-9999, -9, 999]
    assert missing_codes(np.array([-9.0, -7, -3, 0, 4, 60, 99])) == []


def test_serial_numbers_and_spellings():
    assert is_serial(np.array([1.0, 2, 3, 4, 1, 2, 3, 1, 2]))
    assert not is_serial(np.array([1.0, 1, 2, 1, 3, 2, 2, 1]))
    names = ["Aurora", "ＡＵＲＯＲＡ", "No. 1-12", "no 11-2", "No.1 12", "7", "007", "A+", "A-"]
    assert spelling_variants(names) == [["Aurora", "ＡＵＲＯＲＡ"], ["No. 1-12", "No.1 12"]]


@pytest.mark.parametrize("header", ["age0 (t),age1 (t)", "age0 (1000),age1 (million)"])
def test_catch_at_age_must_be_numbers_in_one_unit(save, header):
    with pytest.raises(InputError, match=r"numbers of fish|one unit"):
        read_catch_at_age(save(f"year,{header}\n2018,1,2\n"), ReadOptions(), [])


def test_an_index_by_step_is_refused_by_a_yearly_model_and_read_with_its_covariance(save):
    for text in (BY_STEP, BY_STEP.replace("quarter", "Month"), BY_STEP.replace("2019,", "2019,Q")):
        with pytest.raises(InputError, match="one value a year"):
            read_indices(save(text))
    rows = "2019,2,0,0.01,0.01\n2018,4,0.04,0.02,0\n2019,1,0.02,0.09,0.01\n"
    save(f"year,quarter,2018-4,2019-1,2019-2\n{rows}", "index_by_step_covariance.csv")
    (index,) = read_step_indices(save(BY_STEP, "index_by_step.csv"))
    assert (list(index.years), list(index.steps), index.steps_per_year) == ([2018, 2019, 2019], [4, 1, 2], 4)
    assert index.covariance.tolist() == [[0.04, 0.02, 0], [0.02, 0.09, 0.01], [0, 0.01, 0.01]]
    assert list(indices(save("year,season,cpue\n2018,spring,1\n2018,autumn,2\n"))) == ["spring", "autumn"]


def test_a_result_keeps_its_covariance_and_its_table_says_that_it_does_not():
    class Result:
        def _as_index(self):
            return Index("index", YEARS, A, np.full(12, 0.1), np.eye(12))

    notes, table = [], frame(index=A, se_log=0.1, total=B, total_se_log=0.2)
    kept, lost = gather_indices([{"CT": Result()}, table], None, ReadOptions(), notes)
    assert (kept.name, kept.covariance.shape, lost.covariance) == ("CT", (12, 12), None)
    assert ["without its covariance" in note for note in notes] == [True]


def test_a_run_prints_its_columns_and_series(caplog):
    notes, options = [], ReadOptions()
    with caplog.at_level(logging.INFO, "cpuekit"):
        found = gather_indices(frame(CT=A, CT_cv=0.2), None, options, notes)
        prepare_models([{}], frame(Landings=B), found, options, notes)
    assert caplog.messages[:2] == [
        "Index from the data frame: year 'year'; index 'CT'; errors 'CT_cv'",
        "Catch from the data frame: year 'year'; catch 'Landings'",
    ]
    assert (caplog.messages[2].endswith(": CT"), notes) == (True, [])


def long(**columns):
    return pd.concat([frame(fleet="A", **columns), frame(fleet="B", **columns).assign(cpue=B, catch=D)])


TABLES = [
    (read_indices, frame(cpue=A)),
    (read_indices, frame(Survey=A)),
    (read_indices, frame(index=A, se_log=C / 100, lower=A / 2, upper=2 * A)),
    (read_indices, frame(JP=A, JP_cv=C / 100, KR=B, KR_se_log=D / 100)),
    (read_indices, long(cpue=A, cv=0.2).drop(columns="catch")),
    (read_indices, frame(seas=7, index=3, obs=A, se_log=0.1)),
    (read_catch, frame(catch=A)),
    (read_catch, frame(Japan=A)),
    (read_catch, frame(JP=A, KR=B, Total=A + B)),
    (read_catch, frame(**{"JP net": A, "JP line": B, "JP total": A + B})),
    (read_catch, frame(seas=1, fleet=1, catch=A, catch_se=0.01)),
]
UNRELATED = [
    "k",
    "Month",
    "id",
    "No",
    "sst",
    "area",
    "notes",
    "observer",
    "index",
    "value",
    "X",
    "time",
    "code",
]


def changed(table, rng):
    name, rows = rng.choice([name for name in UNRELATED if name not in table]), len(table)
    kinds = [
        rng.lognormal(2, 1, rows),
        np.arange(rows) + 1,
        3,
        rng.integers(1, 4, rows),
        rng.choice(["a", "b"], rows),
    ]
    change = rng.integers(3)
    if change == 0:
        table = table.assign(**{name: kinds[rng.integers(len(kinds))]})
    elif change == 1:
        old = rng.choice(table.columns)
        table = table.rename(columns={old: rng.choice([name, old.upper(), f"{old}_2", f"my {old}"])})
    return table[rng.permutation(table.columns)]


def numbers(result):
    if isinstance(result, pd.Series):
        return result.round(8).to_dict()
    return sorted([*i.years, *i.values, *(() if i.se_log is None else i.se_log)] for i in result)


@pytest.mark.parametrize("case", range(len(TABLES)))
def test_no_change_of_layout_changes_a_result_in_silence(case):
    (reader, table), rng, notes = TABLES[case], np.random.default_rng(case), []
    expected, same = numbers(reader(table, notes=notes)), 0
    assert notes == []  # so any note below comes from the change
    for _ in range(20):
        other, notes = changed(table, rng), []
        try:
            found = numbers(reader(other, notes=notes))
        except InputError:
            continue
        assert found == expected or notes, list(other.columns)
        same += found == expected
    assert same >= 5
