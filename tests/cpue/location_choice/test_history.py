"""What the choice model reads from a logbook, and from closures."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from cpue._common.errors import InputError
from cpue._geo.closures import read_closures
from cpue._treatments.location_choice.choices import build_choices, logbook_history
from cpue._treatments.location_choice.history import PORT

WEST = shapely.box(0, 0, 450, 1200)


def closed(**columns):
    return geopandas.GeoDataFrame({name: [value] for name, value in columns.items()}, geometry=[WEST])


def monthly_totals(records):
    month = pd.to_datetime(records["date"]).dt.month.rename("month")
    return records.groupby(["year", month, "x", "y"])[["catch", "effort"]].sum().reset_index()


def test_terms_come_from_earlier_days_alone(fishery):
    made = fishery()
    later = made.records["date"] >= "2003-08-08"
    changed = made.records.assign(catch=made.records["catch"] * np.where(later, np.arange(len(later)), 1))
    changed.loc[later, "x"] = 1200 - changed["x"]
    histories = [logbook_history(made.setup(records)) for records in (made.records, changed)]
    vars(histories[1])["from_port"] = histories[0].from_port  # an estimate, and not a record
    before, after = (history.of_places(2003)[1] for history in histories)
    np.testing.assert_array_equal(before[:, :8], after[:, :8])
    assert not np.allclose(before[:, 8], after[:, 8])


def test_choices_ignore_the_order_of_rows_and_the_units(fishery):
    made = fishery()
    other = made.records.assign(catch=1000 * made.records["catch"], effort=7.0).sample(frac=1, random_state=0)
    first, second = (build_choices(logbook_history(made.setup(records))) for records in (made.records, other))
    for one, two in zip(first.steps, second.steps, strict=True):
        np.testing.assert_array_equal(one.place, two.place)
        np.testing.assert_allclose(one.terms, two.terms, atol=1e-5)


def test_a_vessel_makes_one_choice_a_day_from_where_it_was(fishery):
    made = fishery()
    history = logbook_history(made.setup(pd.concat([made.records, made.records.assign(catch=1.0)])))
    records = history.timeline.records
    assert records["weight"].sum() == len(made.records)
    days = records[records["vessel"] == 0].drop_duplicates("period")
    assert days["origin"].tolist() == days.groupby("year")["place"].shift(fill_value=-1).tolist()


def test_the_port_is_found_where_trips_start(fishery):
    made = fishery()
    records = made.records.copy()
    records.loc[records["date"].str.endswith("08-01"), ["x", "y"]] = 1125.0, 75.0
    history = logbook_history(made.setup(records))
    assert history.ground.xy[history.from_port.argmin()].tolist() == [1125, 75]
    assert PORT in {term.motive for term in build_choices(history).terms}


def test_cell_totals_count_their_effort_whatever_its_unit(fishery):
    made = fishery(records=600, days=90, steaming=np.inf)
    totals = monthly_totals(made.records)
    for unit in (1, 2500):
        choices = build_choices(logbook_history(made.setup(totals.assign(effort=unit * totals["effort"]))))
        assert choices.timeline.are_totals
        assert choices.timeline.unit == "month"
        assert choices.count == pytest.approx(len(made.records), rel=0.15)


def test_records_that_repeat_one_choice_count_once(fishery):
    made = fishery(records=300, steaming=np.inf)
    repeated = pd.concat([made.records.drop(columns=["date", "vessel"])] * 5)
    choices = build_choices(logbook_history(made.setup(repeated)))
    assert choices.dispersion == pytest.approx(5, rel=0.35)


def test_closed_cells_are_not_in_the_choice(fishery):
    made = fishery(days=60)
    closure = closed(first_year=2002, last_year=2003, months="9")
    choices = build_choices(logbook_history(made.setup(closures=closure)))
    periods, records = choices.timeline.periods, made.records
    for sets in choices.steps:
        when = periods.iloc[sets.to_rows(sets.period)]
        shut = (when["year"].between(2002, 2003) & (when["month"] == 9)).to_numpy()
        west = choices.ground.xy[sets.place, 0] < 450
        assert not (west & shut).any()
        assert (west & ~shut).any()
    inside = records["date"].str[:7].isin(["2002-09", "2003-09"]) & (records["x"] < 450)
    assert choices.timeline.left_out["in closed cells"] == inside.sum() > 0


@pytest.mark.parametrize(
    ("given", "months"),
    [("6, 7", [6, 7]), ("11-2", [1, 2, 11, 12]), (3.0, [3]), ([4, 5], [4, 5]), (None, list(range(1, 13)))],
)
def test_months_of_a_closure(given, months):
    row = read_closures(closed(First_Year="2005", Months=given), degrees=False).iloc[0]
    assert (row["first_year"], row["last_year"], row["months"]) == (2005, np.inf, months)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"name": "a"}, "no column 'first_year'"),
        ({"first_year": 2002, "end_year": 2003}, "'end_year'"),
        ({"first_year": None}, "first_year is blank"),
        ({"first_year": 2002.5}, "Give a year"),
        ({"first_year": 2003, "last_year": 2002}, "before its first_year"),
        ({"first_year": 2002, "months": "June"}, "from 1 to 12"),
        ({"first_year": 2002, "months": 13}, "from 1 to 12"),
    ],
)
def test_bad_closures_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        read_closures(closed(**columns), degrees=False)


def test_closures_that_cannot_take_effect_are_refused(fishery):
    made = fishery()
    with pytest.raises(InputError, match="needs each record's month"):
        made.setup(made.records.drop(columns="date"), closed(first_year=2002, months=8))
    with pytest.raises(InputError, match="contains the centre of a grid cell"):
        made.setup(closures=closed(first_year=2002).set_geometry([shapely.box(5000, 0, 6000, 10)]))
    with pytest.raises(InputError, match="in a year with records"):
        made.setup(closures=closed(first_year=2050))
