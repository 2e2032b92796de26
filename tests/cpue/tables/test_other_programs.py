"""Invented files in the layouts of Stock Synthesis, spict and DATRAS."""

import numpy as np
import pytest

from assess._age.stock_synthesis import index_rows
from cpue._common.errors import InputError
from cpue._common.tables.catches import read_catch
from cpue._common.tables.recognition import assessment_table_kind
from cpue._common.tables.series import read_indices
from cpue._common.tables.table import read_table

DATA_330 = """#C invented
2016 #_StartYr
2019 #_EndYr
2 #_Nseas
6 6
2 1 1 10 1
5 #_Nfleets
1 -1 1 1 0 North
1 -1 1 1 0 South
2 -1 1 2 0 Shrimp
3 1 1 2 0 Trawl
3 1 1 2 0 Recruits
3 1 1 2016 2019 0 # the bycatch fleet
-999 1 1 50 0.01
2016 1 1 10 0.01
2016 2 1 20 0.01
2016 1 2 10 0.01
2016 2 2 20 0.01
2016 1 3 999 0.01
2018 1 1 5 0.01
2019 2 2 8 0.01
2020 1 1 70 0.01
-9999 0 0 0 0
1 1 -1 0
2 2 0 0
3 1 0 0
4 1 0 0
5 33 0 0
2016 7 1 10 2
2017 7 1 20 4
2016 7 2 300 0.1
2016 4.5 4 1.5 0.2 # a comment
2017 4.5 -4 1 0.2
-2018 4.5 4 1 0.2
2019 5.5 4 2.5 0.3
2016 1 5 7 0.5
-9999 1 1 1 1
0 #_N_fleets_with_discard
"""
DATA_324 = """#C invented
2018 #_styr
2019
1
12
1 2 1 1
North%South%Trawl
0.5 0.5 0.5
1 1 1
1 1
0.01 0.01
1 10
0 0
2
1 2 2018 1
3 4 2019 1
2
1 1 0
2 1 0
3 1 0
2018 1 3 1.5 0.2
2019 1 3 2.5 0.3
"""
INDEX_TABLE = "year,seas,index,obs,se_log\n2018,7,3,1.5,0.2\n2019,7,3,2.5,0.3\n"
CATCH_TABLE = (
    "year,seas,fleet,catch,catch_se\n-999,1,1,0,0.1\n2017,1,1,4,0.1\n2017,2,1,5,0.1\n2019,1,2,6,0.1\n"
)
SPICT = "timeC,obsC,timeI1,obsI1,timeI2,obsI2,stdevfacI1\n2018,5,2019.25,1.5,2018,7,1\n2019,6,2020.25,2,2019,9,2\n"


def contents(indices):
    return {index.name: dict(zip(index.years, index.values, strict=True)) for index in indices}


def test_a_whole_data_file(save):
    path, notes = save(DATA_330, "data.ss"), []
    assert read_catch(path, notes=notes).to_dict() == {2016: 60, 2017: 0, 2018: 5, 2019: 8}
    north, trawl = read_indices(path, notes=notes)
    assert contents([north, trawl]) == {"North": {2016: 10, 2017: 20}, "Trawl": {2016: 1.5, 2019: 2.5}}
    np.testing.assert_allclose(north.se_log, np.sqrt(np.log(1.04)))  # its errors were normal
    assert list(trawl.se_log) == [0.2, 0.3]
    for words in (
        "catch of Shrimp",
        "line 14: the equilibrium",
        "line 22: rows",
        "South (units 2), Recruits",
    ):
        assert words in " ".join(notes)


def test_a_data_file_of_version_324(save):
    assert read_catch(save(DATA_324)).to_dict() == {2018: 3, 2019: 7}
    assert contents(read_indices(save(DATA_324))) == {"Trawl": {2018: 1.5, 2019: 2.5}}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DATA_330.replace("1 1 0 South", "1 2 0 South"), "South in numbers"),
        (DATA_330.replace("6 6", "1.5 1.5"), "not calendar years"),
        (DATA_330.replace("2018 1 1 5", "2018 1 1 five"), "cannot be read at line 20"),
        (DATA_330[:150], "ends too early"),
        (INDEX_TABLE, "Give it as --index"),
    ],
    ids=["mixed units", "short years", "a word", "cut off", "an index"],
)
def test_catches_that_cannot_be_used(save, text, message):
    with pytest.raises(InputError, match=message):
        read_catch(save(text))


@pytest.mark.parametrize(
    "text",
    [
        INDEX_TABLE,
        INDEX_TABLE.replace("seas,index", "month,fleet") + "2017,7,-3,9,1\n-9999,0,0,0,0\n",
        INDEX_TABLE.replace("seas,", "").replace(",7,", ","),
        "#_yr month fleet obs stderr\n2018 7 3 1.5 0.2 #_ Trawl\n2019 7 3 2.5 0.3 #_ Trawl\n-9999 1 1 1 1\n",
    ],
)
def test_a_fleet_number_is_never_the_index(save, text):
    (index,) = read_indices(save(text))
    assert (index.name, list(index.values), list(index.se_log)) == ("3", [1.5, 2.5], [0.2, 0.3])


def test_our_own_rows_are_read_back(save):
    given = read_indices(save(DATA_330))
    found = read_indices(save(index_rows(given, [1, 4], [7.0], 0.0)))
    assert list(contents(found).values()) == list(contents(given).values())


def test_a_catch_table_sums_seasons_and_leaves_zeros_out(save):
    assert read_catch(save(CATCH_TABLE)).to_dict() == {2017: 9, 2018: 0, 2019: 6}


def test_spicts_columns_have_their_own_times(save):
    notes = []
    assert read_catch(save(SPICT)).to_dict() == {2018: 5, 2019: 6}
    found = contents(read_indices(save(SPICT), notes=notes))
    assert found == {"obsI1": {2019: 1.5, 2020: 2}, "obsI2": {2018: 7, 2019: 9}}
    assert "not read for the index: 'stdevfacI1'" in notes[0]
    with pytest.raises(InputError, match="one value a year"):
        read_indices(save(SPICT.replace("2020.25", "2019.75")))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (DATA_330, "--catch --index"),
        (SPICT, "--catch --index"),
        ("time,catch,CPUE\n2018,5,1\n2019,6,2\n", "--catch --index"),
        (INDEX_TABLE, "--index"),
        (CATCH_TABLE, "--catch"),
        ("year,A,B,total\n2018,1,2,3\n", "--catch"),
        ("year,catch,effort\n2018,5,1\n2019,6,2\n", None),
        ("year,lon,lat,catch\n2018,150,40,1\n", None),
        ("a,b\n1,2\n", None),
    ],
    ids=range(9),
)
def test_an_assessments_table_is_told_from_a_logbook(save, text, options):
    assert (assessment_table_kind(save(text)) or (None, None))[1] == options


def test_the_sections_of_a_datras_exchange_file(save):
    path = save("RecordType,Year,HaulNo\nHH,2019,1\nHH,2019,2\nRecordType,Year,HaulNo,Count\nHL,2019,2,7\n")
    hauls, lengths = read_table(path, wanted=[["count"]]), read_table(f"{path}#HL")
    assert (list(hauls.lines), hauls.warnings) == ([2, 3], [])
    assert (list(lengths.lines), list(lengths.numbers("Count"))) == ([5], [7])
