"""The `cpuekit` command."""

import gc
import io
import logging
import sys
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import click

from assess._options import StockSynthesisOptions
from cpue._common.allocator import keep_freed_memory
from cpue._common.errors import InputError
from cpue._common.options import REQUIRED, Machine, Option, declared, option, same_as, seed_option, topic
from cpue._common.spelling import called_from
from cpue._common.version import __version__
from cpue._options.reading import ReadingOptions
from cpuekit import _actions as actions
from cpuekit._commands import ANALYSES
from cpuekit._compilation_cache import keep_compiled_code
from cpuekit._flags import Command, Commands

_writing = topic("Writing")
_running = topic("Running")


@dataclass(frozen=True, kw_only=True)
class _CommandLineOnly:
    logbook: str = option(
        REQUIRED,
        "LOGBOOK",
        "CSV, workbook, Parquet, an R file or an archive; FILE#NAME picks a sheet or an object. Several files "
        "are combined. Give a reading option once for all of them, or once for each.",
        topic="Input",
        repeats=True,
    )
    study: str = option(REQUIRED, "STUDY.toml", "The study file.", topic="Input")
    out: str | None = _writing(None, "DIR", "The folder for the results.")
    no_report: bool = _writing(False, "", "Write only the tables, and no report.")
    template: str | None = _writing(
        None, "DIR", "Write the example's input files into this folder, and stop."
    )
    print_case: bool = _writing(False, "", "Print the case as TOML to edit, and stop.")
    dry_run: bool = _running(False, "", "Check the study, say what would run, and stop.")
    workers: int | None = same_as(Machine, "workers")
    seed: int = seed_option(1)


_INSTEAD_OF_A_FIT = {"assess": ["print_case"]} | {
    name: ["template"] for name in ("two-age", "seasonal", "closed-loop")
}


def _own(*names: str, **reworded: str) -> dict[str, Option]:
    options = declared(_CommandLineOnly)
    return {name: options[name] for name in names} | {
        name: replace(options[name], help=text, default=None) for name, text in reworded.items()
    }


def build_app() -> click.Group:
    app = Commands(help="From fishing logbooks to abundance indices, stock status and catch advice.")
    click.version_option(__version__, message="cpuekit %(version)s")(app)

    def add(*about: Any) -> None:
        app.add_command(Command(*about))

    options = _own("seed", "no_report", out="The folder for the results. By default cpuekit-demo.")
    add("demo", "Run a demonstration, from a simulated saury logbook to stock status.", options, actions.demo)
    options = _own("logbook", out="Also write the dropped and suspicious lines into this folder.") | declared(
        ReadingOptions
    )
    add("check", "Show what was read, what was dropped and why.", options, actions.check, "logbook")
    for name, command in ANALYSES.items():
        first = _own(
            *["logbook"] * bool(command.reading), "out", "no_report", *_INSTEAD_OF_A_FIT.get(name, ())
        )
        options = first | declared(*command.writing, *command.fitting, *command.reading)
        add(name, command.summary, options, partial(actions.analyse, command), "logbook")
    summary = "Print indices for a Stock Synthesis data file."
    add(
        "stock-synthesis-rows",
        summary,
        declared(StockSynthesisOptions),
        actions.stock_synthesis_rows,
        "index",
    )
    options = _own(
        *("study", "dry_run", "workers", "no_report"),
        out="The folder for the results. By default STUDY-results, beside the study file.",
        seed="The seed for the steps that do not set their own.",
    )
    add("run", "Run the steps of a study file that are new or have changed.", options, actions.run, "study")
    return app


def _write_utf8() -> None:
    """Windows would write redirected output in its legacy code page, which our own readers refuse."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")


def main() -> None:
    gc.set_threshold(500_000)  # garbage collection during the imports would take a tenth of a second
    _write_utf8()
    keep_freed_memory()
    keep_compiled_code(sys.argv[1:])
    log = logging.getLogger("cpuekit")
    log.addHandler(logging.StreamHandler(sys.stderr))
    log.setLevel(logging.INFO)
    try:
        with called_from("command"):
            build_app()()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # so that the exit skips garbage collection
