"""Options that the assessment commands share."""

from pathlib import Path
from typing import Annotated

from cpuekit._commands.options import option

Indices = Annotated[
    list[str] | None, option("[NAME=]FILE", "An index.csv, or a table of series. May be repeated.")
]
Errors = Annotated[Path | None, option("FILE", "Standard errors of the log series of one table.")]
Peels = Annotated[int, option("N", "Retrospective peels, with hindcasts.")]
Encoding = Annotated[
    str | None, option("NAME", "Code page of the files, such as cp932, if it is not detected.")
]
Decimal = Annotated[str | None, option("point|comma", "The decimal mark, if 1,234 could be read either way.")]
Template = Annotated[Path | None, option("DIR", "Write the simulated example's input files there, and stop.")]
Model = Annotated[Path | None, option("FILE", "The model's settings in TOML. [default: saury's]")]
Steepness = Annotated[
    str | None, option("VALUE", "A number, 'estimate', or a steepness.csv whose median is used.")
]
SteepnessPrior = Annotated[
    Path | None, option("FILE", "Estimate steepness, with a steepness.csv as its prior.")
]
SteepnessScenario = Annotated[str | None, option("NAME", "The row of that file. [default: the first]")]


def named_indices(index: list[str] | None) -> list[str | dict[str, str]] | None:
    return [_named(text) for text in index] if index else None


def _named(text: str) -> str | dict[str, str]:
    """NAME=FILE as a mapping, unless the whole is the path of a file."""
    name, _, path = text.partition("=")
    return {name: path} if name and path and not Path(text.partition("#")[0]).exists() else text
