"""A pool of worker processes, and what each worker does first."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import cache

from threadpoolctl import threadpool_limits

from vflproofs.results import uninterrupted


@contextmanager
def processes(jobs: int) -> Iterator[Executor | None]:
    """A pool of `jobs` workers, or None for one job. Leaving early kills the workers."""
    if jobs == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start)
    try:
        # A worker that starts with Ctrl-C ignored prints no traceback, even during its imports.
        with uninterrupted():
            for _ in range(jobs):
                pool.submit(int)
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@cache
def prepare() -> None:
    """Once in each worker."""
    threadpool_limits(1)
    # For what loads later, such as scipy's BLAS and torch, whose threads would fight for the cores.
    os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")})
    gc.set_threshold(50_000)  # each full collection walks all of cvxpy and torch


def _start() -> None:
    threading.Thread(target=_follow_parent, daemon=True).start()
    prepare()


def _follow_parent() -> None:
    """A killed run must not leave its workers waiting for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
