"""Options that the age models' commands share."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from cpue.errors import InputError

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the results.")]
Template = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Write the simulated example's input files there, and stop."),
]
Indices = Annotated[
    list[str] | None,
    typer.Option(metavar="[NAME=]FILE", help="An index.csv, or a table of series. May be repeated."),
]
Errors = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Standard errors of the log series of one table.")
]
Model = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The model's settings, as TOML; saury's by default.")
]
Steepness = Annotated[
    str | None,
    typer.Option(metavar="VALUE", help="A number, 'estimate', or a steepness.csv whose median is used."),
]
SteepnessPrior = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Estimate steepness, with a steepness.csv as its prior.")
]
SteepnessScenario = Annotated[
    str | None, typer.Option(metavar="NAME", help="The row of that file; by default the first.")
]
Peels = Annotated[int, typer.Option(metavar="N", help="Retrospective peels, with hindcasts.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of the files, if it cannot be told.")]
Decimal = Annotated[str | None, typer.Option(metavar="MARK", help="Of the files, if it cannot be told.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write the tables alone.")]


def named_indices(index: list[str] | None) -> list[Any] | None:
    from cpuekit._commands.assess import _named

    return [_named(text) for text in index] if index else None


def checked_out(out: Path | None) -> Path:
    from cpuekit._output import check_out

    if out is None:
        raise InputError("There is no folder for the results. Give one with --out DIR.")
    check_out(out)
    return out


def finish(result: Any, out: Path, no_report: bool) -> None:
    result.write(out, report=not no_report)
    print(result)
    logging.getLogger("cpuekit").info(f"Results are in {out}")
    if not getattr(result, "converged", True):
        raise typer.Exit(3)
