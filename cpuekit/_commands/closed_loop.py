"""`cpuekit closed-loop`."""

from typing import Annotated

from cpuekit._commands import assessment_options as assessment
from cpuekit._commands import options
from cpuekit._commands.options import option
from cpuekit._commands.running import checked_out, finish, options_for


def command(
    truth: Annotated[
        str,
        option(
            "NAME|DIR",
            "An example (production, two-age, seasonal), an assessment's folder, or a stock.json.",
        ),
    ] = "production",
    out: options.OptionalOut = None,
    template: assessment.Template = None,
    rules: Annotated[
        str, option("A,B", "The control rules.")
    ] = "constant-catch, constant-f, hockey-stick, dynamic-b0",
    regimes: Annotated[str, option("A,B", "The regimes of recruitment.")] = "steady, autocorrelated, low",
    steepness: Annotated[
        str | None,
        option("H,H", "The true values. [default: the stock's own and two lower]"),
    ] = None,
    fraction: Annotated[
        float, option("X", "The share of FMSY to take, or of MSY for a constant catch.")
    ] = 0.75,
    limit: Annotated[float, option("X", "B/BMSY at which a hockey stick closes the fishery.")] = 0.5,
    target: Annotated[float, option("X", "B/BMSY at which it reaches its full F.")] = 1.0,
    max_f: Annotated[float, option("X", "The most F/FMSY that the fleet can exert.")] = 2.0,
    index_sd: Annotated[str, option("X,X", "The log error of each index.")] = "0.25",
    hyperstability: Annotated[str, option("X,X", "The power of biomass in each index.")] = "0.8",
    process_sd: Annotated[float | None, option("X", "The process error. [default: the stock's own]")] = None,
    start: Annotated[
        float | None,
        option("X", "The first B/BMSY. [default: an assessment's last, or 1]"),
    ] = None,
    years: Annotated[int, option("N", "The length of each run.")] = 30,
    replicates: Annotated[int, option("N", "Replicates of each run.")] = 200,
    seed: options.Seed = 1,
    no_report: options.NoReport = False,
) -> None:
    """Try control rules against a simulated stock."""
    given = dict(locals())
    from simulate._closed_loop.api import closed_loop, write_template

    if template is not None:
        write_template(truth, template)
        print(f"The stock is in {template / 'stock.json'}")
        return
    folder = checked_out(out)
    result = closed_loop(truth, **options_for(closed_loop, given))
    result.write(folder, report=not no_report)
    finish(result, folder)
