"""The index under each kind of term against mgcv's, both by ML, on real survey and longline records.

python benchmarks/smooths.py REFERENCE_FOLDER [ANSWERS_FOLDER] [WORD]

The reference folder holds cod-tweedie/ and albacore-negbin-ar1/. mgcv's answers are kept in the answers folder,
and WORD chooses the cases whose terms hold it. mgcv's index has no bias correction, so the table gives the
largest difference in any year both without and with ours.
"""

import hashlib
import logging
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import cpue


class Case(NamedTuple):
    records: str
    family: str
    density: str
    covariates: str = ""
    in_mgcv: str | None = None


CASES = [
    *(
        Case("cod", "tweedie", terms)
        for terms in (
            "ns(z, 4)",
            "bs(z, df=6)",
            "cut(z, c(-Inf, -1, -0.5, 0, 0.5, Inf))",
            *(f's(z, bs="{basis}")' for basis in ("cr", "cs", "tp", "ts", "bs", "ps", "ds")),
            "s(x, y)",
            's(x, y, bs="ts")',
            's(x, y, bs="ds", m=c(1, 0.5))',
            "te(x, y)",
            'te(x, y, z, d=c(2, 1), k=c(12, 4), bs=c("tp", "cr"))',
            'te(x, y, bs="cs")',
            's(x, bs="cr") + s(y, bs="cr") + ti(x, y)',
            's(x, bs="cr") + te(x, y)',
            's(z, bs="tp") + s(x, y, by=z, k=15)',
        )
    ),
    Case("cod", "delta-gamma", 's(z, bs="ts") + s(x, y)'),
    Case("cod", "tweedie", 's(x, y) + s(x, y, by=year, bs="ds", m=c(1, 0.5), k=10, id=1)'),
    Case("albacore", "lognormal", "s(y, by=year, k=5)"),
    Case("albacore", "lognormal", "s(x, y, by=year, k=10, id=1)"),
    Case("albacore", "lognormal", "quarter + s(x, y, by=quarter)"),
    Case("albacore", "lognormal", "quarter + te(x, y, by=quarter, k=4)"),
    Case("albacore", "lognormal", 'te(y, month, bs=c("cr", "cc"), k=c(5, 4))'),
    Case("albacore", "lognormal", "s(x, y)", 's(cell, bs="re")'),
    Case("albacore", "lognormal", "s(x, y)", "(0 + size|cell)", 's(x, y) + s(cell, size, bs="re")'),
    Case(
        "albacore",
        "lognormal",
        "s(x, y)",
        "(size||cell)",
        's(x, y) + s(cell, bs="re") + s(cell, size, bs="re")',
    ),
]


def read_data(reference: Path) -> dict[str, tuple[pd.DataFrame, pd.DataFrame]]:
    """Albacore has its positive catches, with the grid in the third quarter, and cells of 1,500 km as groups."""
    cod, albacore = (
        [pd.read_csv(reference / name / f"{table}.csv") for table in ("records", "grid")]
        for name in ("cod-tweedie", "albacore-negbin-ar1")
    )
    records = albacore[0].query("catch > 0")
    records = records.assign(
        month=3 * records["quarter"].str[1].astype(int) - 1,
        cell=(records["x"] // 1500).astype(str) + "/" + (records["y"] // 1500).astype(str),
        size=np.log(records["effort"]) - np.log(records["effort"]).mean(),
    )
    grid = albacore[1].assign(quarter="Q3", month=8, cell=records["cell"].iloc[0], size=0.0)
    return {"cod": (cod[0], cod[1]), "albacore": (records, grid)}


def mgcv_index(case: Case, records: pd.DataFrame, grid: pd.DataFrame, answers: Path) -> np.ndarray:
    answer = answers / f"{hashlib.sha256(repr(case).encode()).hexdigest()[:12]}.csv"
    if not answer.exists():
        records.to_csv(answers / "records.csv", index=False)
        grid.to_csv(answers / "grid.csv", index=False)
        terms = case.in_mgcv or " + ".join(filter(None, [case.density, case.covariates]))
        script = Path(__file__).with_name("smooths_mgcv.R")
        files = [answers / "records.csv", answers / "grid.csv"]
        subprocess.run(["Rscript", script, *files, case.family, terms, answer], check=True)
    totals = pd.read_csv(answer)["total"].to_numpy()
    return totals / totals.mean()


def main(reference: Path, answers: Path, word: str) -> None:
    logging.getLogger("cpuekit").setLevel(logging.ERROR)
    data = read_data(reference)
    print(" plain  corrected  CPU s  case")
    for case in (case for case in CASES if word in " ".join(map(str, case))):
        records, grid = data[case.records]
        expected, start = mgcv_index(case, records, grid, answers), time.process_time()
        result = cpue.standardize(
            records,
            method="glm",
            family=case.family,
            density=case.density,
            covariates=case.covariates,
            grid=grid,
        )
        cells = result.predict()
        plain = (cells["density"] * cells["area"]).groupby(cells["year"]).sum().to_numpy()
        misses = [
            np.abs(index / index.mean() / expected - 1).max() for index in (plain, result.index["index"])
        ]
        print(
            f"{misses[0]:6.2%} {misses[1]:10.2%} {time.process_time() - start:6.1f}  {case.records}, {case.family}: "
            + " + ".join(filter(None, [case.density, case.covariates]))
            + ("" if result.converged else " (not converged)"),
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]), Path([*sys.argv, folder][2]), [*sys.argv[3:], ""][0])
