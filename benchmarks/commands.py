"""Time whole commands with their reports, in this tree and in an earlier release.

    python benchmarks/commands.py RELEASE [NAME ...] [--workers N]

RELEASE is a checkout of the release. The two trees take turns, on one BLAS thread, and the figures are medians.
A command that compiles is timed with an empty cache, and then again with what it left there.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from whole_process import ONE_THREAD, Cost, attempt, compile_bytecode

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Command:
    words: tuple[object, ...]
    runs: int = 1
    compiles: bool = False


def all_commands(logbook: Path, out: Path, workers: int) -> dict[str, Command]:
    terms, to = ("--covariates", "sst + I(sst^2) + (1|vessel)"), ("--out", out)
    return {
        "help": Command(("--help",), runs=21),
        "check": Command(("check", logbook), runs=3),
        "standardize": Command(("standardize", logbook, *terms, *to), runs=3),
        "compare": Command(("compare", logbook, *terms, "--repeats", 2, "--workers", workers, *to)),
        "simulate": Command(("simulate", "--replicates", 4, "--workers", workers, *to)),
        "demo": Command(("demo", *to), compiles=True),
        "assess": Command(("assess", "--case", "taipei-2019-base2", *to), compiles=True),
        "peels": Command(("assess", "--case", "taipei-2019-base2", "--peels", 5, *to), compiles=True),
        "steepness": Command(("steepness", *to)),
        "two-age": Command(("two-age", *to), compiles=True),
        "seasonal": Command(("seasonal", *to), compiles=True),
        "closed-loop": Command(("closed-loop", *to)),
    }


def timed(tree: Path, command: Command, cache: Path, out: Path) -> Cost:
    shutil.rmtree(out, ignore_errors=True)  # or `simulate` would resume
    environment = ONE_THREAD | {"PYTHONPATH": str(tree), "XDG_CACHE_HOME": str(cache)}
    cost = attempt([sys.executable, "-P", "-m", "cpuekit", *command.words], environment)
    if cost.status:
        raise SystemExit(f"{command.words} ended with status {cost.status}:\n{cost.output[-2000:]}")
    return cost


def main(release: Path, names: list[str], workers: int, scratch: Path) -> None:
    logbook, out = scratch / "simulated.csv", scratch / "out"
    commands = all_commands(logbook, out, workers)
    if set(names) - set(commands):
        raise SystemExit(f"The names are {', '.join(commands)}.")
    for name in [name for name in os.environ if name.startswith("JAX_")]:
        del os.environ[name]
    for tree in (release, HERE.parent):
        compile_bytecode(tree)
    subprocess.run([sys.executable, HERE / "make_logbook.py", logbook, "98738"], check=True)
    for name in names or commands:
        command, cache = commands[name], scratch / name
        turns = [("release", release), ("this tree", HERE.parent)] * command.runs
        turns += [("this tree, again", HERE.parent)] * command.compiles
        costs: dict[str, list[Cost]] = {}
        for label, tree in turns:
            costs.setdefault(label, []).append(timed(tree, command, cache, out))
        medians = {label: sorted(own, key=lambda c: c.cpu)[len(own) // 2] for label, own in costs.items()}
        for label, cost in medians.items():
            share = cost.cpu / medians["release"].cpu
            print(f"{name}, {label}: {cost}; {share:.2f} of the release's CPU time", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--workers", type=int, default=1, help="for compare and simulate")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        main(asked.release, asked.names, asked.workers, Path(folder))
