import pandas as pd
import pytest

from cpue._common.errors import InputError
from cpue._covariates.annual import annual_variables, match_annual

RECORDS = pd.DataFrame({"year": [2003, 2001, 2003, 2002]}, index=[7, 8, 9, 10])


def test_indices_are_joined_by_year_and_only_those_named_need_be_whole(tmp_path):
    path = tmp_path / "climate.csv"
    path.write_text("Year;SOI;PDO\n2002;-0,6;\n2003;0,2;1,0\n2001;1,5;0,3\n1999;;0,1\n")
    assert annual_variables(path) == ["SOI", "PDO"]
    assert match_annual(path, ["SOI"], RECORDS).SOI.to_dict() == {7: 0.2, 8: 1.5, 9: 0.2, 10: -0.6}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"year": [2003], "soi": [1.0]}, "no 'soi' for 2001–2002"),
        ({"year": [2001, 2002, 2003], "soi": [None, 1, -999.9]}, "no 'soi' for 2001, 2003"),
        ({"year": [2001, 2002, 2002, 2003], "soi": 1.0}, "several rows for 2002"),
        ({"year": [2001, 2002, 2003], "soi3": 1.0}, "soi3"),
    ],
)
def test_a_table_that_does_not_settle_every_year_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        match_annual(pd.DataFrame(table), ["soi"], RECORDS)
