"""The age models' settings from TOML, and steepness from the table that `cpuekit steepness` writes."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from assess._age.recruitment import Steepness
from assess._age.seasonal.spec import SeasonalModel
from assess._bundled import data_path
from assess._steepness.reading import read_steepness
from cpue._common.errors import InputError
from cpue._common.tables.options import Source
from cpue._common.toml_file import TomlTable, read_toml, validated

Model = TypeVar("Model", bound=TomlTable)
ModelSource = str | os.PathLike[str] | Mapping[str, Any]

TWO_AGE_MODEL = data_path("age", "two-age-saury.toml")
SEASONAL_MODEL = data_path("age", "seasonal-saury.toml")


def read_model(kind: type[Model], source: ModelSource) -> Model:
    """Settings from a TOML file or from a mapping of the same shape."""
    name = "the model" if isinstance(source, Mapping) else str(source)
    settings = source if isinstance(source, Mapping) else read_toml(Path(source), "model file")
    return validated(kind, settings, name, "--template writes a valid file.")


def saury_seasonal_model() -> SeasonalModel:
    return read_model(SeasonalModel, SEASONAL_MODEL)


def choose_steepness(
    setting: float | str, fixed: float | Source | None, prior: Source | None, scenario: str | None
) -> Steepness:
    """The model's own `setting`, unless a number, "estimate" or a table is given as `fixed`, or a `prior`."""
    if fixed is not None and prior is not None:
        raise InputError(
            "Steepness cannot be both fixed and given a prior. Drop --steepness or --steepness-prior."
        )
    if prior is not None:
        beta = read_steepness(prior, scenario)
        return Steepness.prior(beta.a, beta.b) if beta.cv > 0 else Steepness(beta.mean)
    chosen: Any = setting if fixed is None else fixed
    try:
        value = chosen if isinstance(chosen, str) and chosen == "estimate" else float(chosen)
    except (TypeError, ValueError):
        return Steepness(read_steepness(chosen, scenario).median)
    if scenario is not None:
        raise InputError("--steepness-scenario needs a steepness.csv as --steepness or --steepness-prior.")
    return Steepness.of(value)
