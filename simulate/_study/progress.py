"""The fits that a study has finished, one file each, so that an interruption loses only the running fits."""

import json
import os
import shutil
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cpue._common.errors import InputError
from cpue._common.folder import check_out
from cpue._common.version import __version__
from simulate._study.fits import ScoredFit, Task

FOLDER = ".cpuekit-progress"
FORMAT = 1


class Progress:
    """An unfinished study with other settings is refused. A finished one is replaced, as any result is."""

    def __init__(self, out: str | os.PathLike[str], settings: dict[str, Any]) -> None:
        self._folder = check_out(out) / FOLDER
        self._settings = json.loads(json.dumps(settings | {"format": FORMAT, "cpuekit": __version__}))
        earlier = self._read("settings")
        if isinstance(earlier, dict) and earlier != self._settings:
            if self._read("finished") is None and any(self._folder.glob("fit-*.json")):
                raise InputError(
                    f"'{out}' holds an unfinished study with other settings ({self._differences(earlier)}), "
                    "and the two cannot be mixed. Repeat its options to finish it, choose another --out, or "
                    f"delete '{Path(out) / FOLDER}' to start again."
                )
            shutil.rmtree(self._folder, ignore_errors=True)
        self._write("settings", self._settings)

    def outcome(self, task: Task) -> ScoredFit | None:
        """Each file repeats the settings, so a damaged file, or one from another study, is never used."""
        stored = self._read(_name(task))
        with suppress(KeyError, TypeError):
            if stored["settings"] == self._settings:
                return ScoredFit(**stored["outcome"])
        return None

    def record(self, task: Task, outcome: ScoredFit) -> None:
        (self._folder / "finished.json").unlink(missing_ok=True)
        self._write(_name(task), {"settings": self._settings, "outcome": asdict(outcome)})

    def finish(self) -> None:
        self._write("finished", True)

    def _differences(self, earlier: dict[str, Any]) -> str:
        return "; ".join(
            f"{name.replace('_', '-')} was {earlier.get(name)}, and is now {value}"
            for name, value in self._settings.items()
            if earlier.get(name) != value
        )

    def _read(self, name: str) -> Any:
        with suppress(OSError, ValueError):
            return json.loads((self._folder / f"{name}.json").read_bytes())
        return None

    def _write(self, name: str, content: Any) -> None:
        partial = self._folder / f"{os.getpid()}.partial"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            partial.write_text(json.dumps(content), encoding="utf-8")
            partial.replace(self._folder / f"{name}.json")
        except OSError as error:
            raise InputError(
                f"Cannot save the study's progress in '{self._folder}': {error.strerror}. Free some disk "
                "space and run it again; the fits saved so far are kept."
            ) from None


def _name(task: Task) -> str:
    return f"fit-{task.preference!r}-{task.replicate}-{task.method.replace(' ', '-')}"
