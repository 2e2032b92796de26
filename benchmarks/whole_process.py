"""Time a command as a whole process. Linux and macOS."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    gigabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.wall:.2f} s ({self.cpu:.2f} CPU s, {self.gigabytes:.2f} GB)"


def measure(command: Sequence[object], runs: int = 1) -> Cost:
    """The run with the median wall time. A run that fails, or does not converge, stops the benchmark."""
    costs = []
    for _ in range(runs):
        with tempfile.TemporaryFile("w+") as log:
            start = time.perf_counter()
            process = subprocess.Popen([str(part) for part in command], stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            wall, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
            log.seek(0)
            output = log.read()
        if process.returncode:
            raise SystemExit(f"{command} ended with status {process.returncode}:\n{output[-2000:]}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        costs.append(Cost(wall, usage.ru_utime + usage.ru_stime, peak, output))
    return sorted(costs, key=lambda cost: cost.wall)[runs // 2]


def cpuekit(*arguments: object, runs: int = 1) -> Cost:
    return measure([sys.executable, "-m", "cpuekit", *arguments], runs)
