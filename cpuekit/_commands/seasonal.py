"""`cpuekit seasonal`."""

from pathlib import Path
from typing import Annotated

import typer

from cpuekit._commands import age_options as options


def command(
    catch: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Weight caught: year, season, fleet, catch.")
    ] = None,
    index: options.Indices = None,
    se: options.Errors = None,
    model: options.Model = None,
    lengths: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Samples: year, season, fleet, size and the bins.")
    ] = None,
    bootstraps: Annotated[
        int, typer.Option(metavar="N", help="Refits for the projections; 0 is quicker.")
    ] = 100,
    out: options.Out = None,
    template: options.Template = None,
    steepness: options.Steepness = None,
    steepness_prior: options.SteepnessPrior = None,
    steepness_scenario: options.SteepnessScenario = None,
    peels: options.Peels = 0,
    seed: options.Seed = 1,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    no_report: options.NoReport = False,
) -> None:
    """Assess a stock by season, age and length.

    With no data it runs a simulated example.
    """
    from cpuekit._age import seasonal, write_template

    if template is not None:
        write_template("seasonal", template)
        print(f"The model file and the simulated tables are in {template}")
        return
    folder = options.checked_out(out)
    result = seasonal(
        catch=catch,
        index=options.named_indices(index),
        se=se,
        model=model,
        lengths=lengths,
        bootstraps=bootstraps,
        steepness=steepness,
        steepness_prior=steepness_prior,
        steepness_scenario=steepness_scenario,
        peels=peels,
        seed=seed,
        encoding=encoding,
        decimal=decimal,
    )
    options.finish(result, folder, no_report)
