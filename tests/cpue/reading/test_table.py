import bz2
import csv
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpue._common.errors import InputError
from cpue._common.tables.options import ReadOptions
from cpue._common.tables.table import read_table
from cpue._logbook.logbook import read_logbook


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (name, "第八漁栄丸")
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(("cp932", name) for name in ("第八漁栄丸", "さんま丸", "ﾀｲﾖｳﾏﾙ")),
        *(("big5", name) for name in ("穩發101號", "順天漁")),
        *(("gbk", name) for name in ("鲁荣远渔888", "海丰号")),
        *(("cp949", name) for name in ("제삼동원호", "오양77")),
        *(("cp1251", name) for name in ("Капитан Соколов", "СТР ВОСТОК", "Заря")),
        *(("latin-1", name) for name in ("Étoile", "São João", "Niño")),
    ],
)
def test_encodings(clean, save, assert_same, encoding, name):
    named = clean.replace({"Ocean Star": name})
    logbook = read_logbook(save(named, encoding=encoding))
    assert_same(logbook, named["vessel"])
    assert any("--encoding" in text for text in logbook.warnings) == (not encoding.startswith("utf"))


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp932", "年,月,経度,緯度,漁獲量(トン),努力量"),
        ("big5", "年,月,經度,緯度,漁獲量,網次"),
        ("gbk", "年份,月份,经度,纬度,渔获量（吨）,网次"),
        ("cp949", "연도,월,경도,위도,어획량,노력량"),
        ("cp1251", 'Год,Месяц,Долгота,Широта,"Улов, т",Усилие'),
    ],
)
def test_headers_in_members_languages(save, encoding, header):
    records = read_logbook(save(f"{header}\n2019,8,150.5,41.5,12.5,3\n", encoding=encoding)).records
    assert list(records.iloc[0][["year", "month", "lon", "lat", "catch", "effort"]]) == [
        2019,
        8,
        150.5,
        41.5,
        12.5,
        3,
    ]


def test_the_encoding_option_settles_a_doubt(save):
    path = save("vessel,n\n凌磕,1\n", encoding="gbk")
    assert list(read_table(path, options=ReadOptions(encoding="gbk")).text("vessel")) == ["凌磕"]
    with pytest.raises(InputError, match=r"line 2.*not valid utf-8"):
        read_table(path, options=ReadOptions(encoding="utf-8"))
    with pytest.raises(InputError, match="Unknown --encoding"):
        ReadOptions(encoding="zip")


def test_a_file_of_two_encodings_is_refused(save):
    with pytest.raises(InputError, match=r"line 3.*UTF-8 in places"):
        read_table(save("vessel,n\nÉtoile,1\n".encode() + "Étoile,2\n".encode("latin-1")))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("sep", "decimal"), [(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ","), ("|", "."), (" ", ".")]
)
def test_separators_decimal_marks_and_line_ends(clean, save, assert_same, sep, decimal, end):
    assert_same(read_logbook(save(clean.to_csv(index=False, sep=sep, decimal=decimal, lineterminator=end))))


@pytest.mark.parametrize(
    ("group", "decimal"), [(",", "."), (".", ","), (" ", ","), ("\xa0", ","), ("'", ".")]
)
def test_thousands_separators(clean, save, assert_same, group, decimal):
    marks = str.maketrans({",": group, ".": decimal})
    written = clean.assign(
        catch=[f"{value:,}".translate(marks) for value in clean["catch"]],
        effort=[f"{value:,.0f}".translate(marks) for value in clean["effort"]],
    )
    assert_same(read_logbook(save(written.to_csv(index=False, sep=";", decimal=decimal))))


@pytest.mark.parametrize(("value", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_an_undecidable_number_is_a_question(save, value, point, comma):
    path = save(f"year;catch\n2019;12\n2020;{value}\n")
    with pytest.raises(InputError, match=rf"line 3: '{value}'.*--decimal"):
        read_table(path).numbers("catch")
    assert read_table(path, options=ReadOptions(decimal="point")).numbers("catch")[1] == point
    assert read_table(path, options=ReadOptions(decimal="comma")).numbers("catch")[1] == comma


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_written_numbers_read_back(cents, marks):
    table = str.maketrans(",.", marks)
    frame = pd.DataFrame({"v": [f"{value / 100:,.2f}".translate(table) for value in cents]})
    np.testing.assert_array_equal(read_table(frame).numbers("v"), np.array(cents) / 100)


def test_other_spellings_of_numbers():
    cells = ["１２．５", "−3", " 4 ", "1E3", "+.5", "2.5-", "'7", "NA", "-", ".", "", "#N/A", "Inf"]
    expected = [12.5, -3, 4, 1000, 0.5, -2.5, 7, *[np.nan] * 6]
    np.testing.assert_array_equal(read_table(pd.DataFrame({"v": cells, "k": 1})).numbers("v"), expected)


@pytest.mark.parametrize("unreadable", ["12 t", "1,2,3", "(12)", "0x10", "1_000", "<0.1", "1 2"])
def test_junk_is_not_a_number(unreadable):
    with pytest.raises(InputError, match=r"line 3: .* not a number"):
        read_table(pd.DataFrame({"v": ["1.5", unreadable], "k": 1})).numbers("v")


def test_titles_units_blank_rows_and_notes(clean, save, assert_same):
    header, *rows = clean.to_csv(index=False).splitlines()
    top = ["Saury logbook, by date,,,,,", "Year:,2019", "", header.upper(), ",,deg,deg,C,kg,hooks"]
    logbook = read_logbook(
        save("\n".join([*top, *rows[:9], ",,,,,,", header.upper(), *rows[9:], "", "Source: FA"]))
    )
    assert_same(logbook)
    assert list(logbook.records["line"][[0, 8, 9]]) == [6, 14, 17]
    assert [text.split(": ")[-1] for text in logbook.warnings] == [
        "line 16 skipped as a repeated header.",
        "line 5 skipped as units.",
        "line 69 skipped as a note.",
    ]


@given(
    st.lists(
        st.tuples(st.sampled_from(["a", "b c", 'd"e', "f\ng", "h,i", "j\n\nk"]), st.integers(0, 2)),
        min_size=1,
    ),
    st.booleans(),
)
def test_lines_are_those_of_the_file(tmp_path_factory, rows, ragged):
    text, lines = io.StringIO(), []
    text.write("Title\n\nid,remark,p,q,r\n")
    for number, (remark, gap) in enumerate(rows):
        text.write("\n" * gap)
        lines.append(text.getvalue().count("\n") + 1)
        csv.writer(text, lineterminator="\n").writerow([number, remark, 1, 2, 3, *[""] * ragged])
    path = tmp_path_factory.getbasetemp() / "lines.csv"
    path.write_bytes(text.getvalue().encode())
    table = read_table(path)
    assert list(table.lines) == lines
    assert list(table.text("remark")) == [remark for remark, _ in rows]


@pytest.mark.parametrize("row", ['1,2,"Maru', '1,"2,Maru'])
def test_a_stray_quote_does_not_swallow_records(save, row):
    with pytest.raises(InputError, match=r"line 3: a quotation mark is not closed"):
        read_table(save(f"a,b,vessel\n1,2,x\n{row}\n3,4,y\n5,6,z\n"))


def test_rows_of_other_lengths(save):
    with pytest.raises(InputError, match="line 3 has 4 cells, but the header has 3"):
        read_table(save("a,b,c\n1,2,3\n1,2,5,3\n"))
    table = read_table(save("a,b,c\n1,2,3\n4,5\n"))
    np.testing.assert_array_equal(table.numbers("c"), [3, np.nan])
    assert "line 3" in table.warnings[0]
    noted = read_table(save("a,b,c\n1,2,3\n4,5,6,,\n7,8,9\n10,11\n\n13,14,15\n16,17,18\n"))
    assert (list(noted.lines), list(noted.numbers("b"))) == ([2, 3, 4, 5, 7, 8], [2, 5, 8, 11, 14, 17])
    from_r = read_table(save('"year" "catch"\n"1" 2019 5\n"2" 2020 6\n'))
    assert list(from_r.numbers("year")) == [2019, 2020]


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped(a_csv=data)]
)
def test_compression_is_told_by_content(clean, save, assert_same, pack):
    assert_same(read_logbook(save(pack(clean.to_csv(index=False).encode()), "log.dat")))


def test_tar_parquet_and_frames(clean, save, assert_same, tmp_path):
    with tarfile.open(tmp_path / "log.tar.gz", "w:gz") as archive:
        archive.add(save(clean), "data/log.csv")
    clean.to_parquet(tmp_path / "log.parquet")
    for source in (tmp_path / "log.tar.gz", tmp_path / "log.parquet", clean, clean.set_index("date")):
        assert_same(read_logbook(source))


def test_a_geodataframe_gives_its_positions(clean):
    import geopandas

    points = geopandas.points_from_xy(clean["lon"], clean["lat"], crs=4326).to_crs(3832)
    records = read_logbook(
        geopandas.GeoDataFrame(clean.drop(columns=["lon", "lat"]), geometry=points)
    ).records
    np.testing.assert_allclose(records[["lon", "lat"]], clean[["lon", "lat"]], atol=1e-7)


def test_workbook_with_a_cover_sheet_and_titles(clean, assert_same, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"year": [2019], "coverage": [0.9]}).to_excel(book, sheet_name="About")
        clean.to_excel(book, sheet_name="Sets", startrow=3, startcol=1, index=False)
        book.sheets["Sets"]["A2"] = "Logbook"
    logbook = read_logbook(tmp_path / "book.xlsx")
    assert_same(logbook)
    assert logbook.records["line"][0] == 5
    assert logbook.source.endswith("#Sets")


def test_a_stored_number_keeps_its_value_among_decimal_commas():
    assert list(read_table(pd.DataFrame({"v": [1.234, "2,5", "3,125"]})).numbers("v")) == [1.234, 2.5, 3.125]


def test_an_archive_gives_the_table_with_the_columns_or_asks(clean, save, assert_same):
    text = clean.to_csv(index=False)
    assert_same(
        read_logbook(save(zipped(cover_csv="yy,hooks\n2019,5\n", log_csv=text, about_pdf="%PDF"), "a.zip"))
    )
    path = save(zipped(north_csv=clean[:5].to_csv(), south_csv=text), "b.zip")
    with pytest.raises(InputError, match=r"north\.csv, south\.csv\. Choose one.*b\.zip#north"):
        read_logbook(path)
    assert_same(read_logbook(f"{path}#south"))
    with pytest.raises(InputError, match=r"Did you mean 'south\.csv'"):
        read_logbook(f"{path}#suoth.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n", "no rows below its header"),
        (b"%PDF-1.4", "is a PDF"),
        (bytes(range(256)), "not a table|code page"),
        (gzip.compress(b"a,b\n1,2\n" * 100)[:-12], "damaged"),
        (zipped(a_csv="a,b\n1,2\n")[:-30], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "workbook"),
        (b"PAR1 and no more", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_files_are_named_as_such(save, content, message):
    with pytest.raises(InputError, match=message):
        read_table(save(content))


def test_misspelt_files_and_columns_suggest_the_nearest(save, tmp_path):
    table = read_table(save("Year,Catch (t)\n2019,5\n", "catches.csv"))
    assert table.require("catch") == "Catch (t)"
    with pytest.raises(InputError, match="Did you mean 'Year'"):
        table.require("yaer")
    with pytest.raises(InputError, match=r"Did you mean 'catches\.csv'"):
        read_table(tmp_path / "cathces.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_table(tmp_path)


def test_names_stay_as_typed(save):
    text = "vessel,flag,trip,hour,dist_to_port\n007,NA,007,06,1\n7,JP,7,6,2\n=1+1,<script>,8,18,3\n"
    frame = read_table(save(text)).frame()
    assert frame.to_dict("list") == {
        "vessel": ["007", "7", "=1+1"],
        "flag": ["NA", "JP", "<script>"],
        "trip": ["007", "7", "8"],
        "hour": [6, 6, 18],
        "dist_to_port": [1, 2, 3],
    }


def test_a_slip_does_not_turn_a_measurement_into_a_factor(save):
    table = read_table(save("sst,net\n12.5,1\n13.1,2\n1o.2,A\n11.0,1\n"))
    frame = table.frame()
    np.testing.assert_array_equal(frame["sst"], [12.5, 13.1, np.nan, 11])
    assert list(frame["net"]) == ["1", "2", "A", "1"]
    assert len(table.warnings) == 1 and "line 4 ('1o.2')" in table.warnings[0]
