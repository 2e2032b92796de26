"""CPU seconds to encode terms and to make covariates, on simulated records.

python benchmarks/terms.py [RECORDS]
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from cpue._covariates.ocean import match_ocean
from cpue._covariates.targeting import cluster_targeting
from cpue._formula.encoding import encode
from cpue._formula.formula import parse_formula


@contextmanager
def timed(task: str) -> Iterator[None]:
    start = time.process_time()
    yield
    print(f"{time.process_time() - start:6.2f} s  {task}")


def simulated_records(size: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "year": rng.integers(2000, 2020, size),
            "month": rng.integers(1, 13, size).astype(float),
            "lon": rng.uniform(145, 175, size),
            "lat": rng.uniform(35, 50, size),
            "sst": rng.normal(15, 3, size),
            "vessel": pd.Categorical.from_codes(rng.integers(0, 300, size), [f"V{n}" for n in range(300)]),
            **{species: rng.negative_binomial(1, 0.05, size) for species in "abc"},
        }
    )


def write_monthly_sst(path: Path, rng: np.random.Generator) -> None:
    axes = {
        "time": pd.date_range("2000-01-01", periods=240, freq="MS"),
        "lat": np.arange(30, 55, 0.25),
        "lon": np.arange(140, 180, 0.25),
    }
    values = rng.normal(15, 3, [len(axis) for axis in axes.values()]).astype(np.float32)
    xr.Dataset({"sst": (list(axes), values)}, axes).to_netcdf(path, engine="h5netcdf")


def main(size: int) -> None:
    rng = np.random.default_rng(0)
    records = simulated_records(size, rng)
    for formula in ("sst + I(sst^2) + factor(month) + (1|vessel)", "(1|vessel:year)", "s(sst)"):
        with timed(formula):
            for encoder in encode(parse_formula(formula), records):
                encoder.fixed(records)
                encoder.random(records)
    with tempfile.TemporaryDirectory() as folder:
        write_monthly_sst(Path(folder) / "sst.nc", rng)
        with timed("match 240 months of SST at 0.25°"):
            match_ocean(Path(folder) / "sst.nc", ["sst"], records)
    with timed("cluster three species"):
        cluster_targeting(records, "a,b,c")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
