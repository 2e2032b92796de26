"""`cpuekit steepness`."""

from pathlib import Path
from typing import Annotated

from cpuekit._commands import options
from cpuekit._commands.options import option
from cpuekit._commands.running import checked_out, finish, options_for


def command(
    out: options.Out,
    life_history: Annotated[
        Path | None, option("FILE", "A species' life history in TOML. [default: saury's]")
    ] = None,
    early_mortality: Annotated[
        str, option("CURVE", "Mortality from egg to recruit: mcgurk or mccoy-gillooly.")
    ] = "mcgurk",
    natural_mortality: Annotated[
        str | None,
        option("M", "Annual rates by age (2.04,1.57), or gislason or charnov."),
    ] = None,
    populations: Annotated[int, option("N", "Populations simulated in each scenario.")] = 500,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
) -> None:
    """Estimate steepness from life history."""
    given = dict(locals())
    from assess._steepness.api import steepness

    checked_out(out)
    result = steepness(life_history, **options_for(steepness, given))
    result.write(out, report=not no_report)
    finish(result, out)
