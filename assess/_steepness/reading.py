"""Reading a life history, and reading back a steepness.csv."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from assess._bundled import data_path
from assess._steepness.life_history import LifeHistory, Parameters, Published, Scenario
from assess._steepness.prior import LOWEST, SteepnessPrior
from cpue._common.errors import InputError, check_choice, suggest
from cpue._common.toml_file import read_toml

_KEYS = {
    "parameters": Parameters.model_fields,
    "scenarios": Scenario.model_fields,
    "published": Published.model_fields,
}


def read_life_history(source: str | os.PathLike[str] | Mapping[str, Any] | None = None) -> LifeHistory:
    """The life history in a TOML file or a mapping of the same keys; Pacific saury's if there is none."""
    if isinstance(source, Mapping):
        name, content = "The life history", dict(source)
    else:
        path = data_path("steepness", "saury.toml") if source is None else Path(source).expanduser()
        name, content = f"'{path}'", read_toml(path, "life history")
    if content.get("format", 1) != 1:
        raise InputError(
            f"{name} has format {content['format']!r}, and this version reads 1. Upgrade cpuekit."
        )
    try:
        return LifeHistory.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{name} cannot be used. {explain(error)}") from None


def explain(error: ValidationError) -> str:
    """Each fault in a sentence, with the key as the file spells it."""
    sentences = []
    for fault in error.errors():
        if fault["type"] == "too_short" and fault["input"]:
            continue  # the list is short only because its entries failed
        place = fault["loc"]
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
        if fault["type"] == "missing":
            sentences.append(f"Add {key}.")
        elif fault["type"] == "extra_forbidden":
            known = _KEYS[str(place[0])] if len(place) > 1 else LifeHistory.model_fields
            sentences.append(f"Unknown key {key}. {suggest(str(place[-1]), known)}")
        elif fault["type"] == "value_error":
            sentences.append(f"{f'In {key}: ' if key else ''}{fault['ctx']['error']}")
        else:
            demand = fault["msg"].replace("Input should", "it should")
            hint = " (it is for a day: divide an annual rate by 365)" if place[-1] == "growth_rate" else ""
            sentences.append(f"{key} is {fault['input']!r:.60}, but {demand}{hint}.")
    return " ".join(sentences)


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
