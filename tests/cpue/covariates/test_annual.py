import pandas as pd
import pytest

from cpue._common.errors import InputError
from cpue._covariates.annual import annual_variables, match_annual

RECORDS = pd.DataFrame({"year": [2003, 2001, 2003, 2002]}, index=[7, 8, 9, 10])


def test_indices_are_joined_by_year_and_only_those_named_need_be_whole(tmp_path):
    path = tmp_path / "climate.csv"
    path.write_text("Year;SOI;PDO\n2002;-0,6;\n2003;0,2;1,0\n2001;1,5;0,3\n1999;;0,1\n")
    assert annual_variables(path) == ["SOI", "PDO"]
    assert match_annual(path, ["SOI"], RECORDS).frame.SOI.to_dict() == {7: 0.2, 8: 1.5, 9: 0.2, 10: -0.6}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"year": [2003], "soi": [1.0]}, "no 'soi' for 2001–2002"),
        ({"year": [2001, 2002, 2003], "soi": [None, 1, -999.9]}, "no 'soi' for 2001, 2003"),
        ({"year": [2001, 2002, 2002, 2003], "soi": 1.0}, "several rows for 2002"),
        ({"year": [2001, 2002, 2003], "soi3": 1.0}, "soi3"),
        ({"year": [2001, 2002, 2003], "soi": [0.5, 1, -99]}, "no 'soi' for 2003"),
        ({"year": [2001, 2001.5, 2002, 2003], "soi": 1.0}, "not a whole number"),
        ({"yr": [2001, 2002, 2003], "fishing_year": [2000, 2001, 2002], "soi": 1.0}, "could be year"),
    ],
)
def test_a_table_that_does_not_settle_every_year_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        match_annual(pd.DataFrame(table), ["soi"], RECORDS)


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"soi": 0.5}, "0.5 in every fitted year"),
        ({"soi": range(1, 8)}, "serial number"),
        ({"soi": [0.3, -9.99, 1.2, -0.7, 2.1, -2.4, 0.1]}, "-9.99 in 2001"),
        ({"fishing_year": range(1999, 2006)}, "from 'year', and not from 'fishing_year'"),
    ],
)
def test_doubtful_values_are_named(columns, warning):
    table = pd.DataFrame({"year": range(2000, 2007), "soi": [0.3, -1, 1.2, -0.7, 2.1, -2.4, 0.1]})
    assert match_annual(table, ["soi"], RECORDS).warnings == ()
    (found,) = match_annual(table.assign(**columns), ["soi"], RECORDS).warnings
    assert warning in found


def test_indices_side_by_side_keep_their_own_years(tmp_path):
    path = tmp_path / "climate.csv"
    path.write_text("year,pdo,,year,soi\n2001,1,,2000,4\n2002,3,,2001,5\n2003,2,,2002,7\n,,,2003,6\n")
    assert annual_variables(path) == ["pdo", "soi"]
    assert match_annual(path, ["pdo", "soi"], RECORDS).frame.loc[8].tolist() == [1, 5]
