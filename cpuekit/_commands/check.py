"""`cpuekit check`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpuekit._commands.logbook_options import with_logbook

if TYPE_CHECKING:
    from cpue.logbook import Logbook


@with_logbook
def command(
    logbook: "Logbook",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write every dropped and suspicious line here.")
    ] = None,
) -> None:
    """Show what was read from a logbook, what was dropped and why."""
    from cpuekit._check import check

    result = check(logbook)
    encoding = sys.stdout.encoding or "utf-8"  # a console's code page may lack some of the names
    print(repr(result).encode(encoding, errors="replace").decode(encoding))
    if out is not None:
        result.write(out)
