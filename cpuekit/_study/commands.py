"""Checking one step, and running it through the public API."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cpue import Logbook, read_logbook
from cpue._common.index import Index
from cpue._common.options import declared
from cpue._common.result import Result
from cpuekit._commands import ANALYSES, imported
from cpuekit._study.inputs import Job


def check_job(job: Job, coming: Mapping[str, Index | None]) -> Index | None:
    """Refuse what the step would refuse. For a standardization, return a stand-in for its index.

    `coming` has the steps that are yet to run, with their stand-ins. Any other file of theirs is not there to
    be checked, so the checks that need it wait for the step itself.
    """
    command, stand_ins, unwritten = ANALYSES[job.step.command], {}, set()
    for own in job.inputs:
        if own.step and own.step in coming:
            if own.key == "index" and own.label == f"@{own.step}/index.csv" and coming[own.step]:
                stand_ins[str(own.path)] = coming[own.step]
            else:
                unwritten.add(own.key)
    given = {name: own.default for name, own in declared(*command.fitting, *command.writing).items()}
    given |= job.among([*command.fitting, *command.writing])
    if "index" in given:
        given["index"] = _replaced(given["index"], stand_ins)
    if command.reading and not unwritten - {"previous"}:
        given["logbook"] = _logbook(job)
    index = imported(command.precheck)(given, unwritten)
    return index and replace(index, name=job.step.name)


def run_job(job: Job, **machine: Any) -> Result:
    """`machine` holds options that belong to this run and not to the study, for the commands that take them."""
    command = ANALYSES[job.step.command]
    options, takes = job.among(command.fitting), inspect.signature(command.function).parameters
    options |= {name: value for name, value in machine.items() if name in takes}
    if command.reading:
        options["logbook"] = _logbook(job)
    return command.function(**options)._as_written(**job.among(command.writing))


def _logbook(job: Job) -> Logbook:
    return read_logbook(job.options["logbook"], **job.among(ANALYSES[job.step.command].reading))


def _replaced(value: Any, stand_ins: Mapping[str, Any]) -> Any:
    if isinstance(value, list):
        return [_replaced(own, stand_ins) for own in value]
    if isinstance(value, dict):
        return {name: _replaced(own, stand_ins) for name, own in value.items()}
    return stand_ins.get(value, value)
