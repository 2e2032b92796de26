"""The record of how a step's folder was made, and whether the step must run again."""

import hashlib
import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from cpue._common.errors import InputError
from cpue._common.folder import file_digest, read_manifest
from cpue._common.version import __version__
from cpue._logbook.confidentiality import HIDDEN
from cpuekit._study.inputs import Job

FORMAT = 1
RECORD = "step.json"


@dataclass(frozen=True)
class Record:
    """The contents of step.json. `options` and `inputs` are for people, and hide vessels if confidential."""

    format: int
    cpuekit: str
    command: str
    options_sha256: str
    inputs_sha256: str
    options: dict[str, Any]
    inputs: dict[str, str]
    converged: bool
    simulated: bool
    warnings: list[str]
    report: bool


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()


def input_digests(job: Job) -> dict[str, str]:
    """The SHA-256 of each file that the step reads. That of a case includes the cases that it extends."""
    try:
        found = {label: file_digest(path) for own in job.inputs for label, path in own.files()}
    except OSError as error:
        raise InputError(f"Cannot read '{error.filename}': {error.strerror}.") from None
    if cases := job.options.get("case"):
        from assess._production.cases import load_cases, specification_text

        for case in cases if isinstance(cases, list) else [cases]:
            for name, specification in load_cases(case):
                label = f"case {name}"
                label += f" ({len(found)})" * (label in found)
                found[label] = hashlib.sha256(specification_text(specification).encode()).hexdigest()
    return found


def read_record(folder: Path) -> Record | None:
    try:
        stored = json.loads((folder / RECORD).read_bytes())
        return Record(**{own.name: stored[own.name] for own in fields(Record)})
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def reason_to_redo(job: Job, inputs: dict[str, str] | None, report: bool) -> str | None:
    """None if the folder holds just what the step would write now. Without `inputs`, they are not compared."""
    record, written = read_record(job.folder), read_manifest(job.folder)
    if not written:
        return "it is new"
    for name, digest in written.items():
        if not (job.folder / name).is_file():
            return f"its {name} is missing"
        if file_digest(job.folder / name) != digest:
            return f"its {name} was edited"
    if record is None or RECORD not in written or record.command != job.step.command:
        return "its folder holds other results"
    if (record.format, record.cpuekit) != (FORMAT, __version__):
        return f"it was made by cpuekit {record.cpuekit}"
    if record.options_sha256 != digest_of(job.step.options):
        return _changes(record.options, job.step.options, "its options")
    if inputs is not None and record.inputs_sha256 != digest_of(inputs):
        return _changes(record.inputs, inputs, "its inputs")
    return "it was run with no report" if report and not record.report else None


def _changes(before: dict[str, Any], now: dict[str, Any], otherwise: str) -> str:
    differing = (name for name in now | before if before.get(name) != now.get(name))
    names = [name for name in differing if HIDDEN not in f"{name}{before.get(name)}"]
    return f"{', '.join(names) or otherwise} changed"
