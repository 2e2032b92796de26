import datetime

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._common.errors import InputError
from cpue._common.tables.dates import readings
from cpue._logbook.logbook import read_logbook


def logbook(options=None, **time):
    return read_logbook(
        pd.DataFrame({**time, "lon": 160.5, "lat": 40.5, "catch": 1, "effort": 1}), **options or {}
    )


@pytest.mark.parametrize(
    "spelling",
    [
        *(
            "%Y-%m-%d",
            "%Y/%m/%d %H:%M",
            "%Y-%m-%dT23:30:00+09:00",
            "%Y%m%d",
            "%Y. %m. %d.",
            "%d/%m/%Y",
            "%m/%d/%Y",
        ),
        *(
            "%d.%m.%Y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%a, %d %b %Y",
            "%m/%d/%Y 1:05 PM",
            "%d%m%Y",
            "%d%b%Y",
            "%m/%d/%y",
        ),
        *("%Y年%m月%d日", "%Y년 %m월 %d일"),
    ],
)
def test_spellings_give_the_same_dates(clean, save, assert_same, spelling):
    written = [date.strftime(spelling) for date in clean["date"]]
    read = read_logbook(save(clean.assign(date=written)))
    assert_same(read)
    assert list(read.records["date"]) == list(clean["date"])


def test_serials_and_separate_columns(clean, save, assert_same):
    dates = clean["date"]
    assert_same(read_logbook(save(clean.assign(date=(dates - pd.Timestamp("1899-12-30")).dt.days + 0.75))))
    parts = clean.drop(columns="date").assign(
        Year=dates.dt.year, Month=dates.dt.strftime("%b"), Day=dates.dt.day
    )
    read = read_logbook(save(parts))
    assert_same(read)
    assert list(read.records["date"]) == list(dates)


@pytest.mark.parametrize("text", ["令和元年8月25日", "R1.8.25", "108/08/25", "1080825", "25 августа 2019 г."])
def test_members_calendars(text):
    assert logbook(date=[text]).records["date"][0] == pd.Timestamp("2019-08-25")


def test_months_without_days():
    for dates in (["2019-08", "2011-05"], ["201908", "201105"], ["Aug 2019", "May 2011"]):
        records = logbook(date=dates).records
        assert (list(records["year"]), list(records["month"])) == ([2019, 2011], [8, 5])


def test_an_undecidable_order_is_asked_only_where_it_matters():
    dates = ["01/02/2019", "03/04/2020"]
    read = logbook(date=dates)
    assert list(read.records["year"]) == [2019, 2020]
    assert "month" not in read.records
    assert "--date-order dmy or mdy" in read.warnings[0]
    for options in ({"months": "1-3"}, {"year_start": 3}, {"where": "month > 1"}):
        with pytest.raises(InputError, match=r"'01/02/2019' on line 2.*--date-order"):
            logbook(options, date=dates)
    with pytest.raises(InputError, match="--date-order"):
        logbook(date=["15/03/19", "16/04/18"])
    assert list(logbook({"date_order": "mdy"}, date=dates).records["month"]) == [1, 3]
    assert logbook(date=dates, month=[2, 4]).records["date"][0] == pd.Timestamp("2019-02-01")


def test_mixed_orders_are_refused():
    with pytest.raises(InputError, match="mixes two orders"):
        logbook(date=["25/08/2019", "08/26/2019"])


def test_dates_half_converted_by_a_spreadsheet_give_no_months():
    swapped = ["2019-05-08", "2019-06-08", "2019-07-08"]
    read = logbook(date=[*swapped, "13/08/2019", "14/08/2019", "15/08/2019"])
    assert "month" not in read.records
    assert "swapped their days and months" in read.warnings[0]


def test_impossible_dates_are_dropped():
    read = logbook(date=["2019-08-25", "2019-02-30", None, "2019-13-01"])
    assert list(read.dropped["reason"]) == ["unreadable date", "missing date", "unreadable date"]


def test_fishing_year():
    dates = ["2019-06-30", "2019-07-01", "2020-01-15"]
    assert list(logbook({"year_start": 7}, date=dates).records["year"]) == [2018, 2019, 2019]
    records = logbook({"year_start": 7}, year=[2019, 2019, 2020], month=[6, 7, 1]).records
    assert list(records["year"]) == [2018, 2019, 2019]
    assert list(records["calendar_year"]) == [2019, 2019, 2020]


def test_spellings_of_years():
    assert list(logbook(year=["2019年", "2019/20", "平成30年", "2019.0"]).records["year"]) == [
        2019,
        2019,
        2018,
        2019,
    ]
    assert list(logbook(year=["98", "05"]).records["year"]) == [1998, 2005]
    assert list(logbook(year=[2019, 19, 20190, 2019.5]).dropped["line"]) == [3, 4, 5]
    assert "+ 1911" in logbook(year=[99, 108]).warnings[0]
    assert list(logbook({"year": "year + 1911"}, year=[99, 108]).records["year"]) == [2010, 2019]


def test_a_year_that_disagrees_with_its_date_is_reported():
    assert (
        "disagrees with 'year' on line 3"
        in logbook(year=[2019, 2019], date=["2019-08-25", "2018-08-25"]).warnings[0]
    )


@given(st.dates(datetime.date(1930, 1, 1), datetime.date(2100, 1, 1)))
def test_each_order_reads_back(date):
    parts = {"y": date.year, "m": date.month, "d": date.day}
    for order in ("ymd", "dmy", "mdy"):
        assert readings("/".join(str(parts[letter]) for letter in order))[order] == (
            date.year,
            date.month,
            date.day,
        )


@given(st.text("0123456789/-. :T年月Rr元aug²", max_size=14) | st.text())
def test_any_text_is_a_real_date_or_nothing(text):
    for year, month, day in readings(text).values():
        assert 1800 <= datetime.date(year, month, day or 1).year <= 2200
