"""Simulated logbooks with the faults of spreadsheets that people keep by hand."""

import numpy as np
import pandas as pd
import pytest

from cpue import read_logbook
from cpue._common.errors import InputError


@pytest.fixture
def tidy(clean):
    dates = clean.pop("date").dt
    return clean.assign(year=dates.year, month=dates.month).sort_values("year", ignore_index=True)


def only_warning(source, **options):
    (warning,) = read_logbook(source, **options).warnings
    return warning


@pytest.mark.parametrize("label", [None, "Total", "2018 subtotal", "合計"])
def test_rows_of_totals_are_named(tidy, label):
    records = tidy[["year", "vessel", "catch", "effort"]]
    totals = records.groupby("year", as_index=False)[["catch", "effort"]].sum().assign(vessel=label)
    assert read_logbook(records).suspects.empty
    assert read_logbook(pd.concat([records, totals])).suspects["line"].tolist() == [62, 63, 64]


@pytest.mark.parametrize("restart", [["year", "vessel"], ["year"], ["vessel"]])
def test_a_running_total_under_a_plain_header_is_noticed(tidy, restart):
    assert not read_logbook(tidy).warnings
    assert "may be a running total" in only_warning(
        tidy.assign(catch=tidy.groupby(restart)["catch"].cumsum())
    )


def test_values_that_are_written_once_for_a_group_are_noticed(tidy):
    once = tidy.assign(year=tidy["year"].mask(tidy["year"].duplicated()))
    assert "57 of the 60 records were dropped as 'missing year'" in only_warning(once)
    assert "ditto mark" in only_warning(
        tidy.assign(vessel=tidy["vessel"].mask(tidy["vessel"].duplicated(), "〃"))
    )


@pytest.mark.parametrize(
    ("role", "header"),
    [
        ("catch", "Catch (%)"),
        ("catch", "Landings, EUR"),
        ("catch", "catch (log)"),
        ("effort", "hooks (per basket)"),
        ("effort", "hours (local time)"),
        ("effort", "Hours [UTC]"),
    ],
)
def test_a_unit_that_changes_a_headers_meaning_keeps_it_from_the_role(tidy, role, header):
    with pytest.raises(InputError, match=f"no column that is clearly the {role}"):
        read_logbook(tidy.rename(columns={role: header}))
    assert read_logbook(tidy.assign(**{header: 0.5})).columns[role] == role


def test_a_catch_rate_is_not_divided_by_effort_unannounced(tidy):
    assert "divided by the effort again" in only_warning(tidy.rename(columns={"catch": "Catch (kg/h)"}))
    rates = tidy.rename(columns={"catch": "CPUE"})
    assert "divided by the effort again" in only_warning(rates, catch="CPUE")
    assert not read_logbook(rates, catch="CPUE", effort="1").warnings
    assert not read_logbook(rates, catch="CPUE * effort").warnings
    with pytest.raises(InputError, match="only a catch rate"):
        read_logbook(rates)


@pytest.mark.parametrize(
    "where", ["night", "night == TRUE", "night == T", "night != FALSE", "night == 'TRUE'"]
)
def test_truth_values_in_a_csv_file_are_conditions(tidy, where):
    night = np.resize(["TRUE", "FALSE", "NA"], len(tidy))
    assert len(read_logbook(tidy.assign(night=night), where=where).records) == 20


def test_a_filter_that_can_match_nothing_is_noticed(tidy):
    gears = tidy.assign(gear=np.resize(["trawl", "seine", "NA"], len(tidy)))
    assert "Did you mean 'trawl'?" in only_warning(gears, where="gear != 'Trawl'")
    assert "Did you mean 'seine'?" in only_warning(gears, where="gear %in% c('trawl', 'siene')")
    assert "holds the text NA" in only_warning(gears, where="!is.na(gear)")
    assert len(read_logbook(gears, where="!is.na(gear)", missing="NA").records) == 40


def test_fishing_years_are_not_shifted_twice(tidy):
    seasons = tidy.assign(year=[f"{year}/{(year + 1) % 100}" for year in tidy["year"]])
    for source in (seasons, tidy.rename(columns={"year": "fishing_year"})):
        records = read_logbook(source, year_start=7).records
        assert records["year"].tolist() == tidy["year"].tolist()
        assert records["calendar_year"].tolist() == (tidy["year"] + (tidy["month"] < 7)).tolist()


@pytest.mark.parametrize(
    ("role", "first", "second", "warned"),
    [
        ("effort", "hours", "days", 1),
        ("effort", "effort (h)", "hours", 0),
        ("catch", "catch (n)", "catch (kg)", 1),
    ],
)
def test_units_that_differ_between_files_are_noticed(tidy, role, first, second, warned):
    files = [tidy[::2].rename(columns={role: first}), tidy[1::2].rename(columns={role: second})]
    assert ["different units" in warning for warning in read_logbook(files).warnings] == [True] * warned


@pytest.mark.parametrize("header", ["catch_uom", "Unit of effort", "measurement_unit"])
def test_a_column_of_units_is_known_by_several_names(tidy, header):
    assert "in several units" in only_warning(tidy.assign(**{header: np.resize(["a", "b"], len(tidy))}))


def test_a_row_for_each_length_is_noticed(tidy):
    rows = pd.concat(tidy.assign(haul_id=tidy.index, length=n, catch=tidy["catch"] * n) for n in (1, 2))
    assert "several rows for each haul" in only_warning(rows)
    assert read_logbook(rows, haul="haul_id").records["effort"].sum() == tidy["effort"].sum()


@pytest.mark.parametrize(
    "text",
    [
        "year,catch,effort,lon,lat\n,kg,h,°W,°S\n2019,3,2,150.5,20.5\n2019,4,1,150.5,20.5\n",
        "year,catch,effort,lon,,lat,\n2019,3,2,150.5,W,20.5,S\n2019,4,1,150.5,W,20.5,S\n",
        "year,catch,effort,lon,lat,hemisphere\n2019,3,2,150.5,20.5,SW\n",
        "year,catch,effort,Longitude,Long mins,Latitude,Lat mins\n2019,3,2,-150,30,-20,30\n",
    ],
)
def test_hemispheres_and_minutes_are_found_beside_the_degrees(save, text):
    assert read_logbook(save(text)).records.loc[0, ["lon", "lat"]].tolist() == [-150.5, -20.5]


def test_signs_that_cannot_be_read_are_noticed(tidy):
    assert "'lat_S' may mean south" in only_warning(tidy.rename(columns={"lat": "lat_S"}), lat="lat_S")
    assert "'NS' may mean south" in only_warning(tidy.assign(NS=2))


def test_numbers_that_stand_for_something_else_are_noticed(tidy):
    assert "1 hour and 30 minutes" in only_warning(tidy.assign(effort=1 + tidy.index % 7 + tidy.index / 100))
    assert "R's days since 1970" in only_warning(tidy.drop(columns=["year", "month"]).assign(date=18_000))
    unknown = tidy.index % 4 == 0
    assert "0°, 0°" in only_warning(
        tidy.assign(lon=tidy["lon"].mask(unknown, 0), lat=tidy["lat"].mask(unknown, 0))
    )
