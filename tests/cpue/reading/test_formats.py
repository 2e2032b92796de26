"""Invented records in the layouts of DATRAS, EFLALO, ICCAT and IOTC."""

import io

import numpy as np
import pandas as pd
import pytest

from cpue._common.errors import InputError
from cpuekit import check, read_logbook

_KEY = "RecordType,Survey,Quarter,Country,Ship,Gear,StNo,HaulNo,Year"
HH = f"""{_KEY},Month,Day,HaulDur,ShootLat,ShootLong,HaulLat,HaulVal,StdSpecRecCode,BycSpecRecCode,DataType,BotTemp
HH,S,1,IE,A,GOV,-9,1,2019,2,1,30,51.0,-9.0000,-9,V,1,1,R,7.5
HH,S,1,IE,A,GOV,-9,2,2019,2,2,30,50.5,-8.5,-9,V,1,1,C,-9.0
HH,S,1,IE,A,GOV,-9,3,2019,2,3,20,50.2,-8.2,-9,V,1,1,R,7.0
HH,S,1,IE,A,GOV,-9,4,2019,2,4,10,50.1,-8.1,-9,I,1,1,R,7.1
HH,S,1,IE,A,GOV,-9,1,2020,2,1,30,50.3,-8.3,-9,V,1,1,R,7.2
HH,S,1,IE,A,GOV,-9,2,2020,2,2,30,50.4,-8.4,-9,V,1,1,R,7.3
HH,S,1,IE,A,GOV,-9,3,2020,2,3,30,50.6,-8.6,-9,V,0,0,R,7.4
"""
HL = f"""{_KEY},SpecCode,SpecVal,Sex,TotalNo,CatIdentifier,SubFactor,CatCatchWgt,LngtClass,HLNoAtLngt,ValidAphiaID
HL,S,1,IE,A,GOV,-9,1,2019,164712,1,M,12,1,2.0,900,20,2,126436
HL,S,1,IE,A,GOV,-9,1,2019,164712,1,M,12,1,2.0,900,21,4,126436
HL,S,1,IE,A,GOV,-9,1,2019,164712,1,F,2,1,2.0,900,22,1,126436
HL,S,1,IE,A,GOV,-9,1,2019,164712,1,-9,1,2,1.0,5000,80,1,126436
HL,S,1,IE,A,GOV,-9,2,2019,126436,1,-9,8,1,1.0,600,20,8,126436
HL,S,1,IE,A,GOV,-9,3,2019,126417,1,-9,5,1,1.0,100,20,5,126417
HL,S,1,IE,A,GOV,-9,1,2020,126436,4,-9,3,1,-9,-9,-9,-9,126436
HL,S,1,IE,A,GOV,-9,2,2020,126436,0,-9,-9,1,-9,-9,-9,-9,126436
"""
CA = f"{_KEY},SpecCode,AgeRings\nCA,S,1,IE,A,GOV,-9,1,2019,164712,2\n"
EFLALO = """VE_REF,FT_REF,FT_DDAT,FT_DTIME,FT_LDAT,FT_LTIME,LE_CDAT,LE_SLAT,LE_SLON,LE_RECT,LE_KG_COD,LE_KG_PLE
01,7,01/05/2019,06:00,04/05/2019,06:00,02/05/2019,NA,NA,37F4,0,10
01,7,01/05/2019,06:00,04/05/2019,06:00,03/05/2019,54.1,5.2,37F5,2,30
02,7,01/06/2020,18:00:00,02/06/2020,06:00:00,01/06/2020,NA,NA,30E2,0,5
"""
ICCAT = """YearC,TimePeriodID,SquareTypeCode,QuadID,Lat,Lon,Eff1,Eff1Type,Eff2,CatchUnit,ALB,BET
2019,1,5x5,1,0,0,100,NO.HOOKS,NULL,kg,0,1
2019,12,5x5,2,10,5,100,NO.HOOKS,NULL,kg,0,2
2019,14,5x5,3,10,20,100,NO.HOOKS,NULL,kg,1,3
2020,17,5x10,4,30,40,100,NO.HOOKS,NULL,kg,0,4
2020,1,ICCAT,4,30,40,100,NO.HOOKS,NULL,kg,0,5
2020,2,5x5,4,30,40,3,D.FISH,NULL,nr,0,6
"""
IOTC = """Fleet,Year,MonthStart,MonthEnd,iGrid,Grid,Effort,EffortUnits,YFT-NO,YFT-MT
"JPN   ",2019,3,3,"6205065  ",6205065,1000,HOOKS,12,
"JPN   ",2019,1,12,"6210065  ",6210065,2000,HOOKS,,
"JPN   ",2020,4,6,"F51  ",6210070,3000,HOOKS,5,0.2
"""
COD = "ValidAphiaID=126436"


@pytest.mark.parametrize("text", [HH + HL + CA, CA + HH + HL])
def test_a_datras_exchange_file(save, text):
    logbook = read_logbook(save(text), species=COD)
    records = logbook.records
    assert list(records["catch"]) == [15, 4, 0, 3]
    np.testing.assert_allclose(records["effort"], [0.5, 0.5, 1 / 3, 0.5])
    np.testing.assert_array_equal(records["BotTemp"], [7.5, np.nan, 7, 7.2])
    assert records["lon"][0] == -9
    assert [reason.split(" (")[1] for reason in logbook.dropped["reason"]] == [
        *("HaulVal I)", "SpecVal 0)", "StdSpecRecCode 0)")
    ]


def test_datras_weights_count_each_category_once(save):
    logbook = read_logbook(
        save(HH + HL), species="SpecCode=164712", catch="CatCatchWgt / 1000", blank_catch="zero"
    )
    assert list(logbook.records["catch"]) == [5.9, 0.3, 0]
    assert "species caught, but no CatCatchWgt" in set(logbook.dropped["reason"])


def test_datras_records_in_two_tables(save):
    hauls, lengths = (pd.read_csv(io.StringIO(text)) for text in (HH, HL))
    assert list(read_logbook(hauls, join=lengths, species=COD).records["catch"]) == [15, 4, 0, 3]
    for source in (hauls, save(HH)):
        with pytest.raises(InputError, match="not their catches"):
            read_logbook(source, species=COD)


def test_an_eflalo_logbook(save):
    logbook = read_logbook(save(EFLALO), catch="LE_KG_PLE", effort="days_at_sea")
    assert logbook.records[["year", "month", "lon", "lat", "catch", "effort"]].to_numpy().tolist() == [
        [2019, 5, 4.5, 54.25, 10, 1.5],
        [2019, 5, 5.5, 54.25, 30, 1.5],
        [2020, 6, -7.5, 50.75, 5, 0.5],
    ]
    assert list(logbook.records[logbook.columns["vessel"]]) == ["01", "01", "02"]
    exact = read_logbook(save(EFLALO.replace("NA,NA", "54.3,4.1")), catch="LE_KG_PLE", effort="1")
    assert list(exact.records["lon"]) == [4.1, 5.2, 4.1]


def test_iccat_quadrants_and_periods(save):
    logbook = read_logbook(save(ICCAT), catch="BET")
    np.testing.assert_array_equal(
        logbook.records[["lon", "lat", "month", "quarter"]][:4],
        [[2.5, 2.5, 1, 1], [7.5, -12.5, 12, 4], [-22.5, -12.5, np.nan, 2], [-45, 32.5, np.nan, np.nan]],
    )
    assert (list(logbook.dropped["reason"]), logbook.cell) == (["area that is not a square"], 5)
    assert all(word in " ".join(logbook.warnings) for word in ("'Eff1Type'", "'CatchUnit'", "several sizes"))


def test_quadrants_are_applied_only_where_their_meaning_is_certain(clean):
    frame = clean.assign(lon=30.0, lat=clean["lat"] - 30)
    assert set(read_logbook(frame.assign(quadrant="NW"), cell=1).records["lon"]) == {-30.5}
    numbered = read_logbook(frame.assign(quadrant=4))
    assert set(numbered.records["lon"]) == {30} and "was not applied" in numbered.warnings[0]
    assert set(read_logbook(frame.assign(QuadID=4), lon="-lon").records["lon"]) == {-30}


def test_an_iotc_table(save):
    logbook = read_logbook(save(IOTC), catch="YFT-NO", blank_catch="zero")
    np.testing.assert_array_equal(
        logbook.records[["lon", "lat", "month", "quarter", "catch"]],
        [[67.5, -7.5, 3, 1, 12], [67.5, -12.5, np.nan, np.nan, 0], [72.5, -12.5, np.nan, 2, 5]],
    )


@pytest.mark.parametrize(
    ("text", "kind", "options"),
    [
        (HH + HL, "DATRAS", f"--species {COD}"),
        (EFLALO, "EFLALO", "--catch LE_KG_PLE --effort days_at_sea"),
        (ICCAT, "ICCAT", "--catch BET --where \"Eff1Type == 'NO.HOOKS' and CatchUnit == 'kg'\""),
        (IOTC, "IOTC", "--catch YFT-NO --blank-catch zero"),
    ],
    ids=["DATRAS", "EFLALO", "ICCAT", "IOTC"],
)
def test_the_species_is_asked_for_and_check_suggests_the_command(save, text, kind, options):
    with pytest.raises(InputError, match=kind):
        read_logbook(save(text))
    result = check(save(text))
    assert kind in result.warnings[0] and options in result.command


def test_codes_that_a_program_wrote_with_a_decimal_point(save):
    iccat = pd.read_csv(io.StringIO(ICCAT)).astype({"QuadID": float})
    assert read_logbook(save(iccat), catch="BET").records["lat"][1] == -12.5
    assert (
        read_logbook(save(IOTC.replace(",6205065,", ",6205065.0,")), catch="YFT-NO").records["lat"][0] == -7.5
    )
    datras = save(HH + HL.replace("126436\n", "126436.0\n"))
    assert list(read_logbook(datras, species=COD).records["catch"]) == [15, 4, 0, 3]


def test_datras_catches_are_not_read_without_their_raising_factor(save):
    with pytest.raises(InputError, match="no column SubFactor"):
        read_logbook(save(HH + HL.replace("SubFactor", "Other")), species=COD)
