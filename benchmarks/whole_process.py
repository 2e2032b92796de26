"""Time a command as a whole process. Linux and macOS."""

import compileall
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    gigabytes: float
    output: str
    status: int = 0

    def __str__(self) -> str:
        return f"{self.wall:.2f} s ({self.cpu:.2f} CPU s, {self.gigabytes:.2f} GB)"


def compile_bytecode(tree: Path) -> None:
    """As pip does when it installs. Without it, each run could spend time compiling the source."""
    compileall.compile_dir(tree, quiet=1)


def attempt(
    command: Sequence[object], environment: Mapping[str, str] = {}, limits: Mapping[int, int] = {}
) -> Cost:
    """One run, which may fail. `limits` maps the `resource` module's names to their values."""

    def restrict() -> None:
        for name, limit in {**limits, resource.RLIMIT_CORE: 0}.items():
            resource.setrlimit(name, (limit, limit))

    with tempfile.TemporaryFile("w+") as log:
        start, words = time.perf_counter(), [str(part) for part in command]
        process = subprocess.Popen(
            words, stdout=log, stderr=log, env={**os.environ, **environment}, preexec_fn=restrict
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        log.seek(0)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        return Cost(wall, usage.ru_utime + usage.ru_stime, peak, log.read(), process.returncode)


def measure(command: Sequence[object], runs: int = 1) -> Cost:
    """The run with the median wall time. A run that fails, or does not converge, stops the benchmark."""
    costs = []
    for _ in range(runs):
        costs.append(cost := attempt(command))
        if cost.status:
            raise SystemExit(f"{command} ended with status {cost.status}:\n{cost.output[-2000:]}")
    return sorted(costs, key=lambda cost: cost.wall)[runs // 2]


def cpuekit(*arguments: object, runs: int = 1) -> Cost:
    return measure([sys.executable, "-m", "cpuekit", *arguments], runs)
