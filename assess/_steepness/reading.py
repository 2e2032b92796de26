"""Reading a life history, and reading back a steepness.csv."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from assess._bundled import data_path
from assess._steepness.life_history import LifeHistory
from assess._steepness.prior import LOWEST, SteepnessPrior
from cpue._common.errors import InputError, check_choice
from cpue._common.toml_file import read_toml, validated


def read_life_history(source: str | os.PathLike[str] | Mapping[str, Any] | None = None) -> LifeHistory:
    """The life history in a TOML file or a mapping of the same keys; Pacific saury's if there is none."""
    if isinstance(source, Mapping):
        name, content = "the life history", dict(source)
    else:
        path = data_path("steepness", "saury.toml") if source is None else Path(source).expanduser()
        name, content = f"'{path}'", read_toml(path, "life history")
    return validated(LifeHistory, content, name)


def read_steepness(
    source: str | os.PathLike[str] | pd.DataFrame, scenario: str | None = None
) -> SteepnessPrior:
    """One scenario of a steepness.csv, by default its first."""
    from cpue._common.tables.table import read_table

    table = read_table(source, wanted=[["scenario"], ["median"]])
    names = [str(name) for name in table.text(table.require("scenario"))]
    chosen = names[0] if scenario is None else str(scenario)
    check_choice(f"scenario of {table.source},", chosen, names)
    row = names.index(chosen)
    prior = SteepnessPrior(*(float(table.numbers(table.require(n))[row]) for n in ("mean", "median", "cv")))
    if not (LOWEST < prior.mean < 1 and LOWEST < prior.median <= 1 and prior.cv >= 0 and prior.a > 0):
        raise InputError(
            f"Scenario {chosen} of {table.source} has mean {prior.mean}, median {prior.median} and CV "
            f"{prior.cv}, which no distribution from 0.2 to 1 has. Choose another, or correct the row."
        )
    return prior
