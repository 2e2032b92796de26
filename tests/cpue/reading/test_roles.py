"""A column takes a role unasked only if that is the only reading."""

import logging

import numpy as np
import pandas as pd
import pytest

from cpue._common.errors import InputError
from cpuekit import read_logbook


def said(logbook):
    return " ".join(logbook.warnings)


@pytest.mark.parametrize("header", ["EFFORT_NO", "Effort number", "sets_no", "hauls_num"])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_set_number_is_not_effort(clean, header, shuffled):
    frame = clean.rename(columns={"effort": "NUMBER_HOOKS"}).assign(**{header: np.arange(60) % 7 + 1})
    frame = frame.sample(frac=1, random_state=1) if shuffled else frame
    with pytest.raises(InputError, match="NUMBER_HOOKS"):
        read_logbook(frame)
    assert list(read_logbook(frame, effort="NUMBER_HOOKS").records["effort"]) == list(frame["NUMBER_HOOKS"])


def test_a_serial_number_with_no_rival(clean):
    frame = clean.assign(effort=np.arange(60) % 9 + 1)
    with pytest.raises(InputError, match="'sets' counts the rows"):
        read_logbook(frame.rename(columns={"effort": "sets"}))
    assert "counts the rows" in said(read_logbook(frame))
    assert "may number the sets" in said(read_logbook(clean.rename(columns={"effort": "sets_no"})))
    assert read_logbook(clean.rename(columns={"effort": "hooks_no"})).warnings == ()


@pytest.mark.parametrize(
    "pair",
    [("Catch_n", "Catch_b"), ("catch (t)", "catch_kg"), ("catch_kg", "catch_squid"), ("landings", "yield")],
)
def test_two_catch_columns_are_a_question(clean, pair):
    frame = clean.rename(columns={"catch": pair[0]}).assign(**{pair[1]: clean["sst"]})
    for columns in (frame.columns, frame.columns[::-1]):
        with pytest.raises(InputError, match="Name the right one") as raised:
            read_logbook(frame[columns])
        assert all(name in str(raised.value) for name in pair)


@pytest.mark.parametrize(
    ("name", "role"),
    [
        *(("landings", "catch"), ("catch_kg", "catch"), ("discards", "catch"), ("hooks", "effort")),
        *(("tow_duration", "effort"), ("fishing_year", "year"), ("start_lon", "lon"), ("boat", "vessel")),
    ],
)
def test_a_weaker_rival_is_named_until_the_user_chooses(clean, name, role):
    frame = clean.assign(year=clean["date"].dt.year, **{name: clean["lat"]})
    assert f"was read as the {role}, and not '{name}'" in said(read_logbook(frame))
    assert read_logbook(frame, **{role: role}).warnings == ()


@pytest.mark.parametrize(
    "name",
    ["catch_rate", "hooks_between_floats", "catch_per_hour", "bycatch", "year_built", "X", "days_since_moon"],
)
def test_other_columns_are_no_rivals(clean, name):
    frame = clean.rename(columns={"catch": "catch_t", "effort": "hooks"}).assign(**{name: clean["lat"]})
    assert read_logbook(frame).warnings == ()


def test_a_second_name_for_the_same_vessels_is_no_rival(clean):
    assert read_logbook(clean.assign(vessel_id=clean["vessel"].factorize()[0])).warnings == ()


def test_a_mesh_size_in_mm_is_not_the_month(clean):
    logbook = read_logbook(clean.assign(mm=80))
    assert list(logbook.records["month"]) == list(clean["date"].dt.month)
    assert "'mm' does not hold months" in said(logbook)


def test_a_refusal_offers_the_columns_that_may_serve(clean):
    with pytest.raises(InputError, match="The catch may be 'catch squid', 'catch saury'"):
        read_logbook(clean.rename(columns={"catch": "catch squid"}).assign(**{"catch saury": 1.5}))


@pytest.mark.parametrize("other", ["OCEAN STAR", "Ocean-Star", "Ｏcean Star", "OceanStar", "Ocean Star."])
def test_a_respelt_name_is_noticed(clean, other):
    clean.loc[0, "vessel"] = other
    assert f"'{other}'" in said(read_logbook(clean))


def test_headers_that_differ_only_in_case_are_noticed(clean):
    assert "'sst' and 'SST'" in said(read_logbook(clean.assign(SST=1.5)))


@pytest.mark.parametrize(
    ("name", "values"),
    [("EffortUnits", ["HOOKS", "DAYS"]), ("catch_unit", ["kg", "nr"]), ("valid", ["Y", "N"])],
)
def test_columns_that_divide_the_records_are_named(clean, name, values):
    frame = clean.assign(**{name: np.resize(values, 60)})
    assert f"Column '{name}'" in said(read_logbook(frame))
    assert read_logbook(frame, where=f"{name} == '{values[0]}'").warnings == ()


def test_a_filter_takes_the_files_own_header(clean):
    frame = clean.assign(Month=clean["date"].dt.month).rename(columns={"catch": "CATCH"})
    logbook = read_logbook(frame, where="Month > 7 and CATCH > 0")
    assert len(logbook.records) == (frame["Month"] > 7).sum()
    assert logbook.headers == {"Month": "month", "CATCH": "catch"}


def test_every_run_prints_the_roles(clean, save, caplog):
    with caplog.at_level(logging.INFO, "cpuekit"):
        logbook = read_logbook(save(clean.rename(columns={"effort": "Hooks"})))
    assert "effort from 'Hooks'" in caplog.text and "effort from 'Hooks'" in repr(logbook)


def test_a_logbook_with_areas_and_no_positions(clean):
    frame = clean.drop(columns=["lon", "lat"]).assign(area=np.resize(["A", "B"], 60))
    logbook = read_logbook(frame)
    assert (logbook.has_positions, len(logbook.records), logbook.warnings) == (False, 60, ())
    for options in ({"box": "1,2,3,4"}, {"cell": 5}):
        with pytest.raises(InputError, match="no positions"):
            read_logbook(frame, **options)
    with pytest.raises(InputError, match="has no positions, and another"):
        read_logbook([clean, frame])
    with pytest.raises(InputError, match="clearly the lat"):
        read_logbook(clean.drop(columns="lat"))


def test_positions_under_unknown_names_are_pointed_out(clean):
    assert "'MidLon', 'MidLat'" in said(
        read_logbook(clean.rename(columns={"lon": "MidLon", "lat": "MidLat"}))
    )


_HEADERS = (
    "catch Catch_n catch_kg CATCH landings yield weight total effort EFFORT_NO hooks hours days sets haul_no year "
    "yr years YY fishing_year month mm mon day date lon long longitude start_lon lat Lat5 latitude x y X vessel boat "
    "ship_id fleet line file area grid square quad species depth notes id no value 年 漁獲量"
)
_RESULT = ["line", "year", "month", "lon", "lat", "catch", "effort"]


def _unrelated(rng, count):
    return [
        rng.lognormal(2, 1, count).round(2),
        np.arange(count) + 1,
        rng.integers(1, 13, count),
        rng.integers(2000, 2020, count),
        rng.choice(["a", "b", "c"], count),
        np.full(count, 3),
    ][rng.integers(6)]


def _result(logbook):
    vessel = logbook.records.get(logbook.columns.get("vessel"), pd.Series(0, logbook.records.index))
    return logbook.records.reindex(columns=_RESULT).assign(vessel=vessel.factorize()[0])


@pytest.mark.parametrize(
    "names", [{}, {"catch": "Catch (t)", "effort": "hooks", "year": "YY", "vessel": "ship"}]
)
def test_no_change_of_the_columns_changes_a_result_in_silence(clean, names):
    """A renaming may lose the month or the vessel. A model that uses them is then refused."""
    rng = np.random.default_rng(13)
    frame = clean
    if names:
        dates = clean.pop("date")
        frame = clean.assign(year=dates.dt.year, month=dates.dt.month).rename(columns=names)
    before, outcomes = _result(read_logbook(frame)), []
    for trial in range(75):
        header, changed = rng.choice([name for name in _HEADERS.split() if name not in frame]), frame
        if trial % 3 == 0:
            changed = frame.assign(**{header: _unrelated(rng, len(frame))})
        elif trial % 3 == 1:
            changed = frame.rename(columns={rng.choice(frame.columns): header})
        try:
            logbook = read_logbook(changed[rng.permutation(changed.columns)])
        except InputError:
            assert trial % 3 < 2, "the order of the columns caused a refusal"
            outcomes.append("refused")
            continue
        lost = [role for role in ("month", "vessel") if role not in logbook.columns]
        same = _result(logbook).drop(columns=lost).equals(before.drop(columns=lost))
        assert same or (logbook.warnings and trial % 3 < 2), list(changed.columns)
        outcomes.append("warned" if logbook.warnings else "same")
    assert set(outcomes) == {"refused", "warned", "same"}


def test_a_month_that_disagrees_with_its_date_is_reported(clean):
    assert "disagrees with 'month'" in said(read_logbook(clean.assign(month=5)))
