"""One parallel map for replicates, folds and peels: this machine's cores, or an existing Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from cpue._common.allocator import keep_freed_memory
from cpue._common.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 10.0


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Yield `function(item)` for each item, in order, as the results arrive.

    `workers` is the number of processes: every core by default, and this process alone if 1. With
    `scheduler`, the address of a running Dask scheduler, it caps the tasks in flight instead.
    Each call gets one BLAS thread wherever it runs, so rounding does not depend on the workers.
    An exception in `function` is raised here, and the remaining work is cancelled.
    """
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be 1 or more, not {workers}. Leave it out to use every core.")
    if scheduler is not None:
        return _on_cluster(function, items, workers, scheduler)
    return _on_this_machine(function, items, workers)


def _with_one_thread(function: Callable[[Item], Result], item: Item) -> Result:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(limits=1):
        return function(item)


def _on_this_machine(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None
) -> Iterator[Result]:
    from concurrent.futures import BrokenExecutor

    import joblib

    tasks = list(items)
    processes = min(workers or joblib.cpu_count(), len(tasks))
    if processes <= 1:
        for item in tasks:
            yield _with_one_thread(function, item)
        return
    # The limit is also set at start-up, for libraries that a task loads only once it is running.
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        pool = joblib.Parallel(n_jobs=processes, return_as="generator", max_nbytes=None)
    try:
        yield from pool(joblib.delayed(_in_worker)(function, item) for item in tasks)
    except BrokenExecutor as error:
        if type(error).__name__ != "TerminatedWorkerError":  # the others are faults of ours, in pickling
            raise
        raise InputError(
            f"One of the {processes} worker processes stopped without a result, most likely because memory "
            "ran out. Run again with fewer workers, such as --workers 1, or close other programs."
        ) from None


def _in_worker(function: Callable[[Item], Result], item: Item) -> Result:
    import faulthandler
    import multiprocessing

    if "PYTHONFAULTHANDLER" not in os.environ and multiprocessing.parent_process() is not None:
        faulthandler.disable()  # or each worker that crashes prints its stack before our message
    keep_freed_memory()
    return _with_one_thread(function, item)


def _on_cluster(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int | None, scheduler: str
) -> Iterator[Result]:
    with _connect(scheduler) as client:
        from distributed import KilledWorker

        threads = sum(client.nthreads().values())
        if threads == 0:
            raise InputError(
                f"The Dask scheduler at {scheduler} has no workers. Start some with: dask worker {scheduler}"
            )
        # Bound in a partial, an item is not searched for Dask's own task syntax. Nothing is scattered,
        # because scattered data cannot be recomputed when a worker is lost.
        futures = (client.submit(partial(_with_one_thread, function, item), pure=False) for item in items)
        in_flight = deque(islice(futures, workers or 4 * threads))
        while in_flight:
            try:
                result = in_flight.popleft().result()
            except KilledWorker:
                raise InputError(
                    f"Workers of the Dask scheduler at {scheduler} stopped without a result, most likely because "
                    "memory ran out. Give each more memory (--memory-limit of `dask worker`), or fewer threads."
                ) from None
            in_flight.extend(islice(futures, 1))
            yield result


def _connect(scheduler: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'cpuekit[dask]'") from None
    if not scheduler.strip():
        raise InputError("--scheduler is empty. Give an address such as tcp://HOST:8786, or leave it out.")
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{scheduler}' ({error}). Check the address, which looks like "
            "tcp://HOST:8786, or leave out --scheduler to work on this machine."
        ) from None
