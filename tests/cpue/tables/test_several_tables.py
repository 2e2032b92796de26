"""Sheets that hold more than one table, and tables by year in less usual layouts."""

import pytest

from cpue import read_logbook
from cpue._common.errors import InputError
from cpue._common.tables.catches import read_catch
from cpue._common.tables.series import read_indices

CATCH = {2001: 100, 2002: 120, 2003: 135}
RECORDS = "year,catch,effort\n" + "".join(f"2019,{n * n}.5,{n % 3 + 1}\n" for n in range(8))


def series(source, notes=None):
    found = read_indices(source, notes=[] if notes is None else notes)
    return {own.name: dict(zip(own.years, own.values, strict=True)) for own in found}


@pytest.mark.parametrize(
    "header",
    [
        "Year,Catch,,Year,CPUE",
        "Year,Catch,X,Year.1,CPUE",
        "Year...1,Catch,...3,Year...4,CPUE",
        "Year,Catch,,Survey year,CPUE",
        "Year,Catch,,Yr,CPUE",
    ],
)
def test_tables_side_by_side_keep_their_own_years(save, book, header):
    rows = [header, "2001,100,,2003,1.5", "2002,120,,2005,1.2", "2003,135,,,"]
    for path in (save("\n".join(rows)), book([[cell or None for cell in row.split(",")] for row in rows])):
        notes = []
        assert read_catch(path).to_dict() == CATCH
        assert list(series(path, notes).values()) == [{2003: 1.5, 2005: 1.2}]
        assert any("side by side" in note for note in notes)


def test_each_table_side_by_side_keeps_its_own_errors(save):
    path = save(
        "Japan,,,,Taiwan,,\nYear,CPUE,CV,,Year,CPUE,CV\n2001,1.1,0.1,,2002,2.1,0.3\n2002,1.2,0.1,,2004,2.2,0.3\n"
    )
    found = {own.name: (own.years.tolist(), own.se_log.round(1).tolist()) for own in read_indices(path)}
    assert found == {"Japan CPUE": ([2001, 2002], [0.1, 0.1]), "Taiwan CPUE": ([2002, 2004], [0.3, 0.3])}


def test_a_table_that_continues_to_the_right_is_one_series_unless_years_overlap(save):
    assert read_catch(
        save("Year,Catch,Year,Catch\n2001,100,2003,135\n2002,120,2004,7\n")
    ).to_dict() == CATCH | {2004: 7}
    with pytest.raises(InputError, match="'Catch' more than once, for the same years"):
        read_catch(save("Year,Catch,Year,Catch\n2001,100,2002,135\n2002,120,2004,7\n"))


def test_a_second_year_that_describes_the_same_rows_starts_no_table(save):
    path = save("year,month,spawning year,catch\n2001,7,2000,100\n2002,7,2001,120\n2003,7,2002,135\n")
    assert read_catch(path).to_dict() == CATCH


def test_tables_one_below_another_are_not_mixed(save):
    path, notes = save("Year,Catch\n2001,100\n2002,120\n2003,135\n\nYear,CPUE\n2002,1.1\n2003,0.8\n"), []
    assert read_catch(path, notes=notes).to_dict() == CATCH
    assert series(path, notes) == {"table": {2002: 1.1, 2003: 0.8}}
    assert "lines 6, 7, 8 skipped as another table" in notes[0]
    assert "numbers above the header, on lines 2, 3, 4" in notes[1]


@pytest.mark.parametrize("second", ["year,effort,catch", "year,catch (kg),effort", "effort,catch,year"])
def test_a_second_header_with_other_columns_is_refused(save, second):
    with pytest.raises(InputError, match="line 10 is the header of a second table"):
        read_logbook(save(f"{RECORDS}{second}\n2020,3,40\n"))


def test_a_logbook_is_read_without_its_summaries(save):
    below = read_logbook(save(f"{RECORDS}YEAR,CATCH,EFFORT\n2020,3,4\n\nYear,Vessels\n2019,12\n"))
    assert len(below.records) == 9 and below.dropped.empty
    lines = RECORDS.splitlines()
    beside = [",,Year,Total catch", ",,2019,144", *[",,,"] * 7]
    logbook = read_logbook(save("\n".join(map(str.__add__, lines, beside))))
    assert logbook.records["catch"].sum() == 144 and "shorter table beside" in logbook.warnings[0]
    with pytest.raises(InputError, match="tables side by side"):
        read_logbook(save("\n".join(f"{line},,{line}" for line in lines)))


@pytest.mark.parametrize(
    "text",
    [
        "Item,2001,2002,2003\nCatch,100,120,135\nEffort,10,20,35\nCPUE,10,6,3.7\n",
        "Country,[2001],S,[2002],S,[2003],S\nAland,90,,100,E,105,\nBland,10,,20,,30,\n",
        "year,catch\n2001,100\n2002 1),120\n2003 (provisional),135\nAverage 2001-2003,118\n",
        "time,catch\n2001.5,100\n2002.5,120\n2003.5,135\n",
        "year,catch (t/year),catch (USD)\n2001,100,7\n2002,120,9\n2003,135,8\n",
        "year,Aland,Bland,Cumulative\n2001,90,10,100\n2002,100,20,220\n2003,105,30,355\n",
        "year,fleet,kind,t\n" + "".join(f"{y},A,landings,{c}\n{y},A,TAC,150\n" for y, c in CATCH.items()),
    ],
)
def test_only_the_catch_is_read_as_the_catch(save, text):
    assert read_catch(save(text)).to_dict() == CATCH


def test_a_column_of_variables_is_read_like_columns_of_those_names(save):
    rows = [
        f"{y},catch,{c}\n{y},effort,{c + 7}\n{y},cpue,{y - 2000}.5\n{y},cv,0.2\n" for y, c in CATCH.items()
    ]
    path = save("year,variable,value\n" + "".join(rows))
    (index,) = read_indices(path)
    assert read_catch(path).to_dict() == CATCH
    assert index.values.tolist() == [1.5, 2.5, 3.5] and index.se_log == pytest.approx(0.198, abs=0.001)
    assert set(series(save("year,area,index\n2001,SE,1\n2002,SE,2\n2001,NW,3\n2002,NW,5\n"))) == {"SE", "NW"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,Catch (kg/day)\n2001,100\n2002,120\n", "an index"),
        ("Country,Species,2001,2002\nAland,saury,1,2\nAland,squid,3,4\n", "several values of 'Species'"),
        ("2001,1950\n2002,1200\n2003,1300\n", "Put a header above the data"),
    ],
)
def test_a_table_that_is_no_catch_of_one_stock_is_refused(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read_catch(save(text))


def test_sheets_whose_rows_of_units_differ_are_refused(book):
    sheets = {
        str(year): [["catch", "effort"], [unit, "h"], [3, 1]] for year, unit in ((2019, "kg"), (2020, "t"))
    }
    with pytest.raises(InputError, match="'catch' is in 'kg' on one sheet and in 't' on another"):
        read_logbook(book(sheets))


def test_a_yearly_count_of_vessels_names_no_series(save):
    rows = "".join(f"{2000 + n},{n + 0.5},{40 - n * n % 17}\n" for n in range(12))
    assert list(series(save("year,cpue,vessel\n" + rows))) == ["table"]
