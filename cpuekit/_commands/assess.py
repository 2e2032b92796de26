"""`cpuekit assess`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from cpue.errors import InputError


def command(
    catch: Annotated[Path | None, typer.Option(metavar="FILE", help="Catch by year.")] = None,
    index: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]FILE", help="An index.csv, or a table of series. May be repeated."),
    ] = None,
    se: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Standard errors of the log series of one table.")
    ] = None,
    case: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|FILE",
            help="A TOML file, or taipei-2019, china-2019, japan-2021 or one of their cases, such as "
            "taipei-2019-base2 or china-2019-sensitivity1. Repeat it for an ensemble.",
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the results.")] = None,
    print_case: Annotated[
        bool, typer.Option("--print-case", help="Print the case as TOML to edit, and stop.")
    ] = False,
    peels: Annotated[int, typer.Option(metavar="N", help="Retrospective peels, with hindcasts.")] = 0,
    leave_one_out: Annotated[
        bool, typer.Option("--leave-one-out", help="Refit without each index in turn.")
    ] = False,
    draws: Annotated[int, typer.Option(metavar="N", help="Draws for each of four chains.")] = 5000,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same results.")] = 1,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the files, if it cannot be told.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="Of the files, if it cannot be told.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the tables alone.")] = False,
) -> None:
    """Stock status and catch advice from a production model."""
    if print_case:
        from assess.cases import case_text

        if len(case or []) != 1:
            raise InputError("--print-case prints one case. Name it, as in --case taipei-2019-base2.")
        print(case_text((case or [])[0]), end="")
        return
    if out is None:
        raise InputError("There is no folder for the results. Give one with --out DIR.")

    from cpuekit._assess import assess
    from cpuekit._output import check_out

    check_out(out)
    result = assess(
        catch=catch,
        index=[_named(text) for text in index or []],
        se=se,
        case=case,
        peels=peels,
        leave_one_out=leave_one_out,
        draws=draws,
        seed=seed,
        encoding=encoding,
        decimal=decimal,
    )
    result.write(out, report=not no_report)
    print(result)
    logging.getLogger("cpuekit").info(f"Results are in {out}")
    if not result.converged:
        raise typer.Exit(3)


def _named(text: str) -> str | dict[str, str]:
    """NAME=FILE as a mapping, unless the whole is the path of a file."""
    name, _, path = text.partition("=")
    return {name: path} if name and path and not Path(text.partition("#")[0]).exists() else text
