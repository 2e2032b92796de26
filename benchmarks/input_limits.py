"""Pass each limit on input at full size, under caps on memory and time: python benchmarks/input_limits.py

Each case runs the command in its own process and must end with status 2 and the limit's name. Needs Linux.
"""

import gzip
import os
import resource
import shutil
import struct
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

from cpue._common.formats import write_table
from cpue._common.limits import LIMITS

CPU_SECONDS, DATA_BYTES = 20, 2_000_000_000
HEADER = b"year,x,y,catch,effort"
MEGABYTE = b"0" * 1_000_000


def just_over(name: str) -> int:
    return LIMITS[name][0] + 1


def write_archives(folder: Path) -> None:
    with (folder / "huge.csv").open("wb") as sparse:
        sparse.truncate(just_over("file size"))
    (folder / "bomb.gz").write_bytes(gzip.compress(MEGABYTE * 10) * 2000)
    for file, member, name in (
        ("bomb.zip", "a.csv", "unpacked size"),
        ("big.xlsx", "xl/workbook.xml", "workbook size"),
    ):
        archive = zipfile.ZipFile(folder / file, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        with archive, archive.open(member, "w", force_zip64=True) as stream:
            for _ in range(just_over(name) // len(MEGABYTE) + 1):
                stream.write(MEGABYTE)
    with zipfile.ZipFile(folder / "many.zip", "w") as archive:
        for number in range(just_over("tables in a file")):
            archive.writestr(f"{number}.csv", HEADER)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "year", 1
    book.save(folder / "stray.xlsx")


def write_r_files(folder: Path) -> None:
    start = b"X\n" + struct.pack(">3i", 2, 0x040000, 0x020300)
    for file, kind, item, name in (
        ("objects.rds", 19, struct.pack(">i", 254), "R objects"),
        ("texts.rds", 16, struct.pack(">2i", 9, 0), "R text values"),
    ):
        data = start + struct.pack(">2i", kind, just_over(name)) + item * just_over(name)
        (folder / file).write_bytes(gzip.compress(data, 1))
    shutil.copy(Path(__file__).parents[1] / "tests/cpue/tables/r/long-sequence.rds", folder / "sequence.rds")


def write_tables(folder: Path) -> None:
    def wide(columns: int) -> bytes:
        return HEADER + b"".join(b",c%d" % number for number in range(columns)) + b"\n"

    (folder / "wide.csv").write_bytes(wide(just_over("columns")) + b"1\n")
    (folder / "long.csv").write_bytes(HEADER + b"\n1" * (just_over("lines") + 1))
    (folder / "cells.csv").write_bytes(wide(1000) + b"1\n" * (just_over("cells") // 1000))
    rng, count = np.random.default_rng(1), just_over("factor levels")
    x, y, catch = rng.uniform(1000, 2000, (3, count))
    records = {"year": 2018 + np.arange(count) % 2, "x": x, "y": y, "catch": catch, "effort": 1}
    write_table(pd.DataFrame({**records, "trip": range(count), "z": rng.random(count)}), folder / "log.csv")
    rows, columns = np.divmod(np.arange(just_over("grid cells")), 1500)
    write_table(pd.DataFrame({"x": 1000 + columns, "y": 1000 + rows, "area": 1}), folder / "grid.csv")
    vertices = rng.uniform(0, 3000, (just_over("mesh vertices"), 2))
    write_table(pd.DataFrame(vertices, columns=["x", "y"]), folder / "mesh" / "vertices.csv")
    write_table(pd.DataFrame([[0, 1, 2]], columns=["a", "b", "c"]), folder / "mesh" / "triangles.csv")


def cases() -> Iterator[tuple[str, list[str]]]:
    for name, file in [
        *(("file size", "huge.csv"), ("unpacked size", "bomb.gz"), ("unpacked size", "bomb.zip")),
        *(("workbook size", "big.xlsx"), ("workbook cells", "stray.xlsx"), ("tables in a file", "many.zip")),
        *(("columns", "wide.csv"), ("lines", "long.csv"), ("cells", "cells.csv")),
        *(("R objects", "objects.rds"), ("R text values", "texts.rds"), ("lines", "sequence.rds")),
    ]:
        yield name, ["check", file]
    yield "expression length", ["check", "log.csv", "--where", "z+" * just_over("expression length")]
    yield "formula depth", ["check", "log.csv", "--where", "(" * 5000]
    fit = ["standardize", "log.csv", "--out", "out", "--no-report"]
    for name, formula in [
        ("formula depth", "(" * 2000 + "z" + ")" * 2000),
        ("factor levels", "factor(trip)"),
        ("formula terms", "*".join(f"I(z^{power})" for power in range(1, 30))),
        ("polynomial degree", "poly(z, 1000000)"),
        ("smooth knots", "s(z, k=1000000)"),
    ]:
        yield name, [*fit, "--covariates", formula]
    yield "knots", [*fit, "--knots", "1000000"]
    yield "grid cells", [*fit, "--grid", "grid.csv"]
    yield "mesh vertices", [*fit, "--mesh", "mesh"]


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    resource.setrlimit(resource.RLIMIT_DATA, (DATA_BYTES, DATA_BYTES))


def main() -> None:
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        write_archives(Path(folder))
        write_r_files(Path(folder))
        write_tables(Path(folder))
        for name, arguments in cases():
            command = [sys.executable, "-m", "cpuekit", *arguments]
            process = subprocess.Popen(command, cwd=folder, preexec_fn=cap, stderr=subprocess.PIPE, text=True)
            message = process.stderr.read() if process.stderr else ""
            _, status, usage = os.wait4(process.pid, 0)
            refused = os.waitstatus_to_exitcode(status) == 2 and f"limit on {name}" in message
            failed |= not refused
            print(
                f"{name:18} {' '.join(arguments[:2]):22} {usage.ru_utime + usage.ru_stime:5.1f} CPU s "
                f"{usage.ru_maxrss / 1e6:5.2f} GB {'refused' if refused else 'FAILED ' + message[-200:]}",
                flush=True,
            )
    sys.exit(failed)


if __name__ == "__main__":
    main()
