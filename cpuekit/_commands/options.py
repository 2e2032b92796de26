"""Options that several commands share, so that each is spelt and described once."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


_OUT = option("DIR", "The folder for the results.")

Out = Annotated[Path, _OUT]
OptionalOut = Annotated[Path | None, _OUT]  # for a command that can also print or write a template instead
Seed = Annotated[int, option("N", "The same seed gives the same results.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write the tables alone.")]
Workers = Annotated[int | None, option("N", "Processes to work in. [default: every core]")]
Scheduler = Annotated[str | None, option("ADDRESS", "A running Dask scheduler to send the fits to.")]
