"""`cpuekit closed-loop`."""

from typing import Annotated

import typer

from cpuekit._commands import age_options as options


def command(
    truth: Annotated[
        str,
        typer.Option(
            metavar="NAME|DIR",
            help="An example (production, two-age, seasonal), an assessment's folder, or a stock.json.",
        ),
    ] = "production",
    out: options.Out = None,
    template: options.Template = None,
    rules: Annotated[
        str, typer.Option(metavar="A,B", help="The control rules.")
    ] = "constant-catch, constant-f, hockey-stick, dynamic-b0",
    regimes: Annotated[
        str, typer.Option(metavar="A,B", help="Of recruitment.")
    ] = "steady, autocorrelated, low",
    steepness: Annotated[
        str | None,
        typer.Option(metavar="H,H", help="The true values; by default the stock's own and two lower."),
    ] = None,
    fraction: Annotated[
        float, typer.Option(metavar="X", help="Of FMSY, or of MSY for a constant catch.")
    ] = 0.75,
    limit: Annotated[
        float, typer.Option(metavar="X", help="B/BMSY at which a hockey stick closes the fishery.")
    ] = 0.5,
    target: Annotated[float, typer.Option(metavar="X", help="B/BMSY at which it reaches its full F.")] = 1.0,
    max_f: Annotated[
        float, typer.Option(metavar="X", help="The most F/FMSY that the fleet can exert.")
    ] = 2.0,
    index_sd: Annotated[str, typer.Option(metavar="X,X", help="The log error of each index.")] = "0.25",
    hyperstability: Annotated[
        str, typer.Option(metavar="X,X", help="The power of biomass in each index.")
    ] = "0.8",
    process_sd: Annotated[float | None, typer.Option(metavar="X", help="Instead of the stock's own.")] = None,
    start: Annotated[
        float | None,
        typer.Option(metavar="X", help="The first B/BMSY; by default an assessment's last, or 1."),
    ] = None,
    years: Annotated[int, typer.Option(metavar="N", help="The length of each run.")] = 30,
    replicates: Annotated[int, typer.Option(metavar="N", help="Of each run.")] = 200,
    seed: options.Seed = 1,
    no_report: options.NoReport = False,
) -> None:
    """Try control rules against a simulated stock."""
    from cpuekit._closed_loop import closed_loop, write_template

    if template is not None:
        write_template(truth, template)
        print(f"The stock is in {template / 'stock.json'}")
        return
    folder = options.checked_out(out)
    result = closed_loop(
        truth,
        rules=rules,
        regimes=regimes,
        steepness=steepness,
        fraction=fraction,
        limit=limit,
        target=target,
        max_f=max_f,
        index_sd=index_sd,
        hyperstability=hyperstability,
        process_sd=process_sd,
        start=start,
        years=years,
        replicates=replicates,
        seed=seed,
    )
    options.finish(result, folder, no_report)
