"""`cpuekit two-age`."""

from pathlib import Path
from typing import Annotated

import typer

from cpuekit._commands import age_options as options


def command(
    catch: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Numbers caught: year, age0, age1.")
    ] = None,
    index: options.Indices = None,
    se: options.Errors = None,
    model: options.Model = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="One of the paper's, 1-1 to 1-4 or 2-1 to 2-12.")
    ] = None,
    all_scenarios: Annotated[
        bool, typer.Option("--all-scenarios", help="Also fit all sixteen, side by side.")
    ] = False,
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
    """Assess a stock of two ages from catch at age.

    With no data it runs a simulated example.
    """
    from cpuekit._age import two_age, write_template

    if template is not None:
        write_template("two-age", template)
        print(f"The model file and the simulated tables are in {template}")
        return
    folder = options.checked_out(out)
    result = two_age(
        catch=catch,
        index=options.named_indices(index),
        se=se,
        model=model,
        scenario=scenario,
        all_scenarios=all_scenarios,
        steepness=steepness,
        steepness_prior=steepness_prior,
        steepness_scenario=steepness_scenario,
        peels=peels,
        seed=seed,
        encoding=encoding,
        decimal=decimal,
    )
    options.finish(result, folder, no_report)
