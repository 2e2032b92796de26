import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from cpue._formula.encoding import encode
from cpue._formula.formula import parse_formula


@pytest.fixture(scope="session")
def records():
    """Simulated records. No record of flag TW is in quarter 1, and none of KR uses the stick."""
    rng = np.random.default_rng(1)
    size = 600
    frame = pd.DataFrame(
        {
            "year": rng.integers(2001, 2005, size),
            "month": rng.integers(1, 13, size).astype(float),
            "quarter": rng.integers(1, 5, size),
            "sst": rng.normal(15, 3, size),
            "depth": rng.lognormal(4, 0.6, size),
            "flag": rng.choice(["JP", "KR", "TW"], size, p=[0.3, 0.2, 0.5]),
            "gear": rng.choice(["net", "stick"], size),
            "shift": rng.choice(["day", "dusk", "night"], size),
            "vessel": rng.choice(["007", "7", "10", "9"], size),
        }
    )
    frame.loc[(frame.flag == "TW") & (frame.quarter == 1), "quarter"] = 2
    frame.loc[frame.flag == "KR", "gear"] = "net"
    return frame


@pytest.fixture(scope="session")
def design():
    """The named columns of a formula learned on `fitted`, for `frame` or else for `fitted` itself."""

    def build(formula, fitted, frame=None, part="fixed"):
        encoders = encode(parse_formula(formula), fitted)
        blocks = [getattr(encoder, part)(fitted if frame is None else frame) for encoder in encoders]
        return pd.DataFrame(
            np.hstack([block.toarray() if sparse.issparse(block) else block for block in blocks]),
            columns=[name for encoder in encoders for name in getattr(encoder, f"{part}_names")],
        )

    return build


@pytest.fixture(scope="session")
def run_r():
    """Run an R script in a folder."""
    if shutil.which("Rscript") is None:
        pytest.skip("needs R, the oracle for its own notation")

    def run(script, folder):
        (folder / "oracle.R").write_text(script)
        done = subprocess.run(["Rscript", "oracle.R"], cwd=folder, capture_output=True, text=True)
        if "there is no package called" in done.stderr:
            pytest.skip(done.stderr)
        assert done.returncode == 0, done.stderr

    return run
