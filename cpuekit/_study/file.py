"""Reading a study file into its steps. The file is data: nothing in it is run."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpue._common.errors import InputError, suggest
from cpue._common.options import REQUIRED, Option
from cpue._common.spelling import called_from, respell
from cpue._common.toml_file import read_toml
from cpuekit._commands import ANALYSES
from cpuekit._study.keys import REFUSED, is_a, keys_of, wanted

FORMAT = 1
_SETTINGS = {
    name: Option("", "", name=name, annotation=kind)
    for name, kind in {"format": int, "title": str, "confidential": bool, "seed": int}.items()
}
_NAME = re.compile(r"[^\W_][\w-]{0,39}")
_RESERVED = re.compile(r"figures|con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)  # ours, and Windows'


@dataclass(frozen=True)
class Step:
    """`options` are as the file has them, with underscores, less those that repeat a default."""

    name: str
    command: str
    options: dict[str, Any]

    @property
    def heading(self) -> str:
        return f"[{self.command}.{self.name}]"


@dataclass(frozen=True)
class Study:
    path: Path
    title: str
    steps: dict[str, Step]


def read_study(path: Path, seed: int | None = None) -> Study:
    """`seed` takes the place of the file's own, which is for the steps that do not set one."""
    document = read_toml(path, "study file")
    with located(str(path)):
        settings: dict[str, Any] = _settings(document) | ({} if seed is None else {"seed": seed})
        tables = list(_step_tables(document))
    steps = {}
    for command, name, table in tables:
        with located(f"{path}, [{command}.{name}]", command):
            steps[name] = Step(name, command, _options(command, table, settings))
    return Study(path, settings.get("title", "").strip() or f"Study: {path.stem}", steps)


@contextmanager
def located(where: str, command: str | None = None) -> Iterator[None]:
    """Say where in the file a refusal comes from, and spell a command's options as the file's keys."""
    with called_from("study") if command else nullcontext():
        try:
            yield
        except InputError as error:
            raise InputError(f"{where}: {respell(str(error))}") from None


def _settings(document: dict[str, Any]) -> dict[str, Any]:
    # The version comes first: a later format may have keys that this one would call misspelt.
    version = document.get("format", FORMAT)
    if type(version) is int and version != FORMAT:
        remedy = "Upgrade cpuekit." if version > FORMAT else f"Write format = {FORMAT}."
        raise InputError(f"`format` is {version}, and this cpuekit reads format {FORMAT}. {remedy}")
    for name, value in document.items():
        if name in _SETTINGS:
            _check_value(name, value, _SETTINGS[name])
        elif name in REFUSED:
            raise InputError(f"`{name}` cannot be set in a study file. {REFUSED[name]}")
        elif name.replace("_", "-") not in ANALYSES:
            known = [*_SETTINGS, *ANALYSES]
            raise InputError(f"`{name}` is neither a setting nor a command. {suggest(name, known)}")
    if "format" not in document:
        raise InputError(f"`format` is missing. Write format = {FORMAT} as the first line.")
    return {name: value for name, value in document.items() if name in _SETTINGS}


def _step_tables(document: dict[str, Any]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    taken: dict[str, str] = {}
    for written, group in document.items():
        if written in _SETTINGS:
            continue
        command = written.replace("_", "-")
        if not isinstance(group, dict) or not group or not all(isinstance(t, dict) for t in group.values()):
            raise InputError(f"Each step of `{written}` needs a name. Write its heading as [{written}.NAME].")
        for name, table in group.items():
            if not _NAME.fullmatch(name) or _RESERVED.fullmatch(name):
                raise InputError(
                    f"{name!r:.60} cannot name a step of `{written}`, as it becomes a folder's name. Use up to "
                    "40 letters, digits, - and _, and neither 'figures' nor a name that Windows reserves."
                )
            if other := taken.get(name.casefold()):
                raise InputError(f"[{command}.{name}] and {other} would share a folder. Rename one.")
            taken[name.casefold()] = f"[{command}.{name}]"
            yield command, name, table
    if not taken:
        raise InputError("The study has no step. Add one, such as [standardize.NAME] with its `logbook`.")


def _options(command: str, table: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    keys, options = keys_of(command), dict[str, Any]()
    for written, value in table.items():
        name = written.replace("-", "_")
        if name in REFUSED:
            raise InputError(f"`{written}` cannot be set in a study file. {REFUSED[name]}")
        if name not in keys and name in _SETTINGS:
            raise InputError(f"`{written}` is a setting of the whole study. Move it above the first step.")
        if name not in keys:
            raise InputError(f"`{written}` is not an option of {command}. {suggest(name, keys)}")
        if name in options:
            raise InputError(f"`{name}` is given twice, with - and with _. Keep one.")
        _check_value(written, value, keys[name])
        options[name] = value
    for name, key in keys.items():
        if key.default is REQUIRED and name not in options:
            raise InputError(f"`{name}` is missing. Give {wanted(key)}.")
    if (
        settings.get("confidential")
        and "confidential" in keys
        and not options.setdefault("confidential", True)
    ):
        raise InputError("`confidential` is false, but the whole study is confidential. Remove one of them.")
    if "seed" in settings:
        options.setdefault("seed", settings["seed"])
    return {
        name: options[name] for name, key in keys.items() if options.get(name, key.default) != key.default
    }


def _check_value(name: str, value: Any, key: Option) -> None:
    if not is_a(value, key.annotation):
        unquoted = ", with no quotes" * isinstance(value, str)
        raise InputError(f"`{name}` is {value!r:.80}. Give {wanted(key)}{unquoted}.")
    key.check(value)
