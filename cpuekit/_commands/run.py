"""`cpuekit run`."""

from pathlib import Path
from typing import Annotated

import typer

from cpuekit._commands import options
from cpuekit._commands.options import option
from cpuekit._commands.running import finish, show


def command(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.", show_default=False)],
    out: Annotated[
        Path | None,
        option("DIR", "The folder for the results. [default: STUDY-results beside the file]"),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the study, say what would run, and stop.")
    ] = False,
    workers: options.Workers = None,
    seed: Annotated[int | None, option("N", "The seed of the steps that set none.")] = None,
    no_report: options.NoReport = False,
) -> None:
    """Run a study's steps, redoing only what changed."""
    from cpuekit._study.api import run_study

    result = run_study(study, out=out, dry_run=dry_run, report=not no_report, seed=seed, workers=workers)
    if dry_run:
        show(result)
    else:
        finish(result, result.out)
