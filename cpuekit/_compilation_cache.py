"""Keep the code that JAX compiles for the assessment models, so that the next command can use it again.

Only the command does this. A Python program's JAX settings are its own.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

COMPILING_COMMANDS = ("assess", "two-age", "seasonal", "demo", "simulate", "closed-loop", "run")
MOST_BYTES = 200_000_000
LEAST_SECONDS = 0.1  # code that compiles more quickly is not kept


def keep_compiled_code(arguments: Sequence[str]) -> None:
    """Call it before JAX is imported. The user's own settings are kept, and without a folder there is no cache."""
    settings = {"JAX_COMPILATION_CACHE_DIR", "JAX_ENABLE_COMPILATION_CACHE"}
    if not arguments or arguments[0] not in COMPILING_COMMANDS or "--help" in arguments:
        return
    if settings & set(os.environ):
        return
    with suppress(OSError, RuntimeError):  # the latter if there is no home folder
        folder = cache_folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            _remove_oldest(folder)
            os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
            os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", str(LEAST_SECONDS))


def cache_folder() -> Path:
    """One for each computer, since computers with different processors may share a home folder."""
    import platform

    variable, usual = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", ".cache"))
    return Path(os.environ.get(variable) or Path.home() / usual) / "cpuekit" / f"compiled-{platform.node()}"


def _remove_oldest(folder: Path) -> None:
    """Empty files are removed too: a full disk leaves them, and JAX would warn of them on every run."""
    total = 0
    for path in sorted(folder.glob("*-cache"), key=os.path.getmtime, reverse=True):
        total += (size := path.stat().st_size)
        if total > MOST_BYTES or not size:
            path.unlink(missing_ok=True)
