"""What each command does with its options. Slow imports are inside the functions, so that --help is quick."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import cpuekit
from cpue._common.errors import InputError
from cpue._common.options import declared
from cpue._options.reading import ReadingOptions
from cpuekit._commands import Command, imported

NOT_CONVERGED = 3

log = logging.getLogger("cpuekit")


def analyse(command: Command, given: dict[str, Any]) -> None:
    if given.pop("print_case", False):
        return _print_case(given.get("case", []))
    if "template" in given:
        return _write_template(command.name, given)
    out, report = _checked_out(given.pop("out", None)), not given.pop("no_report", False)
    writing = {name: given.pop(name) for name in declared(*command.writing) if name in given}
    if "figures" in writing:
        imported("cpue._common.result:check_figures")(writing["figures"], report)
    if command.name == "standardize":
        imported("cpue._report.choices:Choices")(**writing)  # check these options before the fit
    if command.reading:
        given = _with_logbook(given)
    for name in given.keys() & {"index", "lengths"}:
        given[name] = [_named(text) for text in given[name]]
    if command.name == "simulate":
        given["checkpoint"] = out
    result = _resumable(command.function, given) if "checkpoint" in given else command.function(**given)
    result.write(out, report, **writing)
    _finish(result, out)
    return None


def check(given: dict[str, Any]) -> None:
    out = _checked_out(given.pop("out")) if "out" in given else None
    sources = given.pop("logbook")
    result = cpuekit.check(sources, **_single_values(given))
    print(result)
    if out is not None:
        result.write(out)


def demo(given: dict[str, Any]) -> None:
    from cpuekit._demo import run_demo

    out, report = Path(given.get("out", "cpuekit-demo")), not given.get("no_report")
    result = run_demo(out, seed=given.get("seed", 1), report=report)
    print("\n\n".join(result.finding))
    log.info(f"Open {out / 'report.html'}" if report else f"Results are in {out}")
    if not result.converged:
        raise click.exceptions.Exit(NOT_CONVERGED)


def stock_synthesis_rows(given: dict[str, Any]) -> None:
    print(cpuekit.stock_synthesis_rows([_named(text) for text in given.pop("index")], **given), end="")


def run(given: dict[str, Any]) -> None:
    result = cpuekit.run_study(report=not given.pop("no_report", False), **given)
    if given.get("dry_run"):
        print(result)
    else:
        _finish(result, result.out)


def _checked_out(out: str | None) -> Path:
    """Refuse a missing or unwritable --out before the work."""
    from cpue._common.folder import check_out

    if out is None:
        raise InputError("There is no folder for the results. Give one with --out DIR.")
    check_out(out)
    return Path(out)


def _single_values(given: dict[str, Any]) -> dict[str, Any]:
    return {name: own[0] if isinstance(own, list) and len(own) == 1 else own for name, own in given.items()}


def _with_logbook(given: dict[str, Any]) -> dict[str, Any]:
    sources = given.pop("logbook")
    given = _single_values(given)
    reading = {name: given.pop(name) for name in declared(ReadingOptions) if name in given}
    return given | {"logbook": cpuekit.read_logbook(sources, **reading)}


def _named(text: str) -> str | dict[str, str]:
    """NAME=FILE as a mapping, unless the whole is the path of a file."""
    name, _, path = text.partition("=")
    return {name: path} if name and path and not Path(text.partition("#")[0]).exists() else text


def _resumable(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    try:
        return function(**given)
    except KeyboardInterrupt:
        log.info("Interrupted. Run the same command to resume.")
        raise


def _print_case(cases: list[str]) -> None:
    from assess._production.cases import case_text

    if len(cases) != 1:
        raise InputError("--print-case prints one case. Name it, as in --case taipei-2019-base2.")
    print(case_text(cases[0]), end="")


def _write_template(name: str, given: dict[str, Any]) -> None:
    folder = Path(given["template"])
    if name == "closed-loop":
        imported("simulate._closed_loop.api:write_template")(given.get("truth", "production"), folder)
        print(f"The stock is in {folder / 'stock.json'}")
    else:
        imported("assess._age.templates:write_template")(name, folder)
        print(f"The model file and the simulated tables are in {folder}")


def _finish(result: Any, out: Path) -> None:
    """Show a result that has been written, and exit with status 3 if it failed a convergence check."""
    print(result)
    log.info(f"Results are in {out}")
    if not result.converged:
        raise click.exceptions.Exit(NOT_CONVERGED)
