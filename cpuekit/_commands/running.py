"""How every command begins and ends."""

import logging
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import typer

from cpue._common.errors import InputError

NOT_CONVERGED = 3


def checked_out(out: Path | None) -> Path:
    """Refuse a missing or unwritable --out before the work."""
    from cpue._common.folder import check_out

    if out is None:
        raise InputError("There is no folder for the results. Give one with --out DIR.")
    check_out(out)
    return out


def options_for(function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The function's keyword arguments, from a command's options of the same names."""
    return {name: given[name] for name in function.__kwdefaults__ or ()}


def show(result: object) -> None:
    """Print, even where the console's code page lacks some of the names or signs."""
    encoding = sys.stdout.encoding or "utf-8"
    print(str(result).encode(encoding, "replace").decode(encoding))


def finish(result: object, out: Path) -> None:
    """Show a result that has been written, and exit with status 3 if it failed a convergence check."""
    show(result)
    logging.getLogger("cpuekit").info(f"Results are in {out}")
    if not getattr(result, "converged", True):
        raise typer.Exit(NOT_CONVERGED)
