"""`cpuekit steepness`."""

import logging
from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    life_history: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A species' life history in TOML. [default: saury's]")
    ] = None,
    early_mortality: Annotated[
        str, typer.Option(metavar="CURVE", help="Mortality from egg to recruit: mcgurk or mccoy-gillooly.")
    ] = "mcgurk",
    natural_mortality: Annotated[
        str | None,
        typer.Option(metavar="M", help="Annual rates by age (2.04,1.57), or gislason or charnov."),
    ] = None,
    populations: Annotated[
        int, typer.Option(metavar="N", help="Populations simulated in each scenario.")
    ] = 500,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")] = 0,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the tables alone.")] = False,
) -> None:
    """Stock-recruitment steepness from life history."""
    from cpuekit._output import check_out
    from cpuekit._steepness import steepness

    check_out(out)
    result = steepness(
        life_history,
        early_mortality=early_mortality,
        natural_mortality=natural_mortality,
        populations=populations,
        seed=seed,
    )
    result.write(out, report=not no_report)
    print(result)
    logging.getLogger("cpuekit").info(f"Results are in {out}")
