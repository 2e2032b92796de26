"""Running one step through the public API, and what each command gives the report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cpue._common.page import Section
from cpue._common.result import Result
from cpue._logbook.confidentiality import Confidentiality
from cpue._logbook.logbook import Logbook, read_logbook
from cpuekit._study.inputs import Job
from cpuekit._study.keys import function_of, takes

Page = tuple[str, Sequence[str], Sequence[Section]]  # title, finding and sections


@dataclass(frozen=True)
class Output:
    """`rule` is what may be shown of the logbook, for the commands that read one."""

    write_tables: Callable[[Path], None]
    draw: Callable[[], Page]
    simulated: bool = False
    rule: Confidentiality | None = None


def logbook_of(job: Job) -> Logbook:
    reading = job.stage("read")
    return read_logbook(reading.pop("logbook"), **reading)


def run_job(job: Job, **machine: Any) -> tuple[Any, Output]:
    """`machine` holds options that belong to this run rather than to the study, for the commands that take them."""
    command, options = job.step.command, job.stage("fit")
    if "logbook" in job.options:
        options["logbook"] = logbook_of(job)
    options |= {name: value for name, value in machine.items() if takes(command, name)}
    result = function_of(command)(**options)
    return result, _OUTPUTS[command](result, **job.stage("write"))


def _standardization(result: Any, **writing: Any) -> Output:
    from cpue._report import finding as words
    from cpue._report.choices import Choices
    from cpue._standardize.files import write_into

    analysis, choices = result._analysis, Choices(report=False, **writing)
    rule = Confidentiality(analysis.logbook, choices.confidential)

    def draw() -> Page:
        from cpue._report.standardization import sharing_note, standardization_sections

        finding = [*words.standardization_finding(analysis, rule.on), sharing_note(rule)]
        return words.standardization_title(analysis), finding, standardization_sections(analysis, choices)

    return Output(
        lambda folder: write_into(result, folder, choices), draw, words.is_simulated(analysis), rule
    )


def _comparison(result: Any, confidential: bool = False) -> Output:
    from cpue._report.finding import is_simulated

    study = result._study
    rule = Confidentiality(study.first.logbook, confidential)

    def draw() -> Page:
        from cpue._report.comparison import TITLE, comparison_finding, comparison_sections
        from cpue._report.standardization import sharing_note

        finding = [*comparison_finding(study), sharing_note(rule)]
        return TITLE, finding, comparison_sections(study, confidential)

    return Output(
        lambda folder: result._write_tables(folder, confidential), draw, is_simulated(study.first), rule
    )


def _plain(result: Result) -> Output:
    return Output(
        result._write_tables, lambda: (result._title, result._finding, result._sections()), result._simulated
    )


def _simulation(result: Any, logbooks: bool = False) -> Output:
    def write(folder: Path) -> None:
        result._write_tables(folder)
        if logbooks:
            result._write_logbooks(folder / "logbooks")

    return replace(_plain(result), write_tables=write)


_OUTPUTS: dict[str, Callable[..., Output]] = {
    "standardize": _standardization,
    "compare": _comparison,
    "assess": _plain,
    "two-age": _plain,
    "seasonal": _plain,
    "simulate": _simulation,
    "steepness": _plain,
    "closed-loop": _plain,
}
