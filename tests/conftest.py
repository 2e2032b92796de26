import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from cpue._common.spelling import called_from

# Small matrices gain nothing from BLAS threads, and test workers would fight over the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def messages_with_flags():
    """Tests match messages as the source writes them. test_public_api.py checks their spelling for Python."""
    with called_from("command"):
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and real files, which lies beside the repository."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the reference cases and real files in ../shared, which are not distributed")
    return folder


@pytest.fixture(scope="session")
def cli():
    """Run the command as a user would, and return the finished process."""

    def run(*arguments, cwd=None):
        command = [sys.executable, "-m", "cpuekit", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, encoding="utf-8", cwd=cwd)

    return run
