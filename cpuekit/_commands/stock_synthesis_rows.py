"""`cpuekit stock-synthesis-rows`."""

from typing import Annotated

import typer

from cpuekit._commands import age_options as options


def command(
    index: Annotated[
        list[str], typer.Argument(metavar="INDEX...", help="An index.csv, or a table of series.")
    ],
    fleet: Annotated[
        list[int], typer.Option(metavar="N", help="The fleet number. Repeat it for each series.")
    ],
    month: Annotated[
        list[float], typer.Option(metavar="X", help="From 1 to 12.99: one for all series, or one each.")
    ],
    se: options.Errors = None,
    least_se: Annotated[float, typer.Option(metavar="X", help="A floor on the log standard errors.")] = 0.0,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
) -> None:
    """Print indices as rows of a Stock Synthesis data file."""
    from cpuekit._age_export import stock_synthesis_rows

    rows = stock_synthesis_rows(
        options.named_indices(index),
        fleet=fleet,
        month=month,
        se=se,
        least_se=least_se,
        encoding=encoding,
        decimal=decimal,
    )
    print(rows, end="")
