"""`cpuekit seasonal`."""

from pathlib import Path
from typing import Annotated

from cpuekit._commands import assessment_options as assessment
from cpuekit._commands import options
from cpuekit._commands.options import option
from cpuekit._commands.running import checked_out, finish, options_for


def command(
    catch: Annotated[Path | None, option("FILE", "Weight caught: year, season, fleet, catch.")] = None,
    index: assessment.Indices = None,
    se: assessment.Errors = None,
    model: assessment.Model = None,
    lengths: Annotated[
        Path | None, option("FILE", "Samples: year, season, fleet, size and the bins.")
    ] = None,
    bootstraps: Annotated[int, option("N", "Refits for the projections; 0 is quicker.")] = 100,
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
    """Assess a stock by season, age and length.

    With no data it runs a simulated example.
    """
    given = {**locals(), "index": assessment.named_indices(index)}
    from assess._age.api import seasonal, write_template

    if template is not None:
        write_template("seasonal", template)
        print(f"The model file and the simulated tables are in {template}")
        return
    folder = checked_out(out)
    result = seasonal(**options_for(seasonal, given))
    result.write(folder, report=not no_report)
    finish(result, folder)
