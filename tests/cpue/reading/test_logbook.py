import json

import numpy as np
import pandas as pd
import pytest

from cpue._common.errors import InputError
from cpuekit import read_logbook


def reasons(table):
    return dict(zip(table["line"], table["reason"], strict=True))


def test_every_unusable_record_is_listed_by_line(save):
    rows = {
        "2019,160,40,5,1": None,
        "2019,160,40,0,1": None,
        "2019,160,40,NA,1": "missing catch",
        "2019,160,40,5,-": "missing effort",
        "2019,.,40,5,1": "missing longitude",
        ",160,40,5,1": "missing year",
        "2019,160,40,5,0": "zero effort",
        "2019,160,40,5,-2": "negative effort",
        "2019,160,40,-5,1": "negative catch",
        "2019,160,95,5,1": "latitude out of range",
        "2019,-999,40,5,1": "longitude out of range",
        "2019,160,40,5 t,1": "unreadable catch",
        "Total,,,50,9": "unreadable year",
    }
    logbook = read_logbook(save("\n".join(["year,lon,lat,catch,effort", *rows])))
    assert reasons(logbook.dropped) == {line: why for line, why in enumerate(rows.values(), 2) if why}
    assert list(logbook.records["line"]) == [2, 3]
    assert "'5 t' in column 'catch' on line 13" in " ".join(logbook.warnings)


def test_a_clean_logbook_raises_no_alarm(clean):
    assert read_logbook(clean).warnings == ()


def test_suspicious_records_are_kept_and_reported(clean):
    clean.loc[3, "catch"] *= 1000
    clean.loc[5] = clean.loc[4]
    clean.loc[7, ["lon", "lat"]] = [-179.0, 67.0]  # Chukotka
    clean.loc[9, "lat"] *= -1
    clean.loc[11, "effort"] = 99999
    clean.loc[13, "date"] = pd.Timestamp("2109-08-01")
    logbook = read_logbook(clean)
    assert len(logbook.records) == len(clean)
    assert {line: reason.split()[:3] for line, reason in reasons(logbook.suspects).items()} == {
        5: ["catch", "far", "above"],
        7: ["duplicate", "of", "an"],
        9: ["position", "on", "land"],
        11: ["position", "far", "from"],
        13: ["effort", "looks", "like"],
        15: ["year", "far", "from"],
    }
    assert any("on land (line 9)" in text for text in logbook.warnings)


def test_swapped_positions(clean):
    swapped = clean.rename(columns={"lon": "lat", "lat": "lon"})
    logbook = read_logbook(pd.concat([clean[:58], swapped[58:]]))
    assert reasons(logbook.dropped) == dict.fromkeys([60, 61], "latitude and longitude swapped")
    assert "swapped on lines 60, 61" in logbook.warnings[0]
    for whole in (swapped, swapped.assign(lat="170E", lon="40N")):
        with pytest.raises(InputError, match='--lon "lat" --lat "lon"'):
            read_logbook(whole)
    atlantic = clean.assign(lon=clean["lat"] - 80)
    atlantic.loc[0, ["lon", "lat"]] = [42.0, -38.0]
    assert reasons(read_logbook(atlantic).suspects) == {2: "latitude and longitude may be swapped"}


def test_corners_become_centres_across_180():
    frame = pd.DataFrame(
        {"YY": 2019, "LON5": ["175E", "180W"], "LAT5": ["05S", "00N"], "catch": 1, "hooks": 1}
    )
    centres = {"sw": [[177.5, -2.5], [-177.5, 2.5]], "NE": [[172.5, -7.5], [177.5, -2.5]]}
    for corner, expected in centres.items():
        assert (
            read_logbook(frame, cell=5, corner=corner).records[["lon", "lat"]].to_numpy().tolist() == expected
        )


def test_named_columns_and_arithmetic(clean):
    frame = clean.rename(columns={"effort": "Net hauls"}).assign(saury=clean["catch"] * 2000)
    logbook = read_logbook(frame, catch="SAURY / 1000", effort="net hauls")
    np.testing.assert_allclose(logbook.records["catch"], 2 * clean["catch"])
    np.testing.assert_allclose(logbook.records["catch_input"], clean["catch"])
    assert logbook.columns["effort"] == "Net hauls"
    assert (read_logbook(frame, effort="1").records["effort"] == 1).all()


def test_projected_positions(clean):
    projected = clean.assign(X=clean["lat"] * 100, Y=5000.5)
    assert "x" not in read_logbook(projected).records
    records = read_logbook(projected, x="X", y="Y", where="lat > 41").records
    assert "lon" not in records
    assert list(records["x"]) == list(projected["X"][clean["lat"] > 41])
    assert "could be degrees" in read_logbook(clean.rename(columns={"lon": "x", "lat": "y"})).warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": "cacth"}, "no column 'cacth' .--catch.. Did you mean 'catch'"),
        ({"where": "ssst > 3"}, "Did you mean 'sst'"),
        ({"where": "year > 2050"}, "No record .* is left"),
        ({"where": "lon < 185"}, "--box"),
        ({"where": "__import__('os').system('true')"}, "Cannot read the expression"),
        ({"corner": "sw"}, "needs the size"),
        ({"cell": 5, "corner": "southwest"}, "Unknown --corner"),
        ({"cach": "catch"}, "Did you mean 'catch'"),
        ({"box": 5}, "west,south,east,north"),
        ({"min_vessel_years": "3"}, "whole number"),
        ({"cell": -1}, "above 0"),
        ({"year_start": 13}, "1 to 12"),
        ({"months": "0-3"}, "--months"),
        ({"box": "170,45,180,38"}, "west,south,east,north"),
        ({"catch": ["a", "b"]}, "2 times for 1 logbook"),
        ({"x": "lon", "lat": "lat"}, "not both"),
    ],
)
def test_mistaken_options(clean, options, message):
    with pytest.raises(InputError, match=message):
        read_logbook(clean, **options)


def test_two_candidates_for_a_role_are_a_question(clean, save):
    with pytest.raises(InputError, match=r"'hooks', 'days'\. Name the right one"):
        read_logbook(clean.rename(columns={"effort": "hooks"}).assign(days=2))
    path = save("year,lon,lat,catch,effort,catch\n2019,160,40,1,1,2\n")
    with pytest.raises(InputError, match="'catch', 'catch#2'"):
        read_logbook(path)
    assert read_logbook(path, catch="catch#2").records["catch"][0] == 2


def test_filters_keep_what_they_say(clean, save):
    east, month = clean["lon"] % 360, clean["date"].dt.month
    ring = [[175.1, 40.1], [185.1, 40.1], [185.1, 46], [175.1, 46], [175.1, 40.1]]
    polygon = save(json.dumps({"type": "Polygon", "coordinates": [ring]}), "area.geojson")
    cases = [
        ({"months": "11-2"}, month.isin([11, 12, 1, 2])),
        ({"months": [5, 9]}, month.isin([5, 9])),
        ({"box": "175,40,175W,46"}, east.between(175, 185) & (clean["lat"] >= 40)),
        ({"box": (175, 40, 185, 46)}, east.between(175, 185) & (clean["lat"] >= 40)),
        ({"polygon": polygon}, east.between(175.1, 185.1) & (clean["lat"] > 40.1)),
        ({"where": "vessel == 007 and year >= 2018"}, (clean["vessel"] == "007") & (clean["date"] >= "2018")),
    ]
    for options, kept in cases:
        logbook = read_logbook(clean, **options)
        assert list(logbook.records["line"] - 2) == list(clean.index[kept])
        assert list(logbook.dropped["line"] - 2) == list(clean.index[~kept])


def test_vessels_with_enough_years_and_records(clean):
    clean.loc[clean.index[clean["date"].dt.year == 2017][:8], "vessel"] = "Brief"
    clean.loc[clean.groupby(clean["date"].dt.year).tail(1).index, "vessel"] = "Rare"
    logbook = read_logbook(clean, min_vessel_years=2, min_vessel_records=5)
    assert list(logbook.records["vessel"].cat.categories) == ["007", "7", "Ocean Star"]
    assert logbook.dropped["reason"].value_counts().to_dict() == {
        "vessel with fewer than 2 years": 8,
        "vessel with fewer than 5 records": 3,
    }


def test_logbooks_with_different_columns_and_units_combine(clean, save):
    japan = save(clean.rename(columns={"catch": "catch (t)"}), "japan.csv")
    other = clean.assign(
        catch=clean["catch"] * 1000, effort=clean["effort"] / 100, lon=clean["lon"] % 360, moon=0.5
    )
    other.loc[0, "effort"] = 0
    names = {"catch": "Catch_kg", "effort": "hundreds", "vessel": "Ship", "sst": "SST"}
    korea = save(other.rename(columns=names).to_csv(sep=";", decimal=",", index=False), "korea.csv")
    logbook = read_logbook([japan, korea], effort=["auto", "hundreds * 100"])
    records = logbook.records
    for name in ("catch", "effort", "lon", "sst"):
        np.testing.assert_allclose(records[name], [*clean[name], *clean[name][1:]])
    assert records["fleet"].value_counts().to_dict() == {"japan": 60, "korea": 59}
    assert records[logbook.columns["vessel"]].nunique() == 6
    assert list(records["moon"].isna()) == list(records["file"] == "japan")
    assert logbook.dropped.to_dict("records") == [{"line": 2, "reason": "zero effort", "file": "korea"}]
    assert "converted from kg to t" in logbook.warnings[0]


def test_unstated_units_are_noticed(clean):
    warnings = read_logbook([clean, clean.assign(catch=clean["catch"] * 1000)]).warnings
    assert len(warnings) == 1 and "fleet frame2 is 1,000 times" in warnings[0]


def test_parts_of_one_fleet_share_their_vessels(clean, save):
    parts = [save(part, f"{year}/log.csv") for year, part in clean.groupby(clean["date"].dt.year)]
    assert "--fleet" in read_logbook(parts).warnings[-1]
    assert read_logbook(parts, fleet="JPN").records["vessel"].nunique() == 3
    with pytest.raises(InputError, match="given twice"):
        read_logbook([parts[0], parts[0]])


def test_the_commission_archives_as_they_come(shared):
    folder, options = (
        shared / "real" / "wcpfc",
        {"catch": "ALB_N", "effort": "HHOOKS", "cell": 5, "corner": "sw"},
    )
    where = "lat < -5 and year >= 2000 and year <= 2022 and ALB_N > 0"
    monthly = read_logbook(folder / "WCPFC_L_PUBLIC_BY_YY_MM.zip", where=where, **options)
    assert (len(monthly.records), monthly.records["year"].nunique()) == (14_326, 23)
    assert len(monthly.records) + len(monthly.dropped) == 160_265
    assert monthly.warnings == ()
    quarterly = read_logbook(folder / "WCPFC_L_PUBLIC_BY_YY_QTR_FLAG.zip", **options).records
    assert set(quarterly["QTR"]) == {1, 2, 3, 4}
    assert quarterly["flag_code"].str.fullmatch("[A-Z]{2}").all()


def test_reference_records_need_no_options(shared):
    for path in shared.glob("reference/*/records.csv*"):
        expected = pd.read_csv(path)
        records = read_logbook(path).records
        pd.testing.assert_frame_equal(records[expected.columns].astype(expected.dtypes), expected, rtol=1e-14)


def test_durations_are_hours_of_effort(clean):
    records = read_logbook(clean[:3].assign(effort=["1:30", "26:15:00", "1 day, 2:00:00"])).records
    np.testing.assert_allclose(records["effort"], [1.5, 26.25, 26])


def test_fill_values_are_dropped(clean):
    clean.loc[0, "catch"] = 9.969e36
    assert reasons(read_logbook(clean).dropped) == {2: "impossible catch"}


def test_minutes_written_as_decimals_are_noticed(clean):
    written = clean.assign(lon=160 + clean.index % 7 + clean.index / 100, lat=41.30)
    assert "41°30'" in read_logbook(written).warnings[-1]
    fixed = read_logbook(written, lat="floor(lat) + lat %% 1 / 0.6")
    assert (fixed.records["lat"] == 41.5).all()


def test_an_unused_column_in_doubt_does_not_stop_the_file(save):
    logbook = read_logbook(save("year;lon;lat;catch;effort;price\n2019;160;40;5;1;1.250\n"))
    assert list(logbook.records["price"]) == ["1.250"]
    assert "--decimal" in logbook.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [("2019,160,40,1,1\n2020,160,40,1,1\n", "no header row"), ('"year,lon"\n"2019,1"\n', "one column")],
)
def test_files_of_the_wrong_shape(save, text, message):
    with pytest.raises(InputError, match=message):
        read_logbook(save(text))


@pytest.mark.parametrize("catch", ["0.001 * catch_kg", "catch_kg / 1000", "catch_kg", "half_kg + half_kg"])
def test_a_catch_is_converted_to_the_common_unit_once(catch):
    tonnes = pd.DataFrame({"year": 2019, "catch_t": [1.0, 2.0], "effort": 1})
    kilos = pd.DataFrame({"year": 2019, "catch_kg": [3000.0, 5000.0], "half_kg": [1500, 2500], "effort": 1})
    records = read_logbook([tonnes, kilos], catch=["auto", catch]).records
    assert records["catch"].tolist() == pytest.approx([1, 2, 3, 5])
