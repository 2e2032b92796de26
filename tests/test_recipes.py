"""Every command of docs/recipes.md runs as it is written, and finds the trend of simulated records."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cpuekit._cli import build_app
from tests.recipe_files import TREND, write_files

PAGE = (Path(__file__).parents[1] / "docs/recipes.md").read_text(encoding="utf-8")
COARSE_MESH = ["--knots", "20"]
# What a recipe promises besides the yearly index, by the option that asks for it.
PROMISED = {
    "--category": "composition.csv",
    "--regions": "index_by_region.csv",
    "--time-step": "index_by_step_covariance.csv",
    "--peels": "retrospective.csv",
    "--select-by": "selection.csv",
    "--select-parts": "selection.csv",
    "--models": "comparison.csv",
}


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


COMMANDS = [
    shlex.split(line)[1:] for block in blocks("sh") for line in block.replace("\\\n", " ").splitlines()
]


def out_of(command):
    return command[command.index("--out") + 1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    write_files(folder)
    (folder / "models.toml").write_text(blocks("toml")[0], encoding="utf-8")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS, ids=out_of)
def test_a_recipe_finds_the_true_trend(command, folder, monkeypatch):
    monkeypatch.chdir(folder)
    has_mesh = not {"glm", "--models"} & set(command)
    arguments = [*command, *COARSE_MESH * has_mesh, "--no-report", "--workers", "1"]
    assert not build_app()(arguments, standalone_mode=False), "the fit did not converge"
    out = folder / out_of(command)
    assert all((out / name).is_file() for flag, name in PROMISED.items() if flag in command)
    index = pd.read_csv(out / ("indices.csv" if "--models" in command else "index.csv"))
    assert index["year"].nunique() == np.ptp(index["year"]) + 1
    surveyed = index[index["records"] > 0] if "records" in index else index
    errors = np.log(surveyed["index"] / surveyed["year"].map(TREND))
    # The true trend spans a factor of two or more, and a year has over 100 records.
    assert np.abs(errors - errors.mean()).max() < 0.25
