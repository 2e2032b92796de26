"""`cpuekit two-age`."""

from pathlib import Path
from typing import Annotated

import typer

from cpuekit._commands import assessment_options as assessment
from cpuekit._commands import options
from cpuekit._commands.options import option
from cpuekit._commands.running import checked_out, finish, options_for


def command(
    catch: Annotated[Path | None, option("FILE", "Numbers caught: year, age0, age1.")] = None,
    index: assessment.Indices = None,
    se: assessment.Errors = None,
    model: assessment.Model = None,
    scenario: Annotated[str | None, option("NAME", "One of the paper's, 1-1 to 1-4 or 2-1 to 2-12.")] = None,
    all_scenarios: Annotated[
        bool, typer.Option("--all-scenarios", help="Also fit all sixteen, side by side.")
    ] = False,
    out: options.OptionalOut = None,
    template: assessment.Template = None,
    steepness: assessment.Steepness = None,
    steepness_prior: assessment.SteepnessPrior = None,
    steepness_scenario: assessment.SteepnessScenario = None,
    peels: assessment.Peels = 0,
    seed: options.Seed = 1,
    encoding: assessment.Encoding = None,
    decimal: assessment.Decimal = None,
    no_report: options.NoReport = False,
) -> None:
    """Assess a stock of two ages from catch at age.

    With no data it runs a simulated example.
    """
    given = {**locals(), "index": assessment.named_indices(index)}
    from assess._age.api import two_age, write_template

    if template is not None:
        write_template("two-age", template)
        print(f"The model file and the simulated tables are in {template}")
        return
    folder = checked_out(out)
    result = two_age(**options_for(two_age, given))
    result.write(folder, report=not no_report)
    finish(result, folder)
