"""The public `run_study`."""

import logging
import os
import shutil
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from cpue._common.errors import InputError, check_whole
from cpue._common.folder import check_out, result_folder
from cpue._common.formats import write_json
from cpue._common.index import Index
from cpue._common.public import public
from cpue._common.version import __version__
from cpuekit._study import record as records
from cpuekit._study.chapter import write_chapter
from cpuekit._study.commands import check_job, run_job
from cpuekit._study.file import Study, located, read_study
from cpuekit._study.inputs import Job, plan_jobs
from cpuekit._study.record import Record, digest_of, input_digests, read_record, reason_to_redo
from cpuekit._study.result import StudyResult

SUMMARY = "study.json"
_RESUME = ".cpuekit-resume"

log = logging.getLogger("cpuekit")


@public()
def run_study(
    study: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    dry_run: bool = False,
    report: bool = True,
    seed: int | None = None,
    workers: int | None = None,
) -> StudyResult:
    """Run the steps of a study file that are new or have changed, and write one report of them all.

    Args:
        study: the TOML file. Its paths start from its own folder.
        out: the folder for the results. By default `NAME-results` beside `NAME.toml`.
        dry_run: check the file and its inputs, and say what would run. Nothing is fitted or written.
        report: false to write only the tables.
        seed: replaces the study's seed, for the steps that do not set their own.
        workers: the number of processes for the steps that run in parallel. By default one for each core.
    """
    for name, value, least in (("seed", seed, 0), ("workers", workers, 1)):
        if value is not None:
            check_whole(f"--{name}", value, least)
    plan = read_study(Path(study).expanduser(), None if seed is None else int(seed))
    folder = _results_folder(plan, out)
    jobs = plan_jobs(plan, folder)
    reasons = _check_all(plan, jobs, report)
    done: dict[str, Record] = {}
    for job in jobs:
        name = job.step.name
        if name in reasons and dry_run:
            continue
        with _at(plan, job):
            if name in reasons:
                _check_results_exist(job)
                inputs = input_digests(job)
                # Asked again, since a step that ran before this one may have given the same result.
                if reason := reason_to_redo(job, inputs, report):
                    log.info(f"Running {job.step.heading}: {reason}")
                    reasons[name] = reason
                    _run(job, inputs, report, workers)
                else:
                    del reasons[name]
            if (record := read_record(job.folder)) is None:
                raise InputError(f"'{job.folder}' changed during the run. Run the study again.")
        done[name] = record
    notes = _left_over(plan, folder)
    if not dry_run:
        _write_study(plan, jobs, done, folder, report)
    for note in notes:
        log.warning(f"Warning: {note}")
    warnings = [f"{name}: {warning}" for name, record in done.items() for warning in record.warnings]
    return StudyResult(plan.title, folder, _step_table(jobs, reasons, done), [*warnings, *notes])


def _results_folder(study: Study, out: str | os.PathLike[str] | None) -> Path:
    folder = study.path.with_name(f"{study.path.stem}-results") if out is None else Path(out).expanduser()
    if out is None and folder.is_symlink():  # it may have come with the study
        raise InputError(f"'{folder}' is a link. Remove it, or name the folder for the results with --out.")
    check_out(folder)
    return folder


def _at(study: Study, job: Job) -> AbstractContextManager[None]:
    return located(f"{study.path}, {job.step.heading}", job.step.command)


def _check_all(study: Study, jobs: Sequence[Job], report: bool) -> dict[str, str]:
    """Check every step that may have to run, before any is fitted. Returns the reason for running each."""
    reasons: dict[str, str] = {}
    coming: dict[str, Index | None] = {}
    for job in jobs:
        with _at(study, job):
            waits = [name for name in job.needs if name in coming]
            if not waits:
                _check_results_exist(job)
            inputs = input_digests(job)
            reason = reason_to_redo(job, None if waits else inputs, report)
            if reason or waits:
                log.info(f"Checking {job.step.heading}")
                reasons[job.step.name] = reason or f"it follows {', '.join(waits)}"
                coming[job.step.name] = check_job(job, coming)
    return reasons


def _check_results_exist(job: Job) -> None:
    for own in job.inputs:
        if own.step and not own.path.exists():
            raise InputError(
                f"`{own.key}` is '{own.label}', which that step does not write. Look in its folder for the name."
            )


def _run(job: Job, inputs: dict[str, str], report: bool, workers: int | None) -> None:
    options_digest, inputs_digest = digest_of(job.step.options), digest_of(inputs)
    checkpoint = job.folder / _RESUME / digest_of([options_digest, inputs_digest])[:16]
    if any(path.is_symlink() for path in (checkpoint.parent, *checkpoint.parent.rglob("*"))):
        raise InputError(f"'{checkpoint.parent}' is or holds a link. Delete it.")
    result = run_job(job, workers=workers, checkpoint=checkpoint)
    if input_digests(job) != inputs:
        raise InputError(
            "An input changed while the step ran, so its result was not kept. Run the study again."
        )
    shown = {"options": job.step.options, "inputs": inputs, "warnings": list(result.warnings)}
    shown = {name: result._shareable(value) for name, value in shown.items()}
    named_simulated = any(own.path.name.lower().startswith("simulated") for own in job.inputs)
    record = Record(
        format=records.FORMAT,
        cpuekit=__version__,
        command=job.step.command,
        options_sha256=options_digest,
        inputs_sha256=inputs_digest,
        converged=result.converged,
        simulated=result._simulated or named_simulated,
        report=report,
        **shown,  # type: ignore[arg-type]
    )
    with result_folder(job.folder) as staged:
        result._write_files(staged)
        if report:
            log.info("Drawing its part of the report")
            write_chapter(staged, result._title, result._finding, result._report_sections())
        write_json(record, staged / records.RECORD)
        # Remove the old report first, so that it can never disagree with the tables.
        with result_folder(job.folder.parent) as top:
            write_json({"format": records.FORMAT, "complete": False}, top / SUMMARY)
    shutil.rmtree(checkpoint.parent, ignore_errors=True)


def _write_study(
    study: Study, jobs: Sequence[Job], done: Mapping[str, Record], out: Path, report: bool
) -> None:
    summary = {
        "format": records.FORMAT,
        "complete": True,
        "title": study.title,
        "converged": all(record.converged for record in done.values()),
        "steps": {job.step.name: asdict(done[job.step.name]) | {"needs": job.needs} for job in jobs},
    }
    with result_folder(out) as staged:
        write_json(summary, staged / SUMMARY)
        if report:
            from cpuekit._study.report import Part, write_study_report

            parts = [Part(job.step.name, job.folder, job.needs, done[job.step.name]) for job in jobs]
            write_study_report(staged, study.title, study.path.name, parts)


def _left_over(study: Study, out: Path) -> list[str]:
    """A step that was removed from the file may have taken hours, so its folder is reported and not deleted."""
    current = {name.casefold() for name in study.steps}
    return [
        f"'{path.parent}' is from a step that is no longer in the study. Delete it before you share the results."
        for path in sorted(out.glob(f"*/{records.RECORD}"))
        if path.parent.name.casefold() not in current
    ]


def _step_table(jobs: Sequence[Job], reasons: Mapping[str, str], done: Mapping[str, Record]) -> pd.DataFrame:
    names = [job.step.name for job in jobs]
    return pd.DataFrame(
        {
            "step": names,
            "command": [job.step.command for job in jobs],
            "redone": [name in reasons for name in names],
            "reason": [reasons.get(name, "") for name in names],
            "converged": pd.array(
                [done[name].converged if name in done else None for name in names], "boolean"
            ),
        }
    )
