"""Time and memory to read a simulated logbook: python benchmarks/reading.py [RECORDS ...]

Each read runs in a process of its own, and its imports are not counted. Needs Linux.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from cpue._common.formats import write_table

_READ = """
import sys, time
from cpuekit import read_logbook
start = time.process_time()
records = len(read_logbook(sys.argv[1]).records)
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(f"{records:>10,} records {time.process_time() - start:6.2f} CPU s {peak / 1e6:5.2f} GB")
"""
_CHUNK = 500_000


def simulated(records: int, form: str, rng: np.random.Generator) -> pd.DataFrame:
    days = pd.date_range("1997-01-01", "2019-12-31")
    day = rng.integers(0, len(days), records)
    east, north = rng.uniform(150, 175, records).round(3), rng.uniform(37, 47, records).round(3)
    frame = pd.DataFrame({"year": days.year[day], "x": east * 80, "y": north * 100}).round(3)
    if form != "projected":
        frame = pd.DataFrame({"date": days.strftime("%d/%m/%Y")[day], "lon": east, "lat": north})
    return frame.assign(
        vessel=pd.Categorical.from_codes(rng.integers(0, 100, records), [f"V{k:03}" for k in range(100)]),
        sst=rng.normal(14, 2, records).round(2),
        catch=rng.lognormal(1, 1, records).round(4),
        effort=rng.integers(1, 20, records),
    )


def save(path: Path, records: int, form: str) -> None:
    rng, part = np.random.default_rng(1), path.with_suffix(".part")
    with path.open("wb") as file:
        for start in range(0, records, _CHUNK):
            write_table(simulated(min(_CHUNK, records - start), form, rng), part)
            data = part.read_bytes().split(b"\n", 1)[1] if start else part.read_bytes()
            file.write(data.translate(bytes.maketrans(b",.", b";,")) if form == "decimal commas" else data)
        if form == "footnote":
            file.write(b"\nSource: simulated\n")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for records in [int(text) for text in sys.argv[1:]] or [100_000, 1_000_000, 10_000_000]:
            for form in ("projected", "dates and degrees", "decimal commas", "footnote")[
                : 2 if records > 1e6 else 4
            ]:
                save(path := Path(folder) / "logbook.csv", records, form)
                print(f"{form:18}", end="", flush=True)
                subprocess.run([sys.executable, "-c", _READ, path], check=True)


if __name__ == "__main__":
    main()
