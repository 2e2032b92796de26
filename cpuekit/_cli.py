"""The `cpuekit` command."""

import gc
import importlib
import logging
import sys
from typing import Annotated

import typer

from cpue._common.errors import InputError
from cpue._common.version import __version__

COMMANDS: list[str] = [
    "demo",
    "check",
    "standardize",
    "compare",
    "assess",
    "simulate",
    "steepness",
    "two-age",
    "seasonal",
    "closed-loop",
    "stock-synthesis-rows",
    "run",
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cpuekit {__version__}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Typer takes the options before the command's name from this signature."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="From fishing logbooks to abundance indices, stock status and catch advice.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_global_options)
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"cpuekit._commands.{name.replace('-', '_')}").command)
    return app


def main() -> None:
    gc.set_threshold(100_000)  # importing the libraries would set off a tenth of a second of idle collections
    handler = logging.StreamHandler(sys.stderr)
    log = logging.getLogger("cpuekit")
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        build_app()()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # and so would the exit
