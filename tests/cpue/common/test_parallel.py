import os
import socket

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from cpue._common import parallel
from cpue._common.errors import InputError
from cpue._common.parallel import parallel_map

SEEDS = range(7)


def seeded_task():
    # A closure is pickled by value, so workers need not import this file.
    def task(seed):
        matrix = np.random.default_rng(seed).normal(size=(60, 60))
        return float(np.linalg.slogdet(matrix @ matrix.T)[1])

    return task


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as local:
        yield local


def test_one_worker_is_lazy_and_stays_in_this_process():
    started = []
    results = parallel_map(lambda item: started.append(item) or os.getpid(), "abc", workers=1)
    assert next(results) == os.getpid()
    assert started == ["a"]


def test_two_processes_give_the_serial_results_in_order():
    assert list(parallel_map(seeded_task(), SEEDS, workers=2)) == [seeded_task()(seed) for seed in SEEDS]
    assert os.getpid() not in parallel_map(lambda _: os.getpid(), SEEDS, workers=2)


@pytest.mark.parametrize("workers", [1, 2])
def test_each_task_has_one_blas_thread(workers):
    def threads(_):
        np.ones((2, 2)) @ np.ones(2)
        return {pool["num_threads"] for pool in threadpool_info()}

    assert all(found <= {1} for found in parallel_map(threads, range(2), workers=workers))


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_a_task_reaches_the_caller_as_it_is(workers):
    def refuse(item):
        raise InputError(f"fold {item} is empty")

    with pytest.raises(InputError, match=r"fold \d is empty"):
        list(parallel_map(refuse, range(2), workers=workers))


def test_a_worker_that_dies_gives_one_message(capfd):
    with pytest.raises(InputError, match=r"stopped without a result.*--workers 1"):
        list(parallel_map(lambda _: os._exit(1), range(2), workers=2))
    assert capfd.readouterr().err == ""


def test_no_items_give_no_results():
    assert list(parallel_map(abs, [])) == []


def test_bad_workers_are_refused_before_iteration():
    with pytest.raises(InputError, match="1 or more"):
        parallel_map(abs, [1], workers=0)


@pytest.mark.parametrize("workers", [None, 1])
def test_dask_gives_the_serial_results_in_order(cluster, workers):
    results = parallel_map(seeded_task(), SEEDS, workers=workers, scheduler=cluster.scheduler_address)
    assert list(results) == [seeded_task()(seed) for seed in SEEDS]


def test_dask_leaves_items_that_look_like_its_tasks_alone(cluster):
    assert list(parallel_map(len, [(abs, -1)], scheduler=cluster.scheduler_address)) == [2]


def test_a_silent_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at '{address}'"):
            list(parallel_map(abs, [1], scheduler=address))
