"""Every command of docs/recipes.md runs as it is written, and finds the trend of simulated records."""

import numpy as np
import pandas as pd
import pytest

from cpuekit._cli import build_app
from tests.manual.pages import ROOT, blocks, commands
from tests.manual.recipe_files import TREND, write_files

PAGE = ROOT / "docs/recipes.md"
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
COMMANDS = [words[1:] for _, block in blocks(PAGE, "sh") for words in commands(block)]


def out_of(command):
    return command[command.index("--out") + 1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    write_files(folder)
    (folder / "models.toml").write_text(blocks(PAGE, "toml")[0][1], encoding="utf-8")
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
