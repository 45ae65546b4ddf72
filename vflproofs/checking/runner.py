"""Spreads the shards of many claims over an executor. The results do not depend on which."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from vflproofs.checking.claim import Claim
from vflproofs.checking.search import PER_SOURCE, Findings, Settings, Shard, explore, hunt, plan
from vflproofs.checking.verdict import conclude
from vflproofs.results import Result

Task = Callable[[], list[Findings]]
Progress = Callable[[int, int, str], None]  # tasks done, tasks in all, the claim's id


def run(
    claims: Sequence[Claim],
    settings: Settings,
    sources: Sequence[Any] = (),
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """A result per claim. Each real source has a `table` and a `name`."""
    real = [Shard(source.table, i, PER_SOURCE, source) for i, source in enumerate(sources)]
    work = []
    for claim in claims:
        own = settings if claim.program else settings._replace(solver=None)
        # A statement that is expected to fail needs one good witness, not a quota per regime.
        shards = real if claim.expected == "refuted" else plan(claim.cases, own.examples) + real
        tasks: list[Task] = [partial(_hunt, claim, own, i) for i in range(len(claim.controls))]
        tasks += [partial(hunt, claim, own)] * (claim.expected == "refuted")
        tasks += [partial(_explore, claim, shard, own) for shard in shards]
        work.append((claim, own, tasks))

    queue = [task for *_, tasks in work for task in tasks]
    answers = enumerate(executor.map(_call, queue) if executor else map(_call, queue), 1)
    results = []
    with threadpool_limits(1):  # as in the workers: threads change the order of sums
        for claim, own, tasks in work:
            found = []
            for done, answer in islice(answers, len(tasks)):
                found.append(answer)
                if progress:
                    progress(done, len(queue), claim.id)
            findings = [each for answer in found[len(claim.controls) :] for each in answer]
            results.append(conclude(claim, own, findings, found[: len(claim.controls)]))
    return results


@contextmanager
def processes(jobs: int) -> Iterator[Executor | None]:
    """A pool of `jobs` workers, or None for one job. Leaving early kills the workers."""
    if jobs == 1:
        yield None
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _start_worker)
    try:
        # A worker that starts with Ctrl-C ignored prints no traceback, even during its imports.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            for _ in range(jobs):
                pool.submit(int)
        finally:
            signal.signal(signal.SIGINT, handler)
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    import scipy.linalg  # noqa: F401  (it has its own BLAS, which must be loaded to be limited)

    threadpool_limits(1)


def _call(task: Task) -> list[Findings]:
    return task()


def _explore(claim: Claim, shard: Shard, settings: Settings) -> list[Findings]:
    return [explore(claim, shard, settings)]


def _hunt(claim: Claim, settings: Settings, control: int) -> list[Findings]:
    return hunt(claim, settings, claim.controls[control])
