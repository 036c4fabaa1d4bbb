"""Where a study's batches run: on this machine's cores, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from tsf_ros.errors import CommandError, one_line

# The matrices are tiny, so BLAS's own threads would only take the other workers' cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def local_workers(count: int) -> Iterator[Executor]:
    """Fresh processes, which leave Ctrl-C to this one and end with the block."""
    others, environment = set(multiprocessing.active_children()), os.environ.copy()
    context = multiprocessing.get_context("spawn")
    with _sighup_blocked():  # for the resource tracker that starts here, which must outlive us
        executor = ProcessPoolExecutor(
            count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)
        )
    os.environ.update(_ONE_THREAD)
    try:
        yield executor
    except BrokenExecutor as error:
        raise CommandError("a worker was killed; if memory ran out, lower --jobs") from error
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        executor.shutdown()
        for name in _ONE_THREAD:
            del os.environ[name]
        os.environ.update(environment)


@contextmanager
def _sighup_blocked() -> Iterator[None]:
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextmanager
def dask_workers(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise CommandError('--scheduler needs Dask: pip install "dask[distributed]"') from error
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CommandError(f"no Dask scheduler at {address}: {one_line(error)}") from error
    with client:
        yield client.get_executor(pure=False)
