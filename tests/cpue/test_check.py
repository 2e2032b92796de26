import shlex

import numpy as np
import pandas as pd
import pytest

import cpuekit
from cpue._check.quoting import command_lines


@pytest.fixture
def frame():
    rng = np.random.default_rng(1)
    n = 400
    columns = {
        "Year": np.repeat([2016, 2017, 2019, 2020], 100),
        "Month": rng.integers(8, 12, n),
        "Ship name": rng.choice(["<script>", "=1+1", "007", "7", "第八丸"], n),
        "lon": rng.uniform(175, 185, n),
        "lat": rng.uniform(40, 44, n),
        "saury": np.tile([0, 2, 4, 6], 100),
        "effort": 2.0,
    }
    return pd.DataFrame(columns)


def test_the_account(frame):
    frame.loc[[1, 2], "effort"] = 0
    result = cpuekit.check(frame, catch="saury")
    assert list(result.years["records"]) == [98, 100, 100, 100]
    assert result.years.iloc[1][["vessels", "nominal", "zeros"]].tolist() == [5, 1.5, 0.25]
    text = " ".join(str(result).split())
    for words in ("400 read, 398 kept, 2 dropped", "zero effort 2 3, 4", "No records in 2018", "saury catch"):
        assert words in text
    assert "178°E 180° 178°W" in text
    assert "<script>" not in result._repr_html_()


def test_its_warnings_name_the_thin_years(frame):
    assert "No records in 2018." in cpuekit.check(frame, catch="saury").warnings


def test_a_misspelt_reading_option_is_corrected(frame):
    with pytest.raises(cpuekit.InputError, match="Did you mean 'catch'"):
        cpuekit.check(frame, cacth="saury")


def test_the_command_line_reports_and_suggests(frame, cli, tmp_path):
    frame.to_csv(tmp_path / "my log.csv", index=False)
    done = cli("check", "my log.csv", "--catch", "saury", "--months", "8-10", "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert shlex.split(done.stdout.splitlines()[-1]) == [
        *("cpuekit", "standardize", "my log.csv", "--catch", "saury", "--months", "8-10"),
        *(
            "--family",
            "delta-lognormal",
            "--covariates",
            "factor(month) + (1|Ship_name)",
            "--out",
            "results",
        ),
    ]
    assert list(pd.read_csv(tmp_path / "out" / "dropped.csv")["line"]) == list(
        frame.index[frame["Month"] == 11] + 2
    )


def test_no_term_is_suggested_that_the_years_would_absorb(frame):
    assert "month" not in cpuekit.check(frame.assign(Month=frame["Year"] - 2010), catch="saury").command


def test_the_command_and_python_use_the_same_words(frame, cli, tmp_path):
    frame.to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(cpuekit.InputError, match="Did you mean 'saury'") as raised:
        cpuekit.check(tmp_path / "log.csv", catch="suary")
    done = cli("check", tmp_path / "log.csv", "--catch", "suary")
    assert (done.returncode, done.stderr) == (2, f"Error: {raised.value}\n")


def test_a_misspelt_option_suggests_the_nearest(cli):
    done = cli("check", "log.csv", "--efort", "hooks")
    assert done.returncode == 2
    assert "--effort" in done.stderr


def test_a_misspelt_keyword_suggests_the_nearest(frame):
    with pytest.raises(cpuekit.InputError, match="Did you mean 'effort'"):
        cpuekit.check(frame, efort="effort")


def test_a_logbook_with_areas_and_no_positions(frame):
    result = cpuekit.check(
        frame.drop(columns=["lon", "lat"]).assign(Area=np.resize([1, 2, 3], 400)), catch="saury"
    )
    assert "--method glm" in result.command and "factor(Area)" in result.command
    assert "cells" not in result.years and "By year" in str(result)


def test_the_command_has_the_options_that_the_file_seems_to_need(frame):
    rows = frame.assign(haul=np.arange(400), species=np.resize(["A", "A", "B"], 400), saury=1.5)
    assert "--haul haul --species species=A" in cpuekit.check(rows, catch="saury").command
    squares = frame.drop(columns=["lon", "lat"]).assign(place="37F4")
    assert "--square place" in cpuekit.check(squares, catch="saury").command
    assert '"--missing=-9,-99"' in cpuekit.check(frame, catch="saury", missing=[-9, -99]).command


@pytest.mark.parametrize(
    ("header", "files"),
    [("year,cpue", "--catch CATCH.csv --index t.csv"), ("year,catch", "--catch t.csv --index INDEX.csv")],
)
def test_a_table_for_an_assessment_is_recognized(header, files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(f"{header}\n2001,1.5\n2002,1.2\n2003,1.7\n")
    result = cpuekit.check("t.csv")
    assert result.command == f"cpuekit assess {files} --out status" and "not a logbook" in str(result)


def test_its_tables_are_copies(frame):
    result = cpuekit.check(frame, catch="saury")
    years, tables = result.years, result.tables
    years["records"] = tables["years"]["records"] = 0
    assert result.years["records"].sum() == 400 and result.converged


def test_one_command_serves_every_shell():
    words = [
        "cpuekit",
        "C:\\my data\\a.csv",
        "a,b",
        "g == 'x' & z > 1",
        "(1|v)",
        "m %in% 8:11",
        "a != 1",
        "@a",
    ]
    (line,) = command_lines(words).values()
    assert shlex.split(line) == words
    assert line == "cpuekit " + " ".join(f'"{word}"' for word in words[1:])


def test_signs_that_the_shells_treat_differently_get_a_line_for_each():
    words = ["cpuekit", "`a b` == 'x'", 'g == "y" | $z', "out\\"]
    lines = command_lines(words)
    assert shlex.split(lines["Linux and macOS"]) == words
    assert lines["PowerShell"] == """cpuekit '`a b` == ''x''' 'g == "y" | $z' 'out\\'"""
    assert lines["cmd"] == '''cpuekit "`a b` == 'x'" "g == ""y"" | $z" "out\\\\"'''


@pytest.mark.filterwarnings("error")
def test_a_table_with_a_column_for_each_of_many_species(frame):
    species = pd.DataFrame({f"kg_{number}": frame["saury"] for number in range(120)})
    assert cpuekit.check(pd.concat([frame, species], axis=1), catch="kg_7").years["catch"].sum() == 1200
