"""The files in r/ were written by R itself, with r/make.R."""

import gzip
import random
import shutil
import struct
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest

import cpuekit
from cpue._common.errors import InputError
from cpue._common.limits import LIMITS
from cpue._common.tables.catches import read_catch
from cpue._common.tables.series import read_indices
from cpue._common.tables.table import read_table

FILES = Path(__file__).with_name("r")
WORKSPACE = FILES / "workspace.rda"
START = b"X\n" + struct.pack(">3i", 2, 0x040000, 0x020300)
SETS = {
    "year": ["2018", "2019", "2020"],
    "vessel": ["007", None, "第一丸"],
    "gear": ["net", "trawl", None],
    "area": ["10", "20", "10"],
    "date": ["2018-01-01", None, "2020-12-31"],
    "time": ["2018-01-01", "2019-06-01", None],
    "night": ["1", "0", None],
    "hooks": ["1000", None, "3000"],
    "catch": ["1.234", "0", None],
    "port": ["Sète", "Vigo", "A?B"],
    "N.cod": ["1", "2", "3"],
    "N.hake": ["4", "5", "6"],
    "z": ["-1", "0", "1"],
    "place.lon": ["150", "151", "152"],
    "place.lat": ["40", "41", "42"],
}


def texts(table):
    return {name: list(table.text(name)) for name in table.columns}


@pytest.mark.parametrize("name", ["sets", "sets-version-2", "sets-text", "sets-native"])
def test_a_tibble_in_each_form_that_r_writes(name):
    table = read_table(FILES / f"{name}.rds")
    assert (texts(table), table.warnings) == (SETS, [])
    assert not isinstance(table.values("area"), np.ndarray)  # a factor of numbers stays a factor


def test_an_r_file_in_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(FILES / "sets.rds", "sets.rds")
    assert texts(read_table(tmp_path / "a.zip")) == SETS


def test_times_points_and_list_columns():
    table = read_table(FILES / "odd-columns.rds")
    assert texts(table) == {
        "midnight": ["2019-01-01", "2019-08-01"],
        "count": ["1", "2"],
        "parts": ["2019-01-01", None],
        "lon": ["150", "151"],
        "lat": ["40", "41"],
    }
    assert "no time zone" in table.warnings[0]
    assert "'nested' is a list" in table.warnings[1]


def test_objects_are_chosen_by_name_and_code_is_passed_over():
    assert read_catch(f"{WORKSPACE}#landings").to_dict() == {2018: 10, 2019: 12.5, 2020: 9}
    assert read_catch(f"{WORKSPACE}#fleets").to_dict() == {2018: 10, 2019: 9, 2020: 12}
    (index,) = read_indices(f"{WORKSPACE}#series")
    assert (list(index.years), list(index.values)) == ([2018, 2019, 2020], [3, 2, 2.5])
    with pytest.raises(InputError, match=r"could be meant: landings, fleets, series, stock/cpue"):
        read_table(WORKSPACE)
    with pytest.raises(InputError, match="no table 'helper'"):
        read_table(f"{WORKSPACE}#helper")


def test_a_list_of_tables_as_jabba_has_it():
    stock = f"{WORKSPACE}#stock"
    assert list(read_catch(stock)) == list(read_catch(f"{stock}$catch")) == [5, 7, 6]
    a, b = read_indices(stock, se=stock)
    assert (list(a.values), list(a.se_log), list(b.se_log)) == ([1, 2], [0.1, 0.2], [0.3] * 3)


def test_spicts_list():
    notes = []
    assert read_catch(f"{WORKSPACE}#inp").to_dict() == {2018: 4, 2019: 5, 2020: 14}
    found = read_indices(f"{WORKSPACE}#inp", notes=notes)
    assert {index.name: dict(zip(index.years, index.values, strict=True)) for index in found} == {
        "obsI1": {2019: 1.5, 2020: 1.2},
        "obsI2": {2018: 30, 2020: 20},
    }
    assert "'obsI2' is not positive" in notes[0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (struct.pack(">2i", 14, 2**31 - 1), "damaged"),
        (struct.pack(">2i", 19, 1) * 5000, "nested too deeply"),
        (struct.pack(">2i", 19, 2_000_000) + bytes(8_000_000), "limit on R objects"),
        (struct.pack(">2id", 14, 1, 1.5), "no data frame"),
    ],
    ids=["long vector", "deep list", "long list", "one number"],
)
def test_files_without_a_table_are_refused(save, body, message):
    with pytest.raises(InputError, match=message):
        read_table(save(START + body))


def test_limits_come_before_the_work(monkeypatch):
    with pytest.raises(InputError, match="limit on lines: 2,000,000,000"):
        read_table(FILES / "long-sequence.rds")
    monkeypatch.setitem(LIMITS, "R text values", (10, ""))
    with pytest.raises(InputError, match="limit on R text values"):
        read_table(FILES / "sets.rds")


def test_a_damaged_file_is_read_or_refused(save):
    rng, data, refused = random.Random(1), gzip.decompress((FILES / "sets.rds").read_bytes()), 0
    for _ in range(150):
        damaged = bytearray(data)
        damaged[rng.randrange(14, len(data))] = rng.randrange(256)
        try:
            read_table(save(bytes(damaged)))
        except InputError:
            refused += 1
    assert 0 < refused < 150


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_a_factor_keeps_the_baseline_that_it_has_in_r(tmp_path):
    script = """set.seed(1)
    gear <- factor(sample(c("trawl", "net", "seine"), 90, TRUE), c("pot", "trawl", "seine", "net"))
    d <- data.frame(year = rep(2001:2003, 30), gear, effort = 1, catch = rlnorm(90, as.numeric(gear)))
    saveRDS(d, "sets.rds"); cat(coef(lm(log(catch) ~ factor(year) + gear, d))[c("gearseine", "gearnet")])"""
    printed = subprocess.check_output(["Rscript", "-e", script], cwd=tmp_path, text=True)
    result = cpuekit.standardize(tmp_path / "sets.rds", method="glm", covariates="gear")
    result.save(tmp_path / "fit.cpue")
    for own in (result, cpuekit.load_fit(tmp_path / "fit.cpue")):
        estimates = own.tables["coefficients"].set_index("coefficient")["estimate"]
        assert estimates[["gearseine", "gearnet"]].tolist() == pytest.approx(
            [*map(float, printed.split())], abs=1e-4
        )
