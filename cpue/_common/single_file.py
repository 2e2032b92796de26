"""Writing one file whole or not at all."""

import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from cpue._common.errors import InputError

PAUSES = (0.05, 0.2, 0.5, 1.0)  # seconds


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path in a scratch folder. The file there takes the place of `path` if the block succeeds."""
    target = Path(path).expanduser()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = scratch_folder(target.parent, ".cpuekit-")
        try:
            partial = scratch / f"partial{target.suffix}"
            yield partial
            _put_in_place(partial, target)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {error.strerror or error}. Choose another place."
        ) from error


def _put_in_place(partial: Path, target: Path) -> None:
    try:
        with_retries(partial.replace, target)
    except PermissionError:
        if not target.is_file():
            raise
        spare = free_path(target, "new")
        partial.rename(spare)
        raise InputError(
            f"Cannot replace '{target}', probably because another program has it open. It is unchanged, and "
            f"the new file is '{spare}'. Close the old one, and rename the new one."
        ) from None


def scratch_folder(parent: Path, prefix: str) -> Path:
    """A new folder with its parent's permissions.

    `tempfile` makes folders that their owner alone can read. On Windows, files keep that when they are moved out.
    """
    folder = parent / f"{prefix}{os.urandom(4).hex()}"
    folder.mkdir()
    return folder


def with_retries(move: Callable[[Path], object], target: Path) -> None:
    """On Windows a file cannot be moved while it is open, and virus scanners open each new file for a moment."""
    for pause in PAUSES:
        try:
            move(target)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    move(target)


def free_path(path: Path, mark: str) -> Path:
    """The first unused name such as `index.kept-1.csv`."""
    names = (path.with_stem(f"{path.stem}.{mark}-{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))
