"""BLAS threads, only where they save time.

NumPy's and SciPy's wheels each bring a pool whose idle threads spin. The engine alternates between the two, and
when both are active they compete for the cores: a fit takes several times as long as on one thread.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import scipy.linalg  # noqa: F401  (its pool must be loaded before the pools are listed)
from threadpoolctl import ThreadpoolController

from cpue._engine.arrow import Layout

THREADED_FROM = 1000  # rows of a front


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def suitable_threads(layout: Layout) -> Iterator[None]:
    """One thread for small blocks. For large ones SciPy's pool, which does the big products, keeps its threads."""
    paths = [pool["filepath"] for pool in _pools().info()]
    if max((front.width + len(front.boundary) for front in layout.fronts), default=0) >= THREADED_FROM:
        scipys = [path for path in paths if any(part.startswith("scipy") for part in Path(path).parts[-3:-1])]
        paths = [path for path in paths if path not in (scipys or paths)[:1]]
    with _pools().select(filepath=paths).limit(limits=1):
        yield
