"""Mutate valid inputs at random, and report any result that is neither a value nor an InputError.

    python benchmarks/fuzz_readers.py [CPU_SECONDS_PER_TARGET] [SEED] [TARGET ...]

An audit hook also fails the run if a parser compiles or runs any of its input, or starts a process.
"""

import gzip
import io
import logging
import lzma
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import openpyxl
import pandas as pd

from cpue._check.api import check
from cpue._common.errors import InputError
from cpue._common.tables.catches import read_catch
from cpue._common.tables.dates import readings
from cpue._common.tables.series import read_indices
from cpue._common.tables.step_series import read_step_indices
from cpue._common.tables.table import read_table
from cpue._formula.encoding import encode
from cpue._formula.expressions import evaluate
from cpue._formula.formula import parse_formula
from cpue._geo.positions import parse_position
from cpue._logbook.logbook import read_logbook

CANARY = "canary"
PIECES = [
    *"0123456789,;.-+:/\"'`()[]^*|&!<>=~% \t\n\r#°eENSWa\0\xa0²１年−",
    *(
        "NA",
        "1e999",
        "1e300",
        "1e-320",
        "9" * 30,
        "log(",
        "s(",
        "(1|",
        "year",
        "total",
        "catch",
        "se",
        " in ",
    ),
    *(f"__import__('{CANARY}')", f"{CANARY}()", f".{CANARY}", f"lambda: {CANARY}"),
]
LOGBOOK = """date,vessel,lon,lat,sst,catch,effort
2019-08-25,007,170.5,41°30'N,12.5,"1,200.5",3
2019-09-01,7,179 30 W,42.5,13.1,0,2
25/08/2020,Maru,-189,40.25,NA,15,1
"""
PLAIN = "Title\nYY;MM;x;y;catch;hooks\n2019;8;100,5;5000;1,5;3\n2020;9;120;5010;2;1\n"
SERIES = [
    "Year,Catch,,Year,CPUE,CV\n2001,100,,2003,1.5,0.1\n2002,120,,2005,1.2,0.2\n2003,135,,,,\n",
    "Year,Catch\n2001,100\n2002,120\n\nYear,CPUE\n2002,1.1\n2003,0.8\n",
    "year,variable,value\n2001,catch,9\n2001,cpue,1.5\n2001,cv,0.1\n2002,catch,7\n2002,cpue,1.2\n2002,cv,0.2\n",
    "year,A,B,total\n2017,1,2,3\n2018,1.5,,1.5\n2019,2,2,4\n",
    "year,fleet,cpue,se\n2018,A,1,0.1\n2018,B,5,0.3\n2019,A,2,\n",
    "fleet,2018,2019\nA,1,2\nB,3,\n",
    "Year,A,,,B\n,Total,net,line,\n2017,3,1,2,5*\n2018,4,3,1,7\n2019,9,2,7,1\n",
    "year,month,cpue,cv\n2018,1,1,20%\n2018,2,3,30%\n2019,1,2,10%\n",
    "year,seas,index,obs,se_log\n2018,7,3,1.5,0.2\n2019,7,-3,2.5,0.3\n",
    "year,seas,fleet,catch,catch_se\n-999,1,1,2,0.1\n2017,1,1,4,0.1\n2019,2,2,6,0.1\n",
    "timeC,obsC,timeI1,obsI1\n2018,5,2019.25,1.5\n2018.5,6,2020.25,2\n",
    "#C\n2018\n2019\n1\n12 2 1 1 9 1 2\n1 -1 1 1 0 A\n3 1 1 2 0 B\n2018 1 1 5 0.1\n2019 1 1 6 0.1\n"
    "-9999 0 0 0 0\n1 1 0 0\n2 1 -1 0\n2018 7 2 1.5 0.2\n2019 7 2 2 0.2\n-9999 1 1 1 1\n",
    "#C\n2018\n2019\n1\n12 1 1 1 1 A%B 0.5 0.5 1 1 1 0.1 1 9 0\n1\n5 2018 1\n1\n1 1 0\n2 1 0\n2018 1 2 1.5 0.2\n",
    "#_yr month fleet obs stderr\n2018 7 3 1.5 0.2 #_ A\n-9999 1 1 1 1\n",
    "year,A,A_cv\n2018,1,0.2\n2019,2,0.3\n",
]
FRAME = pd.DataFrame(
    {"a": range(1, 31), "b": [0.5, 2, 7] * 10, "g": ["x", "y"] * 15, "year": [2018, 2019, 2020] * 10}
)


def mutate(sample: bytes, rng: random.Random) -> bytes:
    data = bytearray(sample)
    if b"\0" in sample and rng.random() < 0.7:  # in a binary file, a change of length spoils all that follows
        for _ in range(rng.choice([1, 1, 2, 4])):
            data[rng.randrange(len(data))] = rng.choice([0, 1, 2, 3, 13, 14, 16, 19, 255, rng.randrange(256)])
        return bytes(data)
    for _ in range(rng.choice([1, 1, 2, 3, 6])):
        start, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        pieces = [rng.choice(PIECES).encode()] * 5 + [
            b"",
            b"",
            rng.randbytes(1),
            bytes(data[other : other + 12]),
        ]
        data[start : start + rng.choice([0, 1, 1, 4])] = rng.choice(pieces)
    return bytes(data)


def containers() -> list[bytes]:
    frame, packed = pd.read_csv(io.StringIO(LOGBOOK)), [io.BytesIO() for _ in range(3)]
    frame.to_excel(packed[0])
    frame.to_parquet(packed[1])
    with zipfile.ZipFile(packed[2], "w") as archive:
        archive.writestr("log.csv", LOGBOOK)
    return [gzip.compress(LOGBOOK.encode(), mtime=0), *(file.getvalue() for file in packed)]


def r_files() -> list[bytes]:
    """Unpacked, so that a change reaches the parser."""
    folder = Path(__file__).parents[1] / "tests" / "cpue" / "tables" / "r"
    names = ("sets.rds", "sets-native.rds", "odd-columns.rds", "workspace.rda")
    text = lzma.decompress((folder / "sets-text.rds").read_bytes())
    return [text, *(gzip.decompress((folder / name).read_bytes()) for name in names)]


def read_r_objects(file: Path) -> None:
    try:
        read_table(file).frame()
    except InputError as error:
        if "Choose one" not in str(error):
            raise
        for name in ("landings", "fleets", "series", "stock", "inp"):
            read_catch(f"{file}#{name}")


def workbook_parts() -> dict[str, bytes]:
    """A sheet for each year, with merged cells and a percent format."""
    book, file = openpyxl.Workbook(), io.BytesIO()
    for sheet in (book.active, book.create_sheet()):
        sheet.title = str(2018 + book.index(sheet))
        for row in (
            ["fleet", "catch", None, "cv"],
            [None, "net", "line"],
            ["A", 1, 2, 0.2],
            [None, 3, 4, 0.3],
        ):
            sheet.append(row)
        for cells in ("A1:A2", "B1:C1", "A3:A4"):
            sheet.merge_cells(cells)
        sheet["D3"].number_format = "0.0%"
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "theme" not in name}


def targets(path: Path) -> dict[str, tuple[Callable[[bytes], Any], list[Any]]]:
    def on_text(parser: Callable[[str], Any]) -> Callable[[bytes], Any]:
        return lambda data: parser(data.decode(errors="replace"))

    def on_file(reader: Callable[[Path], Any]) -> Callable[[bytes], Any]:
        return lambda data: (path.write_bytes(data), reader(path))

    parts = workbook_parts()
    changed = ("xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml")

    def on_workbook(data: bytes) -> None:
        """The part that is most like `data` in length is the one that was changed."""
        own = min(changed, key=lambda name: abs(len(parts[name]) - len(data)))
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (parts | {own: data}).items():
                archive.writestr(name, content)
        read_table(path, wanted=[["year"], ["catch"]]).frame()

    return {
        "positions": (
            on_text(lambda text: parse_position(text, "lat")),
            ["41°30'15\"N", "05S", "北緯41度30分"],
        ),
        "dates": (on_text(readings), ["2019-08-25 10:00", "25 Aug 19", "43702.5", "R1.8.25", "20190825"]),
        "numbers": (
            on_text(lambda text: read_table(pd.DataFrame({"v": [text]})).numbers("v")),
            ["-1,234.5", "1e3"],
        ),
        "filters": (
            on_text(lambda text: evaluate(text, FRAME)),
            [
                "a^2 > 3 and not g %in% c('x')",
                "ifelse(1 < b <= 2, log(`a`, 2), -b) %% 3",
                "year in 2018:2019",
            ],
        ),
        "formulas": (
            on_text(lambda text: [term.fixed(FRAME) for term in encode(parse_formula(text), FRAME)]),
            ["a + I(a^2) + factor(b) + (1|g)", "s(a, k=5) + g*b", "poly(a, 2) + svc(b) + (1|g:year)"],
        ),
        "logbooks": (on_file(lambda file: repr(check(file))), [LOGBOOK, PLAIN]),
        "archives": (on_file(read_logbook), containers()),
        "workbooks": (on_workbook, [parts[name] for name in changed]),
        "r": (on_file(read_r_objects), r_files()),
        "steps": (on_file(read_step_indices), SERIES),
        "catches": (on_file(read_catch), SERIES),
        "indices": (on_file(read_indices), SERIES),
    }


def forbid_running_input(event: str, arguments: tuple[Any, ...]) -> None:
    ran = event in ("compile", "import") and CANARY in str(arguments[0])
    if ran or event in ("os.system", "os.exec", "subprocess.Popen"):
        raise SystemExit(f"Input was run as code: {event}")


def main() -> None:
    seconds = int(sys.argv[1]) if sys.argv[1:] else 20
    seed = int(sys.argv[2]) if sys.argv[2:] else 1
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    crashes: dict[str, bytes] = {}
    with tempfile.TemporaryDirectory() as folder:
        chosen = targets(Path(folder) / "input.csv")
        chosen = {name: chosen[name] for name in sys.argv[3:] or chosen}
        sys.addaudithook(forbid_running_input)
        for name, (run, samples) in chosen.items():
            rng, end, tried, refused = random.Random(seed), time.process_time() + seconds, 0, 0
            while time.process_time() < end and tried < 50_000:
                sample = rng.choice(samples)
                data = mutate(sample.encode() if isinstance(sample, str) else sample, rng)
                tried += 1
                try:
                    run(data)
                except InputError:
                    refused += 1
                except Exception as error:
                    own = [
                        frame
                        for frame in traceback.extract_tb(error.__traceback__)
                        if "cpue" in frame.filename
                    ]
                    place = f"{Path(own[-1].filename).name}:{own[-1].lineno}" if own else name
                    crashes.setdefault(f"{place} {type(error).__name__}", f"{error!s:.90} ".encode() + data)
            print(f"{name:10} {tried:8,} inputs, {refused:7,} refused", flush=True)
    for place, data in crashes.items():
        print(f"CRASH {place}: {data[:330]!r}")
    sys.exit(bool(crashes))


if __name__ == "__main__":
    main()
