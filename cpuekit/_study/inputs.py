"""The files and the other steps' results that a step names, and the order that follows from them."""

import graphlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from cpue._common.errors import InputError, suggest
from cpue._common.options import declared
from cpue._common.tables.sources import split_part, stem
from cpue._geo.polygons import POLYGON_SUFFIXES
from cpuekit._study.file import Step, Study, located
from cpuekit._study.keys import keys_of

ASSESSMENTS = ("assess", "two-age", "seasonal")
# What a bare @NAME stands for: by key and the named step's command, a file in that step's folder.
_RESULTS = {
    "index": {"standardize": "index.csv"},
    "previous": {"standardize": "index.csv"},
    "steepness": {"steepness": "steepness.csv"},
    "steepness_prior": {"steepness": "steepness.csv"},
    "simulate truth": {"standardize": "fit.cpuekit"},
    "closed-loop truth": dict.fromkeys(ASSESSMENTS, ""),
}
_NAMED = ("index", "lengths")  # keys that take NAME=FILE
_READ_IN_FOLDERS = {
    "mesh": ("vertices.csv", "triangles.csv"),
    "truth": ("stock.json", "summary.csv", "fit.json"),
}
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


@dataclass(frozen=True)
class Input:
    """`label` does not depend on the folder that the study is in. `step` is the one that writes the file, if any."""

    key: str
    label: str
    path: Path
    step: str | None = None
    part: str = ""

    def files(self) -> Iterator[tuple[str, Path]]:
        """Every file that the reader opens, by label: some look beside the one that they are given."""
        if self.path.is_dir():
            names = _READ_IN_FOLDERS.get(self.key, ())
            found = {f"{self.label.rstrip('/')}/{name}": self.path / name for name in names}
        else:
            beside = [self.path]
            if self.key in ("index", "previous"):
                table = f"{self.path}#{self.part}" if self.part else self.path
                beside.append(self.path.with_name(f"{stem(table)}_covariance.csv"))
            if self.path.suffix.lower() == ".shp":
                beside += [self.path.with_suffix(s) for own in _SHAPEFILE_PARTS for s in (own, own.upper())]
            found = {str(PurePosixPath(self.label).with_name(path.name)): path for path in beside}
        if self.key == "models" and self.path.is_file():
            from cpue._compare.model_file import files_named_in

            for key, text, path in files_named_in(self.path):
                found |= Input(key, str(PurePosixPath(self.label).parent / text), path).files()
        return ((label, path) for label, path in found.items() if path.is_file())


@dataclass
class Job:
    """A step with `options` as its function takes them, and the folder that it writes."""

    step: Step
    folder: Path
    options: dict[str, Any] = field(default_factory=dict)
    inputs: list[Input] = field(default_factory=list)

    @property
    def needs(self) -> list[str]:
        return list(dict.fromkeys(own.step for own in self.inputs if own.step))

    def among(self, declarations: Sequence[type]) -> dict[str, Any]:
        return {name: value for name, value in self.options.items() if name in declared(*declarations)}


def plan_jobs(study: Study, out: Path) -> list[Job]:
    """Each step after those that it names, and otherwise in the order of the file."""
    jobs = {name: Job(step, out / name) for name, step in study.steps.items()}
    for job in jobs.values():
        where = f"{study.path}, {job.step.heading}"
        if job.folder.is_symlink() or job.folder.is_file():
            raise InputError(
                f"{where}: '{job.folder}' is a link or a file, where the step's folder goes. Move it."
            )
        for name, value in job.step.options.items():
            with located(f"{where} `{name}`"):
                names_files = keys_of(job.step.command)[name].names_files
                job.options[name] = _Locator(study, out, job, name).locate(value) if names_files else value
    try:
        graphlib.TopologicalSorter({name: job.needs for name, job in jobs.items()}).prepare()
    except graphlib.CycleError as error:
        loop = " → ".join(f"@{name}" for name in error.args[1])
        raise InputError(
            f"{study.path}: steps need their own results ({loop}). Remove one of these references."
        ) from None
    ordered: dict[str, Job] = {}
    while waiting := [job for name, job in jobs.items() if name not in ordered]:
        ready = next(job for job in waiting if all(name in ordered for name in job.needs))
        ordered[ready.step.name] = ready
    return list(ordered.values())


def _spelled(path: Path) -> str:
    """A bare name gets ./, so that a folder called `production` is not read as the example of that name."""
    return f"./{path}" if len(path.parts) == 1 and not path.suffix else str(path)


@dataclass(frozen=True)
class _Locator:
    """Rewrites the paths in one key's value, and notes each among the job's inputs."""

    study: Study
    out: Path
    job: Job
    key: str

    def locate(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self.locate(own) for own in value]
        if isinstance(value, dict) and self.key in _NAMED:
            return {name: self._path(own) for name, own in value.items()}
        if isinstance(value, dict) and self.key == "models":
            from cpue._compare.model_file import names_files

            return {
                name: replace(self, key=name).locate(own) if names_files(name) else self._within_model(own)
                for name, own in value.items()
            }
        if isinstance(value, dict) and self.key == "case":
            return value | {
                name: self.locate(value[name]) for name in ("extends", "ensemble") if name in value
            }
        if not isinstance(value, str) or self._is_no_path(value):
            return value
        name, _, rest = value.partition("=")
        if self.key in _NAMED and name and rest and not os.path.exists(self.study.path.parent / value):  # noqa: PTH110
            return {name: self._path(rest)}
        return self._path(value)

    def _within_model(self, value: Any) -> Any:
        return self.locate(value) if isinstance(value, dict) else value

    def _words(self) -> list[str]:
        """What the key takes besides a path."""
        if self.key == "case":
            from assess._production.cases import bundled_cases

            return bundled_cases()
        if self.key == "truth" and self.job.step.command == "closed-loop":
            from simulate._closed_loop.truths import KINDS

            return list(KINDS)
        return {"steepness": ["estimate"], "barrier": ["land"]}.get(self.key, [])

    def _is_no_path(self, text: str) -> bool:
        if self.key == "strata":
            return not text.lower().endswith(POLYGON_SUFFIXES)
        if self.key == "steepness":
            with suppress(ValueError):
                float(text)
                return True
        return text in self._words()

    def _path(self, written: str) -> str:
        text = written.replace("\\", "/")
        if re.search(r"[\x00-\x1f]", text) or not text.strip():
            raise InputError(
                f"{written!r:.80} is not a path. Write paths with /, which works on Windows too."
            )
        if re.match(r"//|\w\w+://", text):
            raise InputError(f"'{written}' is an address. Copy the file beside the study, and give its path.")
        if text.startswith("@"):
            return self._result(text)
        # Joined to the study's folder before the # is looked at, since a file's own name may hold one.
        path, part = split_part(self.study.path.parent / os.path.expanduser(text))  # noqa: PTH111
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
            raise InputError(f"there is no '{written}'. {self._hint(text, path)}")
        if not path.is_file() and not (path.is_dir() and self.key in _READ_IN_FOLDERS):
            raise InputError(f"'{written}' is not a file. Name the file itself.")
        for name in self.study.steps:
            if path.resolve().is_relative_to((self.out / name).resolve()):
                raise InputError(
                    f"'{written}' is in the folder that the step '{name}' writes. Name its result as "
                    f"'@{name}' or '@{name}/FILE', or keep the file elsewhere."
                )
        label = text.removesuffix(f"#{part}") if part else text
        self.job.inputs.append(Input(self.key, label, path, part=part))
        return f"{path}#{part}" if part else _spelled(path)

    def _hint(self, text: str, path: Path) -> str:
        if text in self.study.steps:
            return f"For the result of that step, write '@{text}'."
        if self._words() and not path.suffix:
            return suggest(text, self._words())
        with suppress(OSError):
            hint = suggest(path.name, sorted(own.name for own in path.parent.iterdir()))
            if hint.startswith("Did"):
                return hint
        return "Paths start from the folder of the study file."

    def _result(self, text: str) -> str:
        name, _, file = text[1:].partition("/")
        if name not in self.study.steps:
            raise InputError(
                f"'{text}' names no step. {suggest(text, (f'@{own}' for own in self.study.steps))}"
            )
        if file and not re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)*", file):
            raise InputError(f"'{text}' is not a file in the folder of '{name}'. Write it as '@{name}/FILE'.")
        file = file or self._usual_result(self.study.steps[name])
        path = self.out / name / file
        self.job.inputs.append(Input(self.key, f"@{name}/{file}", path, name))
        return _spelled(path)

    def _usual_result(self, source: Step) -> str:
        results = _RESULTS.get(self.key) or _RESULTS.get(f"{self.job.step.command} {self.key}", {})
        if source.command not in results:
            other = f"name a step of {' or '.join(results)}, or " if results else ""
            raise InputError(
                f"'@{source.name}' is a step of {source.command}, which has no usual result for this key: "
                f"{other}give one of its files as '@{source.name}/FILE'."
            )
        if results[source.command] == "fit.cpuekit" and not source.options.get("save_fit"):
            raise InputError(f"'@{source.name}' saves no fit. Add save_fit = true to {source.heading}.")
        return results[source.command]
