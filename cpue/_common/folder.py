"""Writing a run's files, either all of them or none. A file that cpuekit did not write is never lost."""

import hashlib
import json
import logging
import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from cpue._common.errors import InputError
from cpue._common.formats import write_json
from cpue._common.single_file import free_path, scratch_folder, with_retries

MANIFEST = ".cpuekit-manifest.json"
_STAGE = ".cpuekit-stage-"
_ABANDONED_AFTER_SECONDS = 24 * 3600


def check_out(out: str | os.PathLike[str]) -> Path:
    """Refuse a place where results cannot be written. Call it before long work."""
    folder = Path(out).expanduser().absolute()
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
    except OSError as error:
        raise InputError(f"Cannot write to '{out}': {error.strerror}. Choose another --out.") from None
    if not nearest.is_dir():
        raise InputError(f"Cannot write to '{out}': '{nearest}' is a file. Give a folder as --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to '{out}': no permission for '{nearest}'. Choose another --out.")
    return folder


@contextmanager
def result_folder(out: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty folder whose files replace the earlier results in `out` if the block succeeds.

    Files are moved one by one, because `out` may be the working directory or hold the user's own files.
    A journal lists the moves. After an error they are undone at once, and after a killed process at the next run.
    """
    folder = check_out(out)
    created = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _recover(folder)
        stage = scratch_folder(folder, _STAGE)
        try:
            (stage / "new").mkdir()
            yield stage / "new"
            _swap_or_set_aside(stage, folder)
        finally:
            if not (stage / "journal.json").exists():
                shutil.rmtree(stage, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write the results to '{out}': {error}. Earlier results are unchanged. "
            "Close any program that has them open, free some disk space, or choose another --out."
        ) from error
    finally:
        if created:
            with suppress(OSError):
                folder.rmdir()  # succeeds only if the run left nothing


def _swap_or_set_aside(stage: Path, folder: Path) -> None:
    """Keep finished results that cannot be put in place. It is still an error, or a script would read old ones."""
    try:
        _swap(stage, folder)
    except PermissionError as error:
        if (stage / "journal.json").exists():
            raise
        spare = free_path(folder / "results", "new")
        try:
            (stage / "new").rename(spare)
        except PermissionError:  # one of the new files is the open one
            shutil.copytree(stage / "new", spare)
        name = Path(error.filename).name if error.filename else "a file"
        raise InputError(
            f"Cannot replace {name} in '{folder}', probably because it is open in Excel or another program. "
            f"Earlier results are unchanged. The new results are complete, in '{spare}'. "
            "Use them from there, and close the file before the next run."
        ) from None


def _swap(stage: Path, folder: Path) -> None:
    new = stage / "new"
    files = (path for path in sorted(new.rglob("*")) if path.is_file())
    digests = {path.relative_to(new).as_posix(): file_digest(path) for path in files}
    write_json({"format": 1, "files": digests}, new / MANIFEST)
    earlier = read_manifest(folder)
    moves, kept = [], []
    for number, name in enumerate(dict.fromkeys([*earlier, *digests, MANIFEST])):
        path = folder / name
        if not os.path.lexists(path):
            continue
        ours = path.is_file() and not path.is_symlink()
        if ours and (path.name == MANIFEST or file_digest(path) in (earlier.get(name), digests.get(name))):
            moves.append((name, f"{stage.name}/old-{number}"))
        else:
            kept.append((name, free_path(path, "kept").relative_to(folder).as_posix()))
    moves += kept + [(f"{stage.name}/new/{name}", name) for name in [*digests, MANIFEST]]
    with _signals_deferred():
        write_json(moves, stage / "journal.json")
        try:
            for origin, target in moves:
                (folder / target).parent.mkdir(parents=True, exist_ok=True)
                with_retries((folder / origin).rename, folder / target)
        except BaseException:
            _undo(stage, folder)
            raise
        (stage / "journal.json").unlink()
    for parent in sorted({parent for name in earlier for parent in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
    for name, target in kept:
        logging.getLogger("cpuekit").warning(
            f"Warning: '{name}' in {folder} was not written by cpuekit, or was edited. It is kept as "
            f"'{target}'."
        )


def _undo(stage: Path, folder: Path) -> None:
    journal = stage / "journal.json"
    try:
        moves = [(str(origin), str(target)) for origin, target in json.loads(journal.read_bytes())]
    except (ValueError, TypeError):  # the journal is incomplete, so nothing was moved yet
        moves = []
    for origin, target in reversed(moves):
        inside = _inside(folder, origin) and _inside(folder, target)
        if inside and os.path.lexists(folder / target) and not os.path.lexists(folder / origin):
            with_retries((folder / target).rename, folder / origin)
    journal.unlink()


def _recover(folder: Path) -> None:
    """Clean up after a killed run. A recent folder without a journal may belong to a run that is still working."""
    for stage in folder.glob(f"{_STAGE}*"):
        if (stage / "journal.json").exists():
            _undo(stage, folder)
        elif time.time() - stage.stat().st_mtime < _ABANDONED_AFTER_SECONDS:
            continue
        shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    names = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {name: signal.signal(name, lambda number, _: caught.append(number)) for name in names}
    try:
        yield
    finally:
        for name, handler in handlers.items():
            signal.signal(name, signal.SIG_DFL if handler is None else handler)
        for number in caught:
            signal.raise_signal(number)


def read_manifest(folder: Path) -> dict[str, str]:
    """The digest of each file we wrote. A subfolder's own manifest is newer, so it has priority."""
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())["files"].items()
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}
    files = {name: digest for name, digest in listed if _inside(folder, name)}
    for path in map(PurePosixPath, list(files)):
        if path.name == MANIFEST and (folder / path.parent).resolve() != folder.resolve():
            inner = read_manifest(folder / path.parent)
            files |= {f"{path.parent}/{name}": digest for name, digest in inner.items()}
    return files


def _inside(folder: Path, name: str) -> bool:
    # A result folder may come from someone else, so the paths in its manifest are checked.
    path = folder / name
    return "\0" not in name and path.name != ".." and path.parent.resolve().is_relative_to(folder.resolve())


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
