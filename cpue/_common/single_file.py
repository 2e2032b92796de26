"""Writing one file whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cpue._common.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a path in a scratch folder. The file there takes the place of `path` if the block succeeds."""
    target = Path(path).expanduser()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".cpuekit-", dir=target.parent) as scratch:
            partial = Path(scratch) / f"partial{target.suffix}"
            yield partial
            partial.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write '{path}': {error.strerror or error}. Choose another place."
        ) from error
