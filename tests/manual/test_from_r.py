"""R users hand over data frames through reticulate, and get back data frames and plots."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.manual.pages import ROOT, blocks

pytestmark = pytest.mark.slow

ROUND_TRIP = """
given <- data.frame(
  date = as.Date("2019-08-01") + 0:5, catch = c(1.5, 0, 2, 3, 4, 7), hooks = c(4L, 2L, 9L, 1L, 3L, 3L),
  vessel = c("007", "7", NA, "007", "7", "7"), crew = c(3L, NA, 5L, 5L, 4L, 3L), night = c(TRUE, NA, FALSE)
)
back <- cpuekit$read_logbook(given)$records
stopifnot(
  identical(back$date, given$date), identical(back$catch, given$catch), identical(back$vessel, given$vessel),
  identical(back$crew, as.numeric(given$crew)), identical(back$night, as.numeric(given$night)),
  length(list.files(tempdir(), "rds$", recursive = TRUE)) == 0
)
write.csv(result$index, "from-r.csv", row.names = FALSE)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The page's examples, run in a folder that is laid out as a clone with its environment."""
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(reticulate)"]).returncode:
        pytest.skip("R with reticulate is not installed")
    folder = tmp_path_factory.mktemp("clone")
    (folder / ".venv").symlink_to(sys.prefix)
    shutil.copytree(ROOT / "R", folder / "R")
    examples = [text for _, text in blocks(ROOT / "docs/from-r.md", "r")]
    (folder / "page.R").write_text("\n".join(['png("plot-%d.png")', *examples, ROUND_TRIP]), encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(["Rscript", "page.R"], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


def test_r_gets_the_index_that_the_files_hold(folder):
    import pandas as pd

    pd.testing.assert_frame_equal(pd.read_csv(folder / "from-r.csv"), pd.read_csv(folder / "index/index.csv"))


def test_each_figure_is_drawn_on_the_device_of_r(folder):
    from matplotlib.image import imread

    plots = sorted(folder.glob("plot-*.png"))
    assert len(plots) == 3
    assert all(imread(path).std() > 0 for path in plots)
