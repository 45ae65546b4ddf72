"""An executor on a Dask cluster. Tasks carry their data, so the workers need no shared disk."""

import asyncio
import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

from vflproofs import results
from vflproofs.checking import pool
from vflproofs.errors import ClusterError, InputError

CONNECT, PATIENCE = 5, 120  # seconds to wait at the start, and for a worker once all are gone
_REMEDY = "Install the same vflproofs and packages on every machine."
_ALONE = threading.Lock()  # Hypothesis and mpmath keep state, which threads would share


def executor(jobs: int, scheduler: str | None) -> AbstractContextManager[Executor | None]:
    return pool.processes(jobs) if scheduler is None else _connect(scheduler)


@contextmanager
def _connect(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. In a clone, run: pip install ".[dask]"') from None
    for name in ("distributed", "distributed.client"):  # a failure gets our own message
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")
    try:
        asyncio.run(asyncio.wait_for(_greet(address), CONNECT))
        client = distributed.Client(address, timeout=CONNECT, set_as_default=False)
    except Exception as error:  # its kind depends on what answers there
        raise InputError(
            f"No Dask scheduler answered at {address!r} ({str(error) or f'in {CONNECT} seconds'}). "
            "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT)
        except TimeoutError:
            raise InputError(f"{address} has no workers. Run: dask worker {address}") from None
        tasks = _Cluster(client, max(16, 3 * _check_versions(client)))
        try:
            yield tasks
        finally:
            for future in tasks.pending.copy():
                future.cancel()


async def _greet(address: str) -> None:
    """A Client would wait for ever on a port that accepts and stays silent."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as there:
        if (kind := (await there.identity())["type"]) != "Scheduler":
            raise ValueError(f"it is a {kind.lower()}")


def _check_versions(client: Any) -> int:
    """Before any pickle is sent, since another version may not load it. Counts the workers."""
    found = client.get_versions(packages=["vflproofs"])
    ours = found["client"]["packages"]
    for who, theirs in ({"scheduler": found["scheduler"]} | found["workers"]).items():
        names = "python", "vflproofs", "distributed"
        _compare(who, {name: ours[name] for name in names}, theirs["packages"])
    for who, theirs in client.run(results.fingerprint).items():
        _compare(who, results.fingerprint(), theirs)
    return len(found["workers"])


def _compare(who: str, ours: dict[str, str], theirs: dict[str, str]) -> None:
    for name, version in ours.items():
        other, parts = theirs.get(name), 2 if name == "python" else None
        if str(other).split(".")[:parts] != str(version).split(".")[:parts]:
            who = "The scheduler" if who == "scheduler" else f"The worker {who}"
            has = f"{name} {other}" if other else f"no {name}"
            raise InputError(f"{who} has {has}, but this machine has {version}. {_REMEDY}")


class _Cluster(Executor):
    """Tasks wait on the client's own loop. A waiting thread could outlive that, and hang."""

    def __init__(self, client: Any, in_flight: int) -> None:
        self.client, self.slots = client, asyncio.Semaphore(in_flight)
        self.pending: set[Future[Any]] = set()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self.pending.add(future)
        future.add_done_callback(self.pending.discard)
        # The loop makes the coroutine: here, Ctrl-C could leave one that is never awaited.
        self.client.loop.add_callback(self._settle, future, partial(fn, *args, **kwargs))
        return future

    async def _settle(self, future: Future[Any], task: Callable[[], Any]) -> None:
        async with self.slots:
            if future.set_running_or_notify_cancel():
                try:
                    # As bytes, or Dask would look inside, and the scheduler have to import it.
                    future.set_result(await self._remotely(pickle.dumps(task)))
                except Exception as error:
                    future.set_exception(error)

    async def _remotely(self, task: bytes) -> Any:
        from distributed import KilledWorker

        future = None
        try:
            future = self.client.submit(_run, results.fingerprint(), task, pure=False)
            return await self._watch(asyncio.ensure_future(future))
        except KilledWorker:
            raise ClusterError("a task killed several workers. Give them more memory.") from None
        except Exception as error:
            # A connection can break before the client's status says so.
            lost = isinstance(error, OSError | CancelledError) or self.client.status != "running"
            if not lost or (future is not None and future.status == "error"):  # the task's own
                raise
            raise ClusterError("the scheduler went away. Start it, and run again.") from None

    async def _watch(self, answer: asyncio.Future[Any]) -> Any:
        seen = time.monotonic()
        try:
            while not (await asyncio.wait([answer], timeout=CONNECT))[0]:
                if await self.client.nthreads():
                    seen = time.monotonic()
                elif time.monotonic() - seen > PATIENCE:
                    raise ClusterError("the cluster has no workers left. Start some and run again.")
            return answer.result()
        finally:
            answer.cancel()


def _run(ours: dict[str, str], task: bytes) -> Any:
    _compare("that just joined", ours, results.fingerprint())
    with _ALONE:
        pool.prepare()
        # Hypothesis blames us for Dask's own threads, which use `random`. Our cases never do.
        warnings.filterwarnings("ignore", "Do not use the `random` module")
        return pickle.loads(task)()
