import numpy as np
import pytest

from cpue._common.errors import InputError
from cpue._common.tables.catches import read_catch
from cpue._common.tables.series import read_indices
from cpue._common.tables.table import read_table

_ = None
LOGBOOK = [["date"], ["lon"], ["lat"], ["catch"], ["hours"]]
MEMBERS = [
    ["Catch in metric ton"],
    ["Year", "Aland", _, _, _, "Bland", _],
    [_, "Total", "Net", _, "Others", "Total", "Net"],
    [_, _, "In", "Out", "In", _, "Out"],
    [2020, 60, 10, 20, 30, 7, 7],
    [2019, 45, 5, 15, 25, "9*", _],
    [2018, _, 1, 2, 3, 4, 4],
    ["* preliminary"],
]


@pytest.mark.parametrize("merges", [["A2:A4", "B2:E2", "F2:G2", "C3:D3", "B3:B4"], ["B2:E2"], []])
def test_members_totals_are_not_added_to_their_parts(book, save, merges):
    as_csv = save("\n".join(",".join(str(cell or "") for cell in row) for row in MEMBERS))
    for path in (book(MEMBERS, merges), as_csv):
        assert read_catch(path).to_dict() == {2018: 10, 2019: 54, 2020: 67}
        assert read_table(path, wanted=[["year"]]).columns[1:4] == [
            "Aland Total",
            "Aland Net In",
            "Aland Net Out",
        ]


@pytest.mark.parametrize(
    ("header", "merges", "names"),
    [
        (
            [["date", "lon", "lat", "catch", _, "hours"], [_, _, _, "squid", "saury", _]],
            ["A1:A2", "D1:E1"],
            ["date", "lon", "lat", "catch squid", "catch saury", "hours"],
        ),
        (
            [["date", "Position", _, "catch", "hours", "sst"], [_, "lon", "lat", "kg", _, "°C"]],
            ["B1:C1"],
            ["date", "lon", "lat", "catch (kg)", "hours", "sst (°C)"],
        ),
        (
            [[_, "Position", _, "Result", _, _], ["date", "lon", "lat", "catch", "hours", "sst"]],
            ["B1:C1", "D1:F1"],
            ["date", "lon", "lat", "catch", "hours", "sst"],
        ),
        (
            [[_, "Start", _, "End", _, _], ["date", "lon", "lat", "lon", "lat", "catch"]],
            ["B1:C1", "D1:E1"],
            ["date", "Start lon", "Start lat", "End lon", "End lat", "catch"],
        ),
        (
            [["Logbook"], ["date", "lon", "lat", "catch", "catch", "hours"]],
            ["A1:F1"],
            ["date", "lon", "lat", "catch", "catch#2", "hours"],
        ),
    ],
)
def test_a_header_of_two_rows_gives_each_column_one_name(book, header, merges, names):
    table = read_table(book([*header, *[["2019-08-01", 1, 2, 3, 4, 5]] * 2], merges), wanted=LOGBOOK)
    assert (table.columns, list(table.lines)) == (names, [3, 4])


def test_a_first_record_is_never_taken_for_a_header(save):
    table = read_table(
        save(",vessel,catch,\nfirst,Maru 2,NA,late\nsecond,Star,2,\nthird,Star,3,\n"), wanted=LOGBOOK
    )
    assert list(table.lines) == [2, 3, 4]


def test_indices_and_errors_under_merged_names(book):
    data = [[2018, 1, 0.1, 5, 0.3], [2019, 2, 0.2, 4, 0.4]]
    path = book([["Year", "Japan", _, "Korea", _], [_, "CPUE", "se_log", "CPUE", "se_log"], *data])
    found = {index.name: list(index.se_log) for index in read_indices(path)}
    assert found == {"Japan CPUE": [0.1, 0.2], "Korea CPUE": [0.3, 0.4]}


def test_years_under_a_merged_heading(book):
    rows = [["Fleet", "Catch (t)", _], [_, 2018, 2019], ["A", 1, 2], ["B", 30, 40], ["Total", 31, 42]]
    assert read_catch(book(rows, ["A1:A2", "B1:C1"])).to_dict() == {2018: 31, 2019: 42}


def test_a_merged_year_holds_for_each_row_and_a_merged_catch_once(book):
    rows = [["year", "fleet", "catch"], [2018, "A", 1], [_, "B", 2], [2019, "A", 7], [_, "B", _]]
    notes = []
    assert read_catch(book(rows, ["A2:A3", "A4:A5", "C4:C5"]), notes=notes).to_dict() == {2018: 3, 2019: 7}
    assert "merged over several rows in 'catch' (line 4)" in notes[0]


@pytest.mark.parametrize("header", ["CV (%)", "cv"])
@pytest.mark.parametrize("number_format", ["0%", "0.0%"])
def test_percent_cells_are_fractions(book, save, header, number_format):
    rows, notes = [["year", "cpue", header], [2018, 1, 0.2], [2019, 2, 0.3]], []
    shown = book(rows, formats={"C2": number_format, "C3": number_format})
    for path in (shown, save(f"year,cpue,{header}\n2018,1,20%\n2019,2,30%\n")):
        np.testing.assert_allclose(read_indices(path, notes=notes)[0].se_log, np.sqrt(np.log([1.04, 1.09])))
    assert "read as fractions: 20% is 0.2" in notes[0]


def test_percent_that_is_only_a_name_or_a_sign(book):
    rows = [["year", "cpue", "CV (%)"], [2018, 1, 20], [2019, 2, 30]]
    (index,) = read_indices(book(rows, formats={"C2": '0"%"', "C3": r"0\%"}))
    np.testing.assert_allclose(index.se_log, np.sqrt(np.log([1.04, 1.09])))
    with pytest.raises(InputError, match="look like fractions"):
        read_indices(book([rows[0], [2018, 1, 0.2], [2019, 2, 0.3]]))
    with pytest.raises(InputError, match="others are not"):
        read_indices(book([rows[0], [2018, 1, 0.2], rows[2]], formats={"C2": "0%"}))


def test_a_share_is_not_added_to_the_catch(book):
    rows = [["year", "A", "B", "of A"], [2018, 1, 3, 0.25], [2019, 2, 2, 0.5]]
    assert list(read_catch(book(rows, formats={"D2": "0%", "D3": "0%"}))) == [4, 4]


def test_a_sheet_for_each_year_is_one_table(book):
    path = book(
        {
            "Sets 2019": [["lon", "lat", "catch", "hours"], [150, 40, 5, 2], [], [151, 41, 6, 2]],
            "Sets 2020": [["Title"], ["Hours", "Catch", "Lat", "Lon", "sst"], [3, 7, 42, 152, 12.5]],
            "Notes": [["Compiled in 2021"]],
        }
    )
    table = read_table(path, wanted=LOGBOOK)
    found = table.frame()[["year", "catch", "hours"]]
    assert found.to_numpy().tolist() == [[2019, 5, 2], [2019, 6, 2], [2020, 7, 3]]
    assert list(table.lines) == [102, 104, 203]
    for words in (
        "line 205 means row 5 of the second",
        "only some sheets have 'sst'",
        "'Notes' was not read",
    ):
        assert words in " ".join(table.warnings)


def test_catches_in_a_sheet_for_each_year(book):
    def sheet(*catches):
        return [["fleet", "catch"], *zip("AB", catches, strict=True)]

    assert read_catch(book({"2018": sheet(1, 2), "2019": sheet(4, 8)})).to_dict() == {2018: 3, 2019: 12}
    versions = dict.fromkeys(("2021", "2022"), (("year", "catch"), (2018, 1), (2019, 2)))
    with pytest.raises(InputError, match="2018 more than once"):
        read_catch(book(versions))


def test_other_sheets_are_asked_about_or_named(book):
    rows = [["year", "catch"], [2018, 1], [2019, 2]]
    path = book({"North": rows, "South": rows})
    with pytest.raises(InputError, match=r"Choose one.*#North\+South"):
        read_catch(path)
    assert list(read_catch(f"{path}#North+South")) == [2, 4]
    path = book({"Effort": [["year", "A"], [2018, 9]], "Catch": [["year", "A"], [2018, 1]]})
    notes = []
    assert list(read_catch(path, notes=notes)) == [1]
    assert "the sheet 'Effort' was not read" in notes[0]
    assert read_table(f"{path}#Catch").warnings == []
