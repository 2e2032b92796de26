"""Every headline figure of speed and memory, each beside its peer where that is installed.

    python benchmarks/run.py [PART ...]

The parts are sdmtmb (or sdmtmb:CASE), jags, lme4, records, knots, archive and commands; all by default.
`sdmtmb` and `archive` need the reference cases and real files in ../shared. Run it on an idle machine, with
cpuekit installed by pip, which compiles its bytecode.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from whole_process import cpuekit, measure

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared"
CASES = ("saury-lognormal", "saury-gamma-ar1", "albacore-negbin-ar1", "cod-delta-gamma")
TERMS = ("--covariates", "sst + I(sst^2) + (1|vessel)")


def say(line: str) -> None:
    print(line, flush=True)


def has_r_package(name: str) -> bool:
    command = ["Rscript", "-e", f"library({name})"]
    found = (
        shutil.which("Rscript") is not None and not subprocess.run(command, capture_output=True).returncode
    )
    if not found:
        say(f"R's {name} is not installed, so there is no ratio to it.")
    return found


def has_shared() -> bool:
    if not SHARED.is_dir():
        say("Skipped: this part needs ../shared.")
    return SHARED.is_dir()


def logbook(work: Path, records: int = 98_738) -> Path:
    path = work / f"simulated-{records}.csv"
    if not path.exists():
        subprocess.run([sys.executable, HERE / "make_logbook.py", path, str(records)], check=True)
    return path


def sdmtmb(work: Path, *cases: str) -> None:
    peer_installed = has_r_package("sdmTMB")
    for name in (cases or CASES) if has_shared() else ():
        folder = SHARED / "reference" / name
        case = json.loads((folder / "case.json").read_text())
        model = [
            f"--{key.replace('_', '-')}={case[key]}"
            for key in ("family", "spatiotemporal", "encounter_spatiotemporal", "covariates", "density")
            if key in case
        ]
        model += ["--anisotropy"] * case.get("anisotropy", False)
        model += ["--separate-ranges"] * case.get("separate_ranges", False)
        files = (folder / case["records"], "--mesh", folder, "--grid", folder / case["grid"])
        ours = cpuekit("standardize", *files, *model, "--no-report", "--out", work / name, runs=5)
        say(f"{name}: cpuekit {ours}")
        if peer_installed:
            profile = ["profile"] * (case["family"] == "lognormal")
            peer = measure(["Rscript", HERE / "peers/sdmtmb.R", folder, work / "peer.json", *profile])
            answer, fit = (
                json.loads(path.read_text()) for path in (work / "peer.json", work / name / "fit.json")
            )
            totals = pd.read_csv(work / name / "index.csv")["total"] / answer["total"]
            say(f"  {answer['peer']} {peer}: {peer.wall / ours.wall:.0f} times the time")
            say(f"  {peer.cpu / ours.cpu:.1f} times the CPU time")
            say(
                f"  log-likelihoods differ by {abs(fit['log_likelihood'] - answer['log_likelihood']):.0e}, "
                f"and totals by at most {np.abs(totals - 1).max():.0e} of their size"
            )


def jags(work: Path) -> None:
    ours = cpuekit("assess", "--case", "taipei-2019-base2", "--no-report", "--out", work / "jags", runs=3)
    size = json.loads((work / "jags/fit.json").read_text())["min_ess"]
    say(f"cpuekit {ours}: lowest effective sample size {size:.0f}, {size / ours.cpu:.1f} a core-second")
    if has_r_package("rjags"):
        peer = measure(["Rscript", HERE / "peers/jags.R", HERE.parent / "data/saury"])
        peer_size = float(re.findall(r"lowest effective sample size (\d+)", peer.output)[0])
        say(f"JAGS {peer}: {peer_size:.0f}, {peer_size / peer.cpu:.1f} a core-second")
        say(f"  cpuekit gives {size / ours.cpu / (peer_size / peer.cpu):.1f} times as many")


def lme4(work: Path) -> None:
    if has_r_package("lme4"):
        say(measure([sys.executable, HERE / "strata.py"]).output.rstrip())


def records(work: Path) -> None:
    costs = {}
    for count, runs in ((100_000, 3), (1_000_000, 3), (10_000_000, 1)):
        costs[count] = cpuekit(
            "standardize", logbook(work, count), *TERMS, "--no-report", "--out", work / "out", runs=runs
        )
        say(f"{count:,} records: {costs[count]}, {costs[count].wall / costs[100_000].wall:.1f} times 100,000")


def knots(work: Path) -> None:
    costs = {}
    for count, runs in ((100, 3), (1000, 1)):
        options = ("--knots", count, "--no-report", "--out", work / "out")
        costs[count] = cpuekit("standardize", logbook(work), *TERMS, *options, runs=runs)
        say(f"{count:,} knots: {costs[count]}, {costs[count].wall / costs[100].wall:.1f} times 100")


def archive(work: Path) -> None:
    if has_shared():
        reading = ("--catch", "ALB_N", "--effort", "HHOOKS", "--cell", 5, "--corner", "sw")
        path = SHARED / "real/wcpfc/WCPFC_L_PUBLIC_BY_YY_MM.zip"
        cost = cpuekit(
            "standardize", path, *reading, "--spatiotemporal", "ar1", "--no-report", "--out", work / "out"
        )
        say(
            f"WCPFC albacore, {len(pd.read_csv(work / 'out/index.csv'))} years, delta-lognormal with AR1: {cost}"
        )


def commands(work: Path) -> None:
    say(f"--help: {cpuekit('--help', runs=5)}")
    say(f"check: {cpuekit('check', logbook(work), runs=3)}")
    say(
        f"standardize, with its report: {cpuekit('standardize', logbook(work), *TERMS, '--out', work / 'out')}"
    )
    for command in (
        "demo",
        "assess --case taipei-2019-base2",
        "steepness",
        "two-age",
        "seasonal",
        "closed-loop",
    ):
        say(f"{command}, with its report: {cpuekit(*command.split(), '--out', work / 'out')}")


PARTS: dict[str, Callable[..., None]] = {
    part.__name__: part for part in (sdmtmb, jags, lme4, records, knots, archive, commands)
}

if __name__ == "__main__":
    asked = [word.split(":") for word in sys.argv[1:] or PARTS]
    if any(name not in PARTS for name, *_ in asked):
        raise SystemExit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for name, *arguments in asked:
            say(f"\n# {name}")
            PARTS[name](Path(scratch), *arguments)
