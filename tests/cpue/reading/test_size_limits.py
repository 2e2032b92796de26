"""Each limit, lowered so that a small file passes it. benchmarks/input_limits.py tries them at full size."""

import gzip
import zipfile

import openpyxl
import pytest

from cpue._common.errors import InputError
from cpue._common.limits import LIMITS
from cpue._common.tables.table import read_table


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *((name, "a.csv") for name in ("file size", "columns", "lines", "cells")),
        *((name, "a.parquet") for name in ("unpacked size", "columns", "lines", "cells")),
        *(("unpacked size", file) for file in ("a.gz", "a.zip")),
        ("tables in a file", "a.zip"),
        ("workbook size", "a.xlsx"),
    ],
)
def test_a_refusal_names_the_limit_and_the_remedy(clean, save, tmp_path, monkeypatch, name, file):
    save(gzip.compress(save(clean, "a.csv").read_bytes()), "a.gz")
    clean.to_parquet(tmp_path / "a.parquet")
    clean.to_excel(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for member in ("a.csv", "b.pdf", "c.pdf"):
            archive.write(tmp_path / "a.csv", member)
    assert len(read_table(tmp_path / file)) == len(clean)
    monkeypatch.setitem(LIMITS, name, (2, "The remedy."))
    with pytest.raises(InputError, match=f"limit on {name}: .* is more than 2. The remedy."):
        read_table(tmp_path / file)


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_laid_out(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "year", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="workbook cells"):
        read_table(tmp_path / "a.xlsx")
