"""Effective draws a CPU second: the production model here, and the same model in JAGS.

Usage: python benchmarks/production_jags.py. It needs R with rjags.
"""

import json
import os
import re
import tempfile
from pathlib import Path

from whole_process import cpuekit, measure

HERE = Path(__file__).resolve().parent


def main(scratch: Path) -> None:
    os.environ["XDG_CACHE_HOME"] = str(scratch / "cache")  # empty, so the time includes compilation
    ours = cpuekit("assess", "--case", "taipei-2019-base2", "--no-report", "--out", scratch / "out")
    size = json.loads((scratch / "out/fit.json").read_text())["min_ess"]
    print(f"cpuekit {ours}: lowest effective sample size {size:.0f}, {size / ours.cpu:.1f} a CPU second")
    peer = measure(["Rscript", HERE / "peers/jags.R", HERE.parent / "data/saury"])
    peer_size = float(re.findall(r"lowest effective sample size (\d+)", peer.output)[0])
    print(f"JAGS {peer}: {peer_size:.0f}, {peer_size / peer.cpu:.1f} a CPU second")
    print(f"cpuekit gives {size / ours.cpu / (peer_size / peer.cpu):.1f} times as many")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
