"""Time the stratified methods beside lme4, or the whole comparison, on 98,738 simulated records.

    python benchmarks/strata.py            needs R with lme4 and jsonlite
    python benchmarks/strata.py compare    ten repeats of five folds on two workers; Linux or macOS

Set OPENBLAS_NUM_THREADS=1, so that both programs get one core.
"""

import json
import logging
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cpuekit
from cpue._derived.estimates import coefficient_table
from cpue._model.fit import Fit
from cpue._model.setup import Options
from cpue._options.model import ModelInputs
from cpue._preparation.prepare import prepare
from cpue._treatments import fit_setup, treatment_for

HERE = Path(__file__).parent
COVARIATES = "z + I(z^2) + (1|vessel)"
QUADRANTS = "lon=156;lat=42.5"
RUNS = 3


def make_records(folder: Path) -> Path:
    path = folder / "simulated.csv"
    subprocess.run([sys.executable, HERE / "make_logbook.py", path], check=True)
    records = pd.read_csv(path)
    records["z"] = (records["sst"] - 14) / 3
    north, east = np.where(records["lat"] >= 42.5, "N", "S"), np.where(records["lon"] >= 156, "E", "W")
    records.assign(stratum=north + east).to_csv(path, index=False)
    return path


def timed(label: str, work: Callable[[], Any], peer_seconds: float) -> Any:
    """Print the median CPU and wall seconds, and return the result."""
    seconds = []
    for _ in range(RUNS):
        cpu, wall = time.process_time(), time.perf_counter()
        result = work()
        seconds.append([time.process_time() - cpu, time.perf_counter() - wall])
    cpu, wall = np.median(seconds, axis=0)
    print(f"{label}: {cpu:.2f} CPU s, {wall:.2f} s wall; lmer takes {peer_seconds / cpu:.1f} times that")
    return result


def beside_lme4(path: Path) -> None:
    answer = path.with_name("lme4.json")
    subprocess.run(["Rscript", HERE / "peers" / "lme4.R", path, answer], check=True)
    peer, logbook = json.loads(answer.read_text()), cpuekit.read_logbook(path)
    print(f"{peer['peer']}, one lmer fit: {peer['cpu_seconds']:.2f} CPU s, {peer['wall_seconds']:.2f} s wall")
    setup = prepare(logbook, Options(method="adhoc", covariates=COVARIATES), ModelInputs(strata=QUADRANTS))[1]

    def as_lmer_does() -> Fit:
        fit = fit_setup(treatment_for("adhoc").prepare(setup))
        coefficient_table(fit)  # for the standard errors
        return fit

    fit = timed("the same fit", as_lmer_does, peer["cpu_seconds"])
    ours = fit.log_likelihood + np.log(logbook.records["catch"]).sum()
    print(f"  log-likelihood less lme4's: {ours - peer['log_likelihood_of_log_cpue']:.1e}")
    for method, strata in (("adhoc", QUADRANTS), ("binary", None), ("cluster", None)):
        whole = partial(cpuekit.standardize, logbook, method=method, strata=strata, covariates=COVARIATES)
        timed(f"{method}, with grid and index", whole, peer["cpu_seconds"])


def whole_comparison(path: Path) -> None:
    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    command = [sys.executable, "-m", "cpuekit", "compare", str(path), "--covariates", COVARIATES]
    cpu, wall = spent(), time.perf_counter()
    subprocess.run([*command, "--workers", "2", "--out", path.with_name("out")], check=True)
    print(f"compare: {spent() - cpu:.0f} CPU s, {time.perf_counter() - wall:.0f} s wall")
    print(pd.read_csv(path.with_name("out") / "comparison_details.csv").to_string(index=False))


if __name__ == "__main__":
    logging.getLogger("cpuekit").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        (whole_comparison if sys.argv[1:] == ["compare"] else beside_lme4)(make_records(Path(name)))
