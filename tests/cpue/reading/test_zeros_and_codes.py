"""Zeros that a file leaves out, tables that are joined, and codes for a missing value."""

import re

import numpy as np
import pandas as pd
import pytest

from cpue._common.errors import InputError
from cpue._common.limits import LIMITS
from cpuekit import read_logbook


def said(logbook):
    return " ".join(logbook.warnings)


@pytest.fixture
def hauls(clean):
    return clean.drop(columns="catch").assign(haul_id=np.arange(60) + 100)


@pytest.fixture
def catches():
    """Hauls 100 to 157 caught something, and the last two caught nothing."""
    rng = np.random.default_rng(2)
    rows = [
        (haul, species, round(rng.lognormal(), 2), int(rng.integers(1, 500)))
        for haul in range(100, 158)
        for species in rng.choice(["COD", "HAD", "WHG"], rng.integers(1, 4), replace=False)
    ]
    return pd.DataFrame(rows, columns=["haul_id", "species", "catch", "fish"])


def expected(catches, hauls, *species):
    own = catches[catches["species"].isin(species)]
    return own.groupby("haul_id")["catch"].sum().reindex(hauls, fill_value=0).to_dict()


def by_haul(logbook):
    return dict(zip(logbook.records["haul_id"].astype(int), logbook.records["catch"], strict=True))


@pytest.mark.parametrize("seed", range(3))
def test_each_haul_is_one_record_with_its_zeros(hauls, catches, seed):
    rows = catches.merge(hauls).sample(frac=1, random_state=seed)
    logbook = read_logbook(rows, haul="haul_id", species="species=COD")
    assert by_haul(logbook) == expected(catches, range(100, 158), "COD")
    assert logbook.records["effort"].sum() == hauls["effort"][:58].sum()
    assert "sst" in logbook.records and "fish" not in logbook.records and logbook.warnings == ()


def test_several_species_and_several_rows_are_summed(hauls, catches):
    logbook = read_logbook(catches.merge(hauls), haul="haul_id", species="species=COD,HAD", catch="catch * 2")
    assert by_haul(logbook) == pytest.approx(
        {haul: 2 * value for haul, value in expected(catches, range(100, 158), "COD", "HAD").items()}
    )


def test_a_haul_described_only_on_its_first_row(hauls, catches, save):
    rows = catches.merge(hauls)
    rows.loc[rows.duplicated("haul_id"), ["date", "lon", "lat", "effort"]] = None
    path = save(rows.to_csv(index=False, na_rep="NA"))
    assert by_haul(read_logbook(path, haul="haul_id", species="species=WHG")) == expected(
        catches, range(100, 158), "WHG"
    )


@pytest.mark.parametrize(
    ("name", "numbered"), [("species", True), ("SVSPP", False), ("魚種", False), ("code", True)]
)
def test_a_row_for_each_species_is_noticed(hauls, catches, name, numbered):
    rows = catches.merge(hauls).rename(columns={"species": name})
    rows = rows if numbered else rows.drop(columns="haul_id")
    logbook = read_logbook(rows, where=f"{name} == 'COD'")
    assert "a row for each species" in said(logbook)
    assert len(read_logbook(rows, **logbook._advice).records) == 58


def test_a_table_that_writes_its_zeros_needs_no_option(hauls):
    rows = hauls.merge(pd.DataFrame({"species": ["COD", "HAD"]}), "cross").assign(
        catch=np.arange(120) % 5 / 2
    )
    assert read_logbook(rows, where="species == 'COD'").warnings == ()
    assert "several species" in said(read_logbook(rows))
    for name, codes in [("species_number", (0, 1)), ("SVSPP", (73, 74)), ("aphia_id", (1264360, 1264371))]:
        coded = rows.drop(columns="species").assign(**{name: np.where(rows["species"] == "COD", *codes)})
        warned = said(read_logbook(coded)).replace("'", "")
        assert any(f"{name} == {code}" in warned for code in codes), warned


def test_haul_numbers_that_start_again_are_refused(hauls, catches):
    rows = catches.merge(hauls).assign(trip=lambda f: f["haul_id"] // 10, haul_id=lambda f: f["haul_id"] % 10)
    with pytest.raises(InputError, match="are not one haul"):
        read_logbook(rows, haul="haul_id", species="species=COD")
    assert len(read_logbook(rows, haul=["trip", "haul_id"], species="species=COD").records) == 58


def test_faults_within_hauls_are_reported(hauls, catches):
    rows = catches.merge(hauls).astype({"haul_id": float})
    slip = rows.index[rows.duplicated("haul_id")][-1]
    rows.loc[slip, "effort"] += 1
    cod = rows.index[rows["species"] == "COD"]
    rows.loc[cod[0], "haul_id"], rows.loc[cod[1], "catch"], rows.loc[cod[2], "catch"] = np.nan, np.nan, -1
    assert set(read_logbook(rows, haul="haul_id", species="species=COD").dropped["reason"]) == {
        *("missing haul", "missing catch", "negative catch", "rows of one haul that disagree")
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"species": "species=COD"}, "haul_id"),
        ({"species": "COD", "haul": "haul_id"}, "species=COD"),
        ({"species": "species=cod", "haul": "haul_id"}, "Did you mean 'COD'"),
        ({"species": "species=HAD", "haul": "haul_id"}, "also has 'Had'"),
        ({"on": "haul_id"}, "another table"),
        ({"blank_catch": "0"}, "zero"),
    ],
)
def test_mistaken_options(hauls, catches, options, message):
    catches.loc[0, "species"] = "Had"
    with pytest.raises(InputError, match=message):
        read_logbook(catches.merge(hauls), **options)


@pytest.mark.parametrize("catches_first", [True, False])
def test_hauls_and_catches_in_two_files(hauls, catches, save, catches_first):
    files = [save(catches, "catches.csv"), save(hauls.to_csv(index=False, sep=";", decimal=","), "hauls.csv")]
    first, second = files if catches_first else files[::-1]
    logbook = read_logbook(first, join=second, on="haul_id", haul="haul_id", species="species=COD")
    assert by_haul(logbook) == expected(catches, range(100, 160), "COD")
    np.testing.assert_allclose(logbook.records[["lon", "sst"]], hauls[["lon", "sst"]])
    assert "2 of the 60 rows match no row" in said(logbook)


def test_empty_hauls_keep_the_columns_that_both_tables_have(hauls, catches, save):
    rows = save(catches.merge(hauls[["haul_id", "date", "lat"]]))
    logbook = read_logbook(rows, join=hauls, on="haul_id", haul="haul_id", species="species=COD")
    assert list(logbook.records["lat"]) == list(hauls["lat"])
    assert list(logbook.records["line"][-2:]) == [-60, -61]


def test_catches_with_no_haul_are_reported(hauls, catches):
    options = {"on": "haul_id", "haul": "haul_id", "species": "species=COD"}
    assert list(read_logbook(catches, join=hauls[1:], **options).dropped["reason"]) == [
        "no match in the joined table"
    ]
    assert "were left out" in said(read_logbook(hauls[1:], join=catches, **options))


def test_a_vessel_register(clean):
    register = pd.DataFrame({"name": ["7", "007", "Idle", "7"], "power": [100, 200, 300, 100]})
    logbook = read_logbook(clean, join=register, on="vessel=name")
    np.testing.assert_array_equal(logbook.records["power"], clean["vessel"].map({"7": 100, "007": 200}))
    assert "vessel 'Ocean Star'" in said(logbook) and logbook.dropped.empty
    assert logbook.options["join"] == "a DataFrame"


def test_joins_that_cannot_be_made_in_one_way(clean):
    register = pd.DataFrame({"vessel": ["7", "7"], "power": [1, 2]})
    for other, on, message in (
        (register, "vessel", "on both lines 2 and 3"),
        (register, None, "Both have 'vessel'"),
        (register.assign(vessel=["a", "b"]), "vessel", "No row"),
    ):
        with pytest.raises(InputError, match=message):
            read_logbook(clean, join=other, on=on)


def test_a_column_that_both_tables_have_with_other_values(hauls):
    logbook = read_logbook(hauls.assign(catch=hauls["lat"]), join=hauls.assign(sst=0.5), on="haul_id")
    assert list(logbook.records["sst"]) == list(hauls["sst"]) and set(logbook.records["sst_joined"]) == {0.5}
    assert len(logbook.warnings) == 1


@pytest.mark.parametrize("blank", ["", "NA", "-"])
def test_blank_catches(clean, save, blank):
    path = save(clean.assign(catch=clean["catch"].astype(object).mask(clean.index < 20, blank)))
    assert "blank in 20 records" in said(read_logbook(path))
    assert list(read_logbook(path, blank_catch="zero").records["catch"]) == [0] * 20 + list(
        clean["catch"][20:]
    )
    dropped = read_logbook(path, blank_catch="drop")
    assert (len(dropped.dropped), dropped.warnings) == (20, ())


def test_a_blank_part_of_a_sum_is_zero_but_a_code_or_a_word_is_not(clean):
    frame = clean[:5].assign(small=["1", None, "-9", "conf", "lots"], large=[2, 3, 4, 5, 6])
    logbook = read_logbook(frame, catch="small + large", blank_catch="zero", missing="-9,conf")
    assert list(logbook.records["catch"]) == [3, 3]
    assert list(logbook.dropped["reason"]) == ["missing catch", "missing catch", "unreadable catch"]


@pytest.mark.parametrize("code", [-9999, -999, -99.9, 9999, -32768])
def test_a_code_that_no_covariate_could_hold_is_missing(clean, code):
    clean.loc[:9, "sst"] = code
    logbook = read_logbook(clean)
    assert logbook.records["sst"].isna().sum() == 10 and f"{code:g} in 'sst' (10 records)" in said(logbook)
    assert read_logbook(clean, missing="none").records["sst"].notna().all()


@pytest.mark.parametrize("code", [-9, 99, 999])
def test_a_doubtful_code_is_kept_until_it_is_declared(clean, code):
    clean.loc[:9, "sst"] = code
    logbook = read_logbook(clean)
    assert logbook.records["sst"].notna().all() and re.search(f"missing=.?{code}", said(logbook))
    for missing in (code, [code, -1], f"-1,{code}"):
        logbook = read_logbook(clean, missing=missing)
        assert (logbook.records["sst"].isna().sum(), logbook.warnings) == (10, ())


def test_a_level_called_9999_stays_a_level(clean):
    assert 9999 in set(read_logbook(clean.assign(zone=np.resize([1, 2, 9999], 60))).records["zone"])


def test_a_code_can_be_a_real_position(clean):
    frame = clean.assign(lon=np.linspace(-11, -8, 60))
    frame.loc[0, "lon"], frame.loc[1, "lat"], frame.loc[2, ["lon", "lat"]] = -9, -9, -9
    logbook = read_logbook(frame, missing=-9)
    assert list(logbook.dropped["line"]) == [3, 4] and logbook.records["lon"][0] == -9


def test_a_hauls_total_is_not_taken_for_the_species_catch(hauls, catches):
    totals = hauls.assign(total_catch=hauls["lat"])
    options = {"join": catches.rename(columns={"catch": "kg"}), "on": "haul_id", "species": "species=COD"}
    with pytest.raises(InputError, match="may be the haul's total"):
        read_logbook(totals, **options)
    assert by_haul(read_logbook(totals, catch="kg", **options)) == expected(catches, range(100, 160), "COD")


def test_a_join_keeps_to_the_limit_on_cells(hauls, catches, monkeypatch):
    monkeypatch.setitem(LIMITS, "cells", (1000, ""))
    with pytest.raises(InputError, match=r"joined to .* limit on cells"):
        read_logbook(hauls, join=catches, on="haul_id", species="species=COD")


@pytest.mark.parametrize(("low", "high", "noticed"), [(-1, 8, True), (-2, 30, True), (-8.7, 8, False)])
def test_a_code_is_told_by_its_distance_from_values_of_both_signs(clean, low, high, noticed):
    frame = clean.assign(sst=np.r_[np.full(10, -9), np.linspace(low, high, 50)])
    assert ("-9 in 'sst'" in said(read_logbook(frame))) == noticed


def test_the_missing_integer_of_r_is_missing_in_a_data_frame(clean):
    crew = np.r_[-(2**31), np.arange(59) % 5 + 3]
    assert list(read_logbook(clean.assign(crew=crew)).records["crew"].isna()) == [True] + [False] * 59
