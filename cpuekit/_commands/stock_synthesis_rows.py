"""`cpuekit stock-synthesis-rows`."""

from typing import Annotated

import typer

from cpuekit._commands import assessment_options as assessment
from cpuekit._commands.options import option


def command(
    index: Annotated[
        list[str], typer.Argument(metavar="INDEX...", help="An index.csv, or a table of series.")
    ],
    fleet: Annotated[list[int], option("N", "The fleet number. Repeat it for each series.")],
    month: Annotated[list[float], option("X", "From 1 to 12.99: one for all series, or one each.")],
    se: assessment.Errors = None,
    least_se: Annotated[float, option("X", "A floor on the log standard errors.")] = 0.0,
    encoding: assessment.Encoding = None,
    decimal: assessment.Decimal = None,
) -> None:
    """Print indices for a Stock Synthesis data file."""
    from assess._age.export import stock_synthesis_rows

    rows = stock_synthesis_rows(
        assessment.named_indices(index),
        fleet=fleet,
        month=month,
        se=se,
        least_se=least_se,
        encoding=encoding,
        decimal=decimal,
    )
    print(rows, end="")
