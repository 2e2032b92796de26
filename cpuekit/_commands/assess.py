"""`cpuekit assess`."""

from pathlib import Path
from typing import Annotated

import typer

from cpue._common.errors import InputError
from cpuekit._commands import assessment_options as assessment
from cpuekit._commands import options
from cpuekit._commands.options import option
from cpuekit._commands.running import checked_out, finish, options_for


def command(
    catch: Annotated[Path | None, option("FILE", "Catch by year.")] = None,
    index: assessment.Indices = None,
    se: assessment.Errors = None,
    case: Annotated[
        list[str] | None,
        option(
            "NAME|FILE",
            "A TOML file, or taipei-2019, china-2019, japan-2021 or one of their cases, such as "
            "taipei-2019-base2 or china-2019-sensitivity1. Repeat it for an ensemble.",
        ),
    ] = None,
    out: options.OptionalOut = None,
    print_case: Annotated[
        bool, typer.Option("--print-case", help="Print the case as TOML to edit, and stop.")
    ] = False,
    peels: assessment.Peels = 0,
    leave_one_out: Annotated[
        bool, typer.Option("--leave-one-out", help="Refit without each index in turn.")
    ] = False,
    draws: Annotated[int, option("N", "Draws for each of four chains.")] = 5000,
    seed: options.Seed = 1,
    encoding: assessment.Encoding = None,
    decimal: assessment.Decimal = None,
    no_report: options.NoReport = False,
) -> None:
    """Assess a stock with a production model."""
    given = {**locals(), "index": assessment.named_indices(index) or []}
    if print_case:
        from assess._production.cases import case_text

        if len(case or []) != 1:
            raise InputError("--print-case prints one case. Name it, as in --case taipei-2019-base2.")
        print(case_text((case or [])[0]), end="")
        return
    folder = checked_out(out)
    from assess._production.api import assess

    result = assess(**options_for(assess, given))
    result.write(folder, report=not no_report)
    finish(result, folder)
