"""`cpuekit run`."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.", show_default=False)],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="The folder for the results. [default: STUDY-results beside the file]"
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the study, say what would run, and stop.")
    ] = False,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Processes for compare and simulate. [default: every core]"),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For the steps that set none.")] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the tables alone.")] = False,
) -> None:
    """Run a study's steps, redoing only what changed."""
    from cpuekit._study.api import run_study

    result = run_study(study, out=out, dry_run=dry_run, report=not no_report, seed=seed, workers=workers)
    encoding = sys.stdout.encoding or "utf-8"  # another member's title may not be in this terminal's alphabet
    print(str(result).encode(encoding, "replace").decode(encoding))
    if not dry_run:
        logging.getLogger("cpuekit").info(f"Results are in {result.out}")
        if not result.converged:
            raise typer.Exit(3)
