"""`cpuekit check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cpuekit._commands.logbook_options import with_logbook
from cpuekit._commands.options import option
from cpuekit._commands.running import show

if TYPE_CHECKING:
    from cpue._logbook.logbook import Logbook


@with_logbook
def command(
    logbook: "Logbook",
    out: Annotated[Path | None, option("DIR", "Also write every dropped and suspicious line here.")] = None,
) -> None:
    """Show what was read, what was dropped and why."""
    from cpue._check.api import check

    result = check(logbook)
    show(result)
    if out is not None:
        result.write(out)
